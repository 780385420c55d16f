import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";
import "./browser.mjs";
import { byUrgency } from "../../nullcline/assets/js/ahead.mjs";
import { Drag } from "../../nullcline/assets/js/drag.mjs";
import { KeptFrames, MOST_BYTES } from "../../nullcline/assets/js/kept.mjs";
import { FrameLane } from "../../nullcline/assets/js/lanes.mjs";
import { open, requests, settled, wait } from "./browser.mjs";

beforeEach(() => open());

const asked = (route) => requests.filter(({ address }) => address.endsWith(route));
const frameOf = (ending) => ({ extra: { shown: { r: ending.split("=").at(-1) } } });

/** A page with one slider, r, whose stops are 0 to 200. */
function dragged(others = []) {
  const stops = Array.from({ length: 201 }, (_, k) => k);
  const track = Object.assign(new EventTarget(), { offsetParent: {} });
  const slider = { key: "r", value: 100, stops, track, nearestStop: () => slider.value };
  const store = { settings: new Map(others), shown: { r: "100" }, lastKey: "r", behind: false };
  const drawn = [];
  const page = {
    store,
    hold: { strips: [] },
    signal: new AbortController().signal,
    root: { classList: { toggle() {} } },
    sliders: new Map([["r", slider]]),
    slider: () => slider,
    lanes: [],
    report() {},
    showValues() {},
  };
  const drag = new Drag(page);
  const receive = async ({ extra }, _, latest) => {
    store.shown = extra.shown;
    drawn.push([Number(extra.shown.r), latest]);
    drag.drawn(latest);
  };
  const keep = (request, reply) => drag.kept.keep(request, reply);
  page.frames = new FrameLane(() => drag.request(), receive, page.signal, keep);
  const move = (value) => {
    [slider.value, store.dragging] = [value, true];
    drag.follow();
    return settled();
  };
  const have = (...values) => {
    for (const r of values)
      drag.kept.keep(drag.request(), { ...frameOf(`=${r}`), bytes: 1 }, `&r=${r}`);
  };
  return { page, drag, store, track, drawn, move, have };
}

const answerAll = ({ body: { endings }, answer }, bytes = 1) =>
  answer(
    { extra: { frames: endings.map(frameOf), sizes: endings.map(() => bytes), busy: false } },
    { serverMs: 5 },
  );

test("a kept frame is drawn without a request", async () => {
  const { drawn, move, have } = dragged();
  have(104);
  await move(104);
  assert.deepEqual([drawn, asked("frame")], [[[104, true]], []]);
});

test("a quick hand sees the last kept stop that it passed, and its own once it rests", async () => {
  const { drawn, move, have } = dragged();
  have(96, 102, 104, 108);
  await move(107);
  assert.deepEqual([drawn, asked("frame")], [[[104, false]], []]);
  await wait(50);
  await asked("frame")[0].answer(frameOf(asked("frame")[0].body.query));
  assert.deepEqual(drawn.at(-1), [107, true]);
});

test("a frame of other axes or other settings is never shown", async () => {
  for (const change of [
    (p) => (p.hold = { strips: [["x"]] }),
    (p) => p.store.settings.set("K", "2"),
  ]) {
    const { page, drawn, move, have } = dragged();
    have(102, 104);
    change(page);
    await move(104);
    assert.deepEqual(drawn, []);
  }
});

test("no kept frame is drawn while the axes are about to change", async () => {
  const { page, drawn, move, have } = dragged();
  have(104);
  page.framing = true;
  await move(104);
  assert.deepEqual([drawn, asked("ahead")], [[], []]);
});

test("the hand's own frame is drawn even if a batch has overtaken it", async () => {
  const { drawn, move } = dragged();
  await move(107);
  const { body, answer } = asked("ahead")[0];
  const frames = body.endings.map((ending) => (ending === "&r=104" ? frameOf(ending) : null));
  await answer({ extra: { frames, sizes: frames.map(() => 1), busy: false } }, { serverMs: 5 });
  await asked("frame")[0].answer(frameOf("=107"));
  await wait(50);
  assert.deepEqual(drawn, [
    [104, false],
    [107, true],
  ]);
});

