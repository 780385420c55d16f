import assert from "node:assert/strict";
import { test } from "node:test";
import { cursor, keepingRun } from "../../nullcline/assets/js/gestures.mjs";

test("a kept run is kept once, and the oldest makes way", () => {
  const keeping = (kept) =>
    keepingRun({
      store: { settings: new Map(kept && [["phase.kept", kept]]) },
      spec: { variables: ["x", "y"], maxKept: 3 },
      slider: (name) => ({ value: { x: 0.5, y: 1e21 }[name] }),
    })["phase.kept"];
  assert.equal(keeping(), "0.5,1e21");
  assert.equal(keeping("0.5,1e21;1,1"), "1,1;0.5,1e21");
  assert.equal(keeping("1,1;2,2;3,3"), "2,2;3,3;0.5,1e21");
});

test("the cursor spans the diagram, and says when it is outside a log axis", () => {
  const layout = {
    xaxis: { type: "log", range: [Math.log10(0.3), Math.log10(70)] },
    yaxis: { range: [-1, 4] },
  };
  const [{ x, y }] = cursor(layout, [2]);
  assert.deepEqual(
    [x, y],
    [
      [2, 2],
      [-1, 4],
    ],
  );
  const outside = [0.29, 0.3, 70, 71].map((value) => cursor(layout, [value])[0].name !== "now");
  assert.deepEqual(outside, [true, false, false, true]);
});
