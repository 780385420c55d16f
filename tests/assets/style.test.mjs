import assert from "node:assert/strict";
import { test } from "node:test";
import "./browser.mjs";
import { fullLayout, resolved, thickened } from "../../nullcline/assets/js/style.mjs";

const css = {
  fontSize: "26px",
  fontFamily: "Sans",
  getPropertyValue: (name) => ({ "--ink": " #123 " })[name],
};

test("colours are resolved at any depth, in a copy that shares the numbers", () => {
  const trace = {
    x: Float32Array.of(1),
    name: "a var(--ink)",
    scale: [[0, "var(--ink)"]],
    z: null,
  };
  const copy = resolved(trace, css);
  assert.deepEqual(copy, { ...trace, scale: [[0, "#123"]] });
  assert.equal(copy.x, trace.x);
  assert.equal(trace.scale[0][1], "var(--ink)");
});

test("at scale 1 a trace is itself", () => {
  const trace = { line: { width: 2 } };
  assert.equal(thickened(trace, 1), trace);
});

test("lines thicken in full and markers less; arrowheads and the original stay", () => {
  const line = { line: { width: 2, dash: "dot" } };
  assert.deepEqual(thickened(line, 2), { line: { width: 4, dash: "dot" } });
  assert.equal(line.line.width, 2);
  const { size } = thickened({ marker: { size: 10 } }, 2).marker;
  assert.ok(10 < size && size < 20);
  assert.deepEqual(thickened({ marker: { size: [0, 14] } }, 2), { marker: { size: [0, 14] } });
});

test("every axis is styled, and what the server says wins", () => {
  const layout = fullLayout(
    { xaxis: { nticks: 3, title: { text: "t" } }, yaxis2: {}, annotations: [] },
    css,
  );
  assert.deepEqual([layout.xaxis.nticks, layout.yaxis2.nticks], [3, 7]);
  assert.deepEqual([layout.xaxis.title.text, layout.xaxis.title.font.size], ["t", 26]);
  assert.deepEqual(layout.annotations, []);
});

test("room for labels on the right grows with the font, but only once", () => {
  const given = { margin: { r: 30 } };
  assert.deepEqual([fullLayout(given, css).margin.r, fullLayout(given, css).margin.r], [60, 60]);
});

test("a drag zooms, but scrolls on a touch screen and turns a 3D view", (t) => {
  assert.equal(fullLayout({}, css).dragmode, "zoom");
  t.mock.method(globalThis, "matchMedia", () => ({ matches: true }));
  assert.equal(fullLayout({}, css).dragmode, false);
  assert.equal(fullLayout({ scene: { zaxis: {} } }, css).dragmode, "turntable");
});
