// Legends are HTML: they wrap, are read aloud, and cost nothing during a drag.

import { element, svg } from "./dom.mjs";
import { sketch, unescaped } from "./sketch.mjs";

/** @import { Scale } from "./sketch.mjs" */

const [WIDTH, HEIGHT] = [24, 14];
/** @type {Scale[]} */
const SWATCH = [WIDTH, HEIGHT].map((length) => ({
  start: 0,
  length,
  toPixel: (share) => share * length,
}));

/** @param {ScatterTrace} trace */
function swatch(trace) {
  const [x, y] =
    trace.mode === "lines"
      ? [
          [0, 1],
          [0.5, 0.5],
        ]
      : [[0.5], [0.5]];
  const small =
    trace.mode === "markers" ? { ...trace, marker: { ...trace.marker, size: 8 } } : trace;
  return sketch([{ ...small, type: "scatter", x, y }], () => SWATCH);
}

/** @param {string} name */
const subscripted = (name) =>
  name.split(/(?<=\S)_(\w+)/).map((part, k) => (k % 2 ? element("sub", {}, [part]) : part));

/** @type {WeakMap<Element, string>} */
const signatures = new WeakMap();

/**
 * Says whether anything changed.
 * @param {Element} holder
 * @param {Trace[]} traces
 */
export function showLegend(holder, traces) {
  const named = traces.flatMap((trace) => (trace.showlegend && trace.mode ? [trace] : []));
  const classes = traces.flatMap((trace) => trace.meta?.classes ?? []);
  const signature = JSON.stringify([named.map((trace) => [trace.name, trace.line]), classes]);
  if (signatures.get(holder) === signature) return false;
  signatures.set(holder, signature);
  /** @type {(picture: Element[], name: string) => Element} */
  const entry = (picture, name) =>
    element("span", {}, [
      svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, "aria-hidden": "true" }, picture),
      element("span", {}, subscripted(name)),
    ]);
  /** @param {string} fill */
  const patch = (fill) =>
    svg("rect", {
      x: 3,
      y: 1,
      width: WIDTH - 6,
      height: HEIGHT - 2,
      style: `fill:${fill};stroke:var(--faint)`,
    });
  holder.replaceChildren(
    ...classes.map(([fill, name]) => entry([patch(fill)], name)),
    ...named.map((trace) => entry(swatch(trace), unescaped(trace.name ?? ""))),
  );
  return true;
}
