import assert from "node:assert/strict";
import { test } from "node:test";
import { linePath, unescaped } from "../../nullcline/assets/js/sketch.mjs";

const same = { toPixel: (value) => value };
const path = (x, y, up = same) => linePath({ x, y }, [same, up]);

test("a line breaks at a gap, and where a log axis has no place for it", () => {
  assert.equal(path([0, 1, NaN, 3, 4], [0, 1.26, NaN, 3, 4]), "M0,0L10,13M30,30L40,40");
  assert.equal(path([0, 1, 2, 3], [10, 0, -1, 100], { toPixel: Math.log10 }), "M0,10M30,20");
});

test("steps too small to see are left out, but they add up", () => {
  assert.equal(path([0, 0.2, 0.4, 0.6, 0.8, 1, 1.2], Array(7).fill(0)), "M0,0L6,0L12,0");
});

test("a blow-up stays within what a browser can draw", () => {
  assert.equal(path([0, 1], [0, -1e300]), "M0,0L10,-1000000");
});

test("a label is unescaped once", () => {
  assert.equal(unescaped("a &lt; b &amp;lt; c &gt; d"), "a < b &lt; c > d");
});
