import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";
import "./browser.mjs";
import { FrameLane, SlowLane } from "../../nullcline/assets/js/lanes.mjs";
import { open, requests, settled, wait } from "./browser.mjs";

beforeEach(() => open());

const queries = () => requests.map(({ body }) => body.query);

function frameLane(draw = () => {}) {
  let state;
  const [drawn, closing] = [[], new AbortController()];
  const receive = async (_, request, latest) => {
    await draw(request.query);
    drawn.push([request.query, latest]);
  };
  const lane = new FrameLane(() => state, receive, closing.signal);
  const move = (query, dragging = true) => {
    state = { query, dragging };
    return lane.request();
  };
  /** One frame, from which the lane learns the network's speed, and which the test then forgets. */
  const measure = async (networkMs, serverMs) => {
    move("measured");
    await wait(networkMs + serverMs);
    await requests[0].answer({}, { serverMs });
    requests.length = drawn.length = 0;
  };
  return { lane, drawn, closing, move, measure };
}

test("frames skip the states in between and end on the newest", async () => {
  const { drawn, move } = frameLane();
  for (const query of "abcd") move(query);
  await requests[0].answer({});
  await requests[1].answer({});
  assert.deepEqual(queries(), ["a", "d"]);
  assert.deepEqual(drawn, [
    ["a", false],
    ["d", true],
  ]);
});

for (const [networkMs, serverMs, places] of [
  [5, 2, 1],
  [25, 5, 2],
  [900, 5, 3],
  [100, 400, 1],
]) {
  test(`${networkMs} ms of network and ${serverMs} of server allow ${places} in flight`, async () => {
    const { move, measure } = frameLane();
    await measure(networkMs, serverMs);
    for (const query of "abcde") move(query);
    assert.equal(requests.length, places);
  });
}

test("one late reply among quick ones does not make frames overlap", async () => {
  const { move, measure } = frameLane();
  await measure(1, 5);
  await measure(900, 5);
  for (const query of "abc") move(query);
  assert.equal(requests.length, 1);
});

const ordersOf = (items) =>
  items.length
    ? items.flatMap((item) =>
        ordersOf(items.filter((other) => other !== item)).map((rest) => [item, ...rest]),
      )
    : [[]];

test("in whatever order overlapping frames return, none is drawn after a newer one", async () => {
  for (const order of ordersOf([0, 1, 2, 3]).filter(([first]) => first < 3)) {
    open();
    const { drawn, move, measure } = frameLane();
    await measure(200, 5);
    for (const query of "abcde") move(query);
    await wait(200);
    for (const k of order) await requests[k].answer({}, { serverMs: 5 });
    const newestSoFar = order.filter((k, at) => k === Math.max(...order.slice(0, at + 1)));
    assert.deepEqual(
      drawn,
      newestSoFar.map((k) => ["abce"[k], k === 3]),
      String(order),
    );
  }
});

test("nothing overtakes a frame at rest", async () => {
  const { move, measure } = frameLane();
  await measure(200, 5);
  move("a", false);
  move("b");
  assert.deepEqual(queries(), ["a"]);
  await requests[0].answer({});
  assert.deepEqual(queries(), ["a", "b"]);
});

test("a slow drawing holds back the next drawing, but not its request", async () => {
  let finish;
  const slow = new Promise((resolve) => (finish = resolve));
  const { drawn, move } = frameLane((query) => query === "a" && slow);
  move("a");
  move("b");
  await requests[0].answer({});
  await requests[1].answer({});
  assert.deepEqual(drawn, []);
  finish();
  await settled();
  assert.deepEqual(
    drawn.map(([query]) => query),
    ["a", "b"],
  );
});

test("a drawing that throws does not stop later ones", async () => {
  const { drawn, move } = frameLane((query) => assert.notEqual(query, "a"));
  const failed = assert.rejects(move("a"));
  move("b");
  await requests[0].answer({});
  await requests[1].answer({});
  await failed;
  assert.deepEqual(drawn, [["b", true]]);
});

test("a closed page draws and asks no more", async () => {
  const { drawn, move, closing } = frameLane();
  move("a");
  move("b");
  closing.abort();
  await settled();
  assert.deepEqual([drawn, queries()], [[], ["a"]]);
});

