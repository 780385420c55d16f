import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";
import "./browser.mjs";
import { ask } from "../../nullcline/assets/js/api.mjs";
import { connection, open, requests, wait } from "./browser.mjs";

beforeEach(() => open());

function packed(numbers, shape) {
  const dtype = `f${numbers.BYTES_PER_ELEMENT}`;
  return { dtype, shape, bdata: Buffer.from(numbers.buffer).toString("base64") };
}

test("arrays are unpacked at any depth, in both precisions and as rows", async () => {
  const asked = ask("frame", { path: "paper" });
  assert.equal(requests[0].address, "/prefix/api/frame");
  const x = Float64Array.of(0.1, NaN, 1e-300);
  const z = packed(Float32Array.of(1, 2, 3, 4, 5, 6), [2, 3]);
  const data = [{ x: packed(x, [3]), y: packed(new Float64Array(), [0]), z, name: null }];
  await requests[0].answer({ data }, { serverMs: 4.5 });
  const rows = [Float32Array.of(1, 2, 3), Float32Array.of(4, 5, 6)];
  assert.deepEqual(await asked, {
    data: [{ x, y: new Float64Array(), z: rows, name: null }],
    serverMs: 4.5,
    bytes: 50_000,
  });
});

test("a lost server is asked again, ever more slowly, and the page says so meanwhile", async () => {
  const asked = ask("frame", {});
  for (const [k, ms] of [250, 500, 1000, 2000, 2000].entries()) {
    await (k % 2 ? requests[k].answer({}, { status: 502 }) : requests[k].fail());
    await wait(ms - 1);
    assert.equal(requests.length, k + 1);
    assert.match(connection.textContent, /Reconnecting/);
    await wait(1);
  }
  await requests[5].answer({ pending: "more" });
  assert.equal((await asked).pending, "more");
  assert.equal(connection.textContent, "");
});

test("a busy server is asked again without alarm", async () => {
  const asked = ask("map", {});
  await requests[0].answer({ busy: true });
  assert.deepEqual([requests.length, connection.textContent], [1, ""]);
  await wait(375);
  await requests[1].answer({ pending: "more" });
  assert.equal((await asked).pending, "more");
});

test("a refusal is final", async () => {
  for (const [status, message] of [
    [413, /too large/],
    [500, /status 500/],
  ]) {
    const asked = ask("table", {});
    await requests.at(-1).answer({}, { status });
    assert.match((await asked).error, message);
  }
  assert.equal(requests.length, 2);
});

test("an abort ends the retries and withdraws the notice", async () => {
  const closing = new AbortController();
  const asked = ask("frame", {}, closing.signal);
  await requests[0].fail();
  closing.abort();
  await wait(250);
  assert.deepEqual([await asked, requests.length, connection.textContent], [null, 1, ""]);
});