test("two students who set the same things in another order ask for the same frames", async () => {
  const settings = Object.entries({ K: "2", a: "1", r: "3" });
  await dragged(settings).move(107);
  await dragged(settings.reverse()).move(107);
  assert.deepEqual(
    asked("frame").map(({ body }) => body.query),
    ["K=2&a=1&r=107", "K=2&a=1&r=107"],
  );
});

/** Answers every batch, and gives the endings that were asked for. */
async function served(bytes = 1) {
  for (let k = 0; k < requests.length; k++) await answerAll(requests[k], bytes);
  return requests.flatMap(({ body }) => body.endings);
}

test("a resting pointer fetches each stop once, the nearest first", async () => {
  dragged().track.dispatchEvent(new Event("pointerenter"));
  const endings = await served(100_000);
  assert.deepEqual([endings[0], endings.length, new Set(endings).size], ["&r=100", 201, 201]);
});

test("with no pointer, an idle page fetches a bounded part of the last slider", async () => {
  const { page, drag } = dragged();
  page.lanes = [{ busy: true }];
  drag.ahead.fetch();
  assert.equal(requests.length, 0);
  page.lanes = [];
  drag.ahead.fetch();
  const endings = await served(100_000);
  assert.ok(endings.length < 100 && endings.includes("&r=0") && endings.includes("&r=200"));
});

test("an idle page soon stops asking a busy server", async () => {
  dragged().drag.ahead.fetch();
  for (let k = 0; k < requests.length && k < 20; k++) {
    await requests[k].answer({ extra: { frames: [], sizes: [], busy: true } });
    await wait(10_000);
  }
  assert.equal(requests.length, 5);
});

test("batches overlap on a slow network, but not on a crowded one", async () => {
  for (const [ms, places] of [
    [0, 1],
    [160, 3],
    [2000, 0],
  ]) {
    open();
    dragged().drag.ahead.fetch();
    await wait(ms);
    await answerAll(requests[0]);
    assert.equal(requests.length - 1, places);
  }
});

test("fetching ahead rests for longer each time that the server is busy", async () => {
  const { move } = dragged();
  await move(101);
  for (const ms of [300, 600, 1200]) {
    const count = asked("ahead").length;
    await asked("ahead")
      .at(-1)
      .answer({ extra: { frames: [], sizes: [], busy: true } });
    await wait(0.49 * ms);
    await move(101 + count);
    assert.equal(asked("ahead").length, count);
    await wait(1.02 * ms);
    assert.equal(asked("ahead").length, count + 1);
  }
});

test("when pictures stop coming the number follows the hand, until they have caught up", async () => {
  const { store, move } = dragged();
  await move(107);
  await wait(399);
  assert.equal(store.behind, false);
  await wait(1);
  assert.equal(store.behind, true);
  await asked("frame")[0].answer(frameOf("=107"));
  assert.equal(store.behind, false);
});

test("stops ahead of the hand come before those behind, and coarse ones before fine", () => {
  const order = byUrgency(200, 100, -1);
  const before = (a, b) => order.includes(a) && order.indexOf(a) < order.indexOf(b);
  assert.ok(before(92, 108) && before(80, 95) && before(96, 60));
  assert.ok(!order.includes(160));
});

test("what is kept is bounded, and the oldest slider's frames go first", () => {
  const [kept, reply] = [new KeptFrames(), { extra: {}, bytes: MOST_BYTES / 10 }];
  const request = (K, r) => ({ query: `K=${K}&r=${r}`, dragging: true });
  for (let r = 0; r < 6; r++) kept.keep(request(1, r), reply);
  for (let r = 0; r < 30; r++) kept.keep(request(2, r), reply);
  assert.deepEqual(
    [1, 2].map((K) => kept.trackOf(request(K, 0)).frames.size),
    [0, 10],
  );
});
