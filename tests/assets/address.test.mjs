import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";
import "./browser.mjs";
import {
  addressOf,
  canRedo,
  canUndo,
  currentQuery,
  record,
  redo,
  undo,
} from "../../nullcline/assets/js/address.mjs";
import { open, throttle, visited, wait } from "./browser.mjs";

beforeEach(() => open());

test("settings go after a ?, and after a # once a proxy might refuse them", () => {
  const longest = `a=${"1".repeat(3998)}`;
  assert.equal(addressOf("/paper", ""), "/paper");
  assert.equal(addressOf("/paper", longest), `/paper?${longest}`);
  assert.equal(addressOf("/paper", `${longest}1`), `/paper#${longest}1`);
});

test("settings are read from either place, and a plain anchor is no setting", () => {
  for (const address of ["/paper?a=1", "/paper#a=1", "/paper?b=2#a=1", "/paper?a=1#top"]) {
    open(address);
    assert.equal(currentQuery(), "a=1", address);
  }
});

test("a recorded link is moved to the place that suits its length", () => {
  const long = `a=${"1".repeat(5000)}`;
  record(`/paper?${long}`);
  record("/paper#a=1");
  assert.deepEqual(visited(), ["/paper", `/paper#${long}`, "/paper?a=1"]);
});

test("undo and redo walk the steps and stop at both ends", () => {
  record("/paper?a=1");
  record("/paper?a=2");
  for (let k = 0; k < 3; k++) undo();
  assert.deepEqual([currentQuery(), canUndo(), canRedo()], ["", false, true]);
  for (let k = 0; k < 3; k++) redo();
  assert.deepEqual([currentQuery(), canUndo(), canRedo()], ["a=2", true, false]);
});

test("a new step ends redo, and a replacement does not", () => {
  for (const a of [1, 2, 3]) record(`/paper?a=${a}`);
  undo();
  undo();
  record("/paper?a=4", true);
  assert.ok(canRedo());
  record("/paper?a=5");
  assert.ok(!canRedo());
  assert.deepEqual(visited(), ["/paper", "/paper?a=4", "/paper?a=5"]);
});

for (const how of ["throwing", "silently"]) {
  test(`a step that the browser refuses ${how} counts at once and is written later`, async () => {
    record("/paper?a=1");
    throttle.refuses = how;
    record("/paper?a=2");
    record("/paper?a=3", true);
    await wait(5000);
    assert.deepEqual([currentQuery(), visited()], ["a=3", ["/paper", "/paper?a=1"]]);
    throttle.refuses = "";
    await wait(5000);
    assert.deepEqual(visited(), ["/paper", "/paper?a=1", "/paper?a=3"]);
  });
}

test("a refused step lapses when the user goes back", async () => {
  record("/paper?a=1");
  throttle.refuses = "throwing";
  record("/paper?a=2");
  undo();
  throttle.refuses = "";
  await wait(5000);
  assert.deepEqual([currentQuery(), visited()], ["", ["/paper", "/paper?a=1"]]);
});