function slowLane({ heavy = false, wordy = false } = {}) {
  const [received, statuses] = [[], []];
  const lane = new SlowLane("diagram", heavy, {
    receive: (reply, current) => received.push([reply.name, current]),
    report: (status) => statuses.push(status),
    wordy,
  });
  const want = (key, dragging = false) => lane.want(key, { query: key, dragging });
  return { received, statuses, want };
}

test("a slow lane asks stage by stage, and not again for the same inputs", async () => {
  const { received, statuses, want } = slowLane();
  assert.deepEqual([want("a"), want("a")], [true, false]);
  await requests[0].answer({ name: "coarse", pending: "Refining…" });
  await requests[1].answer({ name: "fine" });
  want("a");
  assert.deepEqual(
    requests.map(({ body }) => body.stage),
    [0, 1],
  );
  assert.deepEqual(received, [
    ["coarse", true],
    ["fine", true],
  ]);
  assert.deepEqual(statuses, ["stale", "refining", "idle"]);
});

test("the coarse stage is skipped only after a quick answer, and never for heavy work", async () => {
  for (const [heavy, ms, stage] of [
    [false, 100, 1],
    [false, 600, 0],
    [true, 100, 0],
  ]) {
    const { want } = slowLane({ heavy });
    want("a");
    await wait(ms);
    await requests.at(-1).answer({});
    want("b");
    assert.equal(requests.at(-1).body.stage, stage);
  }
});

test("during a drag a light lane shows what it has, and goes on to the newest", async () => {
  const { received, statuses, want } = slowLane();
  for (const key of "abc") want(key, true);
  await requests[0].answer({ name: "a", pending: "Refining…" });
  assert.equal(statuses.at(-1), "stale");
  await requests[1].answer({ name: "c" });
  assert.deepEqual(queries(), ["a", "c"]);
  assert.deepEqual(received, [
    ["a", false],
    ["c", true],
  ]);
});

test("a heavy lane is dropped at once, and waits for the end of the drag", async () => {
  const { received, want } = slowLane({ heavy: true });
  want("a");
  want("b", true);
  await settled();
  assert.deepEqual([requests[0].signal.aborted, queries()], [true, ["a"]]);
  want("b");
  await requests[1].answer({ name: "b" });
  assert.deepEqual(received, [["b", true]]);
});

test("a wordy lane keeps to a reader's pace during a drag", async () => {
  const { want } = slowLane({ wordy: true });
  want("a", true);
  want("b", true);
  await requests[0].answer({});
  for (const key of "cdefghi") {
    await wait(50);
    want(key, true);
  }
  assert.deepEqual(queries(), ["a"]);
  await wait(50);
  assert.deepEqual(queries(), ["a", "i"]);
});

test("a wordy lane follows soon after the hand rests", async () => {
  const { want } = slowLane({ wordy: true });
  want("a", true);
  want("b", true);
  await requests[0].answer({});
  await wait(100);
  assert.deepEqual(queries(), ["a", "b"]);
});

test("a busy server is asked again for the newest state, and not for the one it refused", async () => {
  const [{ want }, { move, drawn }] = [slowLane(), frameLane()];
  for (const act of [want, move]) {
    requests.length = 0;
    act("a", true);
    await requests[0].answer({ busy: true });
    act("b", true);
    await wait(400);
    assert.deepEqual(queries(), ["a", "b"]);
  }
  await requests[1].answer({});
  assert.deepEqual(drawn, [["b", true]]);
});

test("a kept frame overtakes the one in flight, and makes the next request needless", async () => {
  const { lane, drawn, move } = frameLane();
  move("a");
  move("b");
  await lane.offer({}, { query: "b" }, true);
  await requests[0].answer({});
  assert.deepEqual([drawn, queries()], [[["b", true]], ["a"]]);
});

test("a lane that is no longer wanted stops, and starts afresh when it is", async () => {
  const { statuses, want } = slowLane();
  want("a");
  want(undefined, true);
  assert.deepEqual([requests[0].signal.aborted, statuses.at(-1)], [true, "idle"]);
  want("a");
  assert.deepEqual(queries(), ["a", "a"]);
});

test("an error is reported once, and not asked for again", async () => {
  const { statuses, want } = slowLane();
  want("a");
  await requests[0].answer({ error: "No." });
  want("a");
  assert.deepEqual([statuses, requests.length], [["stale", "failed"], 1]);
});
