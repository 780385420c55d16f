import assert from "node:assert/strict";
import { test } from "node:test";
import "./browser.mjs";
import { csvOf } from "../../nullcline/assets/js/exports.mjs";

const line = (uid, x, y, more) => ({ uid, type: "scatter", mode: "lines", x, y, ...more });
const rows = (traces, layout = {}) => csvOf(traces, layout).split("\r\n").slice(0, -1);

test("a time series has a column for each variable, at full precision", () => {
  const traces = [
    line("series-x", [0, 1], [0.1 + 0.2, 1e-300]),
    line("series-y", [0, 1], [2, NaN]),
  ];
  assert.deepEqual(rows(traces), ['"t","x","y"', "0,0.30000000000000004,2", "1,1e-300,"]);
});

test("curves are numbered by piece under plain headings, and decoration is left out", () => {
  const traces = [line("branch", [1, NaN, 2], [3, NaN, 4]), line("cursor", [1], [1])];
  assert.deepEqual(rows(traces, { xaxis: { title: { text: "<i>K</i><sub>0</sub>" } } }), [
    '"series","piece","K_0","y","detail"',
    '"branch",1,1,3,""',
    '"branch",2,2,4,""',
  ]);
});

test("a map lists the centres of its cells, with their names", () => {
  const map = {
    uid: "regimes",
    type: "heatmap",
    x: [0, 1, 3],
    y: [0, 10],
    z: [[1, NaN]],
    meta: { names: ["rest", "cycle"] },
  };
  assert.deepEqual(rows([map]).slice(1), ['"regimes","",0.5,5,"cycle"', '"regimes","",2,5,']);
});

test("a label cannot become a formula or break out of its cell", () => {
  const [, row] = rows([line("line-0", [-1], [2], { name: '=A1,"b"' })]);
  assert.equal(row, `"'=A1,""b""",1,-1,2,""`);
});

test("only a file with letters beyond ASCII is marked as UTF-8", () => {
  assert.equal(csvOf([line("series-λ", [], [])], {})[0], "\ufeff");
  assert.equal(csvOf([line("series-x", [], [])], {})[0], '"');
});
