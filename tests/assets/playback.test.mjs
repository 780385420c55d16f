import assert from "node:assert/strict";
import { test } from "node:test";
import { valueAt } from "../../nullcline/assets/js/playback.mjs";

test("the dot lies on the line between samples, and vanishes where the run ended", () => {
  const run = { x: Float64Array.of(0, 1, 3), y: Float64Array.of(10, 20, 0) };
  assert.deepEqual(
    [0, 0.5, 1, 2.5, 3, 3.1].map((time) => valueAt(run, time)),
    [10, 15, 20, 5, 0, NaN],
  );
});
