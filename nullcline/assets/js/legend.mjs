// Legends are HTML: they wrap, are read aloud, and cost nothing during a drag.

import { element, svg } from "./dom.mjs";
import { dashesOf, SHAPES, unescaped } from "./style.mjs";

const [WIDTH, HEIGHT] = [24, 14];
export const KEY = { width: WIDTH, height: HEIGHT };
const MARKER_RADIUS = 4;

/** @type {(d: string, line: Stroke, fill: string, opacity?: number) => Element[]} */
const shape = (d, line, fill, opacity) => [
  svg("path", {
    d,
    opacity,
    style: `fill:${fill};stroke:${line.color}`,
    "stroke-width": line.width,
    "stroke-dasharray": dashesOf(line).join() || null,
  }),
];

/** @param {ScatterTrace} trace */
function swatch(trace) {
  if (trace.mode === "lines")
    return shape(`M0,${HEIGHT / 2}h${WIDTH}`, trace.line, "none", trace.opacity);
  if (trace.mode === "text") return [];
  const { symbol, color, line } = trace.marker;
  return shape(`M${WIDTH / 2},${HEIGHT / 2}${SHAPES[symbol](MARKER_RADIUS)}`, line, color);
}

/** @param {string[]} fills One band for each. */
const patch = (fills) =>
  [...fills, "none"].map((fill, k) => {
    const band = (WIDTH - 6) / fills.length;
    const [x, width] = k < fills.length ? [3 + k * band, band] : [3, WIDTH - 6];
    const style = `fill:${fill};stroke:${k < fills.length ? "none" : "var(--faint)"}`;
    return svg("rect", { x, y: 1, width, height: HEIGHT - 2, style });
  });

/** @param {Trace[]} traces */
const namedOf = (traces) =>
  traces.flatMap((trace) => (trace.showlegend && trace.mode ? [trace] : []));

/** @param {Trace[]} traces */
const classesOf = (traces) => traces.flatMap((trace) => trace.meta?.classes ?? []);

/**
 * @param {Trace[]} traces
 * @returns {[picture: Element[], name: string][]}
 */
export function legendEntries(traces) {
  /** @type {(picture: Element[], name: string) => [Element[], string]} */
  const entry = (picture, name) => [picture, name];
  return [
    ...classesOf(traces).map(([fill, name, ...more]) => entry(patch([fill, ...more]), name)),
    ...namedOf(traces).map((trace) => entry(swatch(trace), unescaped(trace.name ?? ""))),
  ];
}

/** @param {string} name */
const subscripted = (name) =>
  name
    .replace(/(\S)_(\w+)/g, "$1\0$2\0")
    .split("\0")
    .map((part, k) => (k % 2 ? element("sub", {}, [part]) : part));

/** @type {WeakMap<Element, string>} */
const signatures = new WeakMap();

/**
 * Says whether anything changed.
 * @param {Element} holder
 * @param {Trace[]} traces
 */
export function showLegend(holder, traces) {
  const named = namedOf(traces).map((trace) => [trace.name, trace.line]);
  const signature = JSON.stringify([named, classesOf(traces)]);
  if (signatures.get(holder) === signature) return false;
  signatures.set(holder, signature);
  const entries = legendEntries(traces).map(([picture, name]) =>
    element("span", {}, [
      svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, "aria-hidden": "true" }, picture),
      element("span", {}, subscripted(name)),
    ]),
  );
  holder.replaceChildren(...entries);
  return true;
}
