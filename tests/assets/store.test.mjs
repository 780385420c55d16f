import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";
import "./browser.mjs";
import { Store, writeQuery } from "../../nullcline/assets/js/store.mjs";
import { open, requests, settled, visited, wait } from "./browser.mjs";

let store, events;

beforeEach(() => {
  open();
  store = new Store("paper", new AbortController().signal);
  events = [];
  for (const name of ["loaded", "changed", "settled", "refused"])
    store.on(name, () => events.push(name));
});

const read = (changed, problems = {}) => ({ extra: { changed, shown: changed, problems } });

async function propose(changes, reply) {
  const accepted = store.propose(changes);
  await settled();
  await requests.at(-1).answer(reply);
  return accepted;
}

test("a query keeps ranges readable, and any text survives it", () => {
  assert.equal(writeQuery([["phase.zoom", "0:3,0:2;1"]]), "phase.zoom=0:3,0:2;1");
  const awkward = [
    ["λ", "a&b=c #+%3A"],
    ["empty", ""],
  ];
  assert.deepEqual([...new URLSearchParams(writeQuery(awkward))], awkward);
});

test("a link keeps its good settings and has a message for the others", async () => {
  open("/paper?a=1&b=x");
  const loaded = store.load();
  assert.deepEqual(requests[0].body, { path: "paper", query: "a=1&b=x" });
  await requests[0].answer(read({ a: "1" }, { b: "No number." }));
  assert.equal(await loaded, true);
  assert.deepEqual([store.query, [...store.problems]], ["a=1", [["b", "No number."]]]);
  assert.deepEqual(events, ["loaded", "changed", "settled"]);
});

test("a link that is refused whole gives the defaults and one message", async () => {
  store.set({ a: "1" });
  store.load();
  await requests[0].answer({ error: "Too long." });
  assert.deepEqual([store.query, [...store.problems]], ["", [["link", "Too long."]]]);
});

test("of two loads the later wins, whichever is answered first", async () => {
  const loads = [store.load(), store.load()];
  await requests[1].answer(read({ a: "2" }));
  await requests[0].answer(read({ a: "1" }));
  assert.deepEqual([await Promise.all(loads), store.query], [[false, true], "a=2"]);
});

test("a typed 0,5 goes to the server as typed, and is kept as the server read it", async () => {
  assert.equal(await propose({ a: "0,5" }, read({ a: "0.5" })), true);
  assert.equal(requests[0].body.query, "a=0,5");
  assert.equal(location.search, "?a=0.5");
});

test("typing the default takes the setting out of the link", async () => {
  store.set({ a: "1", b: "2" });
  await propose({ a: "5.0" }, read({ b: "2" }));
  assert.equal(location.search, "?b=2");
});

test("a refusal changes nothing, and its message goes with the next good value", async () => {
  for (const reply of [read({}, { a: "No." }), { error: "No." }]) {
    store.set({ a: "1" });
    assert.equal(store.problems.size, 0);
    assert.equal(await propose({ a: "abc" }, reply), false);
    assert.deepEqual(
      [store.query, store.problems.get("a"), events.at(-1)],
      ["a=1", "No.", "refused"],
    );
  }
});

test("a proposal waits for the one before, and builds on it", async () => {
  store.propose({ a: "1" });
  store.propose({ b: "2" });
  await settled();
  assert.equal(requests.length, 1);
  await requests[0].answer(read({ a: "1" }));
  assert.equal(requests[1].body.query, "a=1&b=2");
});

test("a slider that moves while a proposal is checked keeps its value", async () => {
  store.propose({ a: "1" });
  await settled();
  store.set({ b: "2" });
  await requests[0].answer(read({ a: "1" }));
  assert.equal(store.query, "b=2&a=1");
});

test("each drag is one step of the history, made on release", () => {
  for (const a of ["1", "2"]) store.set({ a }, true);
  assert.deepEqual([visited(), events], [["/paper"], ["changed", "changed"]]);
  store.release();
  store.release();
  assert.deepEqual(events.slice(2), ["changed", "settled"]);
  store.set({ a: "3" }, true);
  store.release();
  assert.deepEqual(visited(), ["/paper", "/paper?a=2", "/paper?a=3"]);
});

test("a held key makes one step; a pause or another setting makes the next", async () => {
  for (const [ms, changes] of [
    [0, { a: "1" }],
    [600, { a: "2" }],
    [600, { a: "3" }],
    [800, { a: "4" }],
    [10, { b: "1" }],
    [800, { b: "1" }],
  ]) {
    await wait(ms);
    store.set(changes);
  }
  assert.deepEqual(visited(), ["/paper", "/paper?a=3", "/paper?a=4", "/paper?a=4&b=1"]);
});
