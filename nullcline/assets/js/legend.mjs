// Legends are HTML: they wrap, are read aloud, and cost nothing during a drag.

import { element, svg } from "./dom.mjs";
import { sketch, unescaped } from "./sketch.mjs";

const [WIDTH, HEIGHT] = [24, 14];
const SWATCH = [WIDTH, HEIGHT].map((length) => ({
  start: 0,
  length,
  toPixel: (share) => share * length,
}));

function swatch(trace) {
  const [x, y] =
    trace.mode === "lines"
      ? [
          [0, 1],
          [0.5, 0.5],
        ]
      : [[0.5], [0.5]];
  const marker = trace.marker && { ...trace.marker, size: 8 };
  return sketch([{ ...trace, type: "scatter", x, y, marker }], () => SWATCH);
}

const subscripted = (name) =>
  name.split(/(?<=\S)_(\w+)/).map((part, k) => (k % 2 ? element("sub", {}, [part]) : part));

/** Says whether anything changed. */
export function showLegend(holder, traces) {
  const named = traces.filter((trace) => trace.showlegend && trace.mode);
  const classes = traces.flatMap((trace) => trace.meta?.classes ?? []);
  const signature = JSON.stringify([named.map((trace) => [trace.name, trace.line]), classes]);
  if (holder.signature === signature) return false;
  holder.signature = signature;
  const entry = (picture, name) =>
    element("span", {}, [
      svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, "aria-hidden": "true" }, picture),
      element("span", {}, subscripted(name)),
    ]);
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
    ...named.map((trace) => entry(swatch(trace), unescaped(trace.name))),
  );
  return true;
}
