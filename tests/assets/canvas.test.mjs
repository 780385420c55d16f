import assert from "node:assert/strict";
import { test } from "node:test";
import { followLine } from "../../nullcline/assets/js/canvas.mjs";
import { unescaped } from "../../nullcline/assets/js/style.mjs";

const same = { toPixel: (value) => value };

function path(x, y, up = same) {
  let text = "";
  const step = (letter) => (x, y) => (text += `${letter}${x},${y}`);
  followLine({ moveTo: step("M"), lineTo: step("L") }, { x, y }, [same, up]);
  return text;
}

test("a line breaks at a gap, and where a log axis has no place for it", () => {
  assert.equal(path([0, 1, NaN, 3, 4], [0, 1.26, NaN, 3, 4]), "M0,0L1,1.26M3,3L4,4");
  assert.equal(path([0, 1, 2, 3], [10, 0, -1, 100], { toPixel: Math.log10 }), "M0,1M3,2");
});

test("steps too small to see are left out, but they add up", () => {
  assert.equal(path([0, 0.2, 0.4, 0.6, 0.8, 1, 1.2], Array(7).fill(0)), "M0,0L0.6,0L1.2,0");
});

test("a blow-up stays within what a browser can draw", () => {
  assert.equal(path([0, 1], [0, -1e300]), "M0,0L1,-100000");
});

test("a label is unescaped once", () => {
  assert.equal(unescaped("a &lt; b &amp;lt; c &gt; d"), "a < b &lt; c > d");
});
