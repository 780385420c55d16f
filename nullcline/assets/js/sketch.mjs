// Draws Plotly's 2D scatter traces straight to SVG, as Plotly would.
// During a drag this stands in for Plotly, whose cheapest redraw is several times slower.

import { svg } from "./dom.mjs";

const FAR_PIXELS = 1e5;
const SHAPES = {
  circle: (r) => `m${r},0a${r},${r} 0 1,1 ${-2 * r},0a${r},${r} 0 1,1 ${2 * r},0z`,
  square: (r) => `m${r},${r}h${-2 * r}v${-2 * r}h${2 * r}z`,
  diamond: (r) => `m${1.3 * r},0l${-1.3 * r},${1.3 * r}l${-1.3 * r},${-1.3 * r}l${1.3 * r},${-1.3 * r}z`,
};

function dashes({ dash, width }) {
  const unit = Math.max(width, 3);
  return { dot: `${unit},${unit}`, dash: `${3 * unit},${3 * unit}` }[dash];
}

function eachPixel(trace, [across, up], visit) {
  for (let i = 0; i < trace.x.length; i++) {
    const x = across.toPixel(trace.x[i]);
    const y = up.toPixel(trace.y[i]);
    const clamp = (value) => Math.round(Math.max(-FAR_PIXELS, Math.min(FAR_PIXELS, value)) * 10) / 10;
    visit(Number.isFinite(x + y), clamp(x), clamp(y), i);
  }
}

function linePath(trace, axes) {
  let [path, command, lastX, lastY] = ["", "M", NaN, NaN];
  eachPixel(trace, axes, (drawn, x, y) => {
    if (!drawn) command = "M";
    else if (command === "M" || Math.abs(x - lastX) + Math.abs(y - lastY) >= 0.5) {
      path += `${command}${x},${y}`;
      [command, lastX, lastY] = ["L", x, y];
    }
  });
  return path;
}

function lines(trace, axes) {
  const [across, up] = axes;
  const style = `stroke:${trace.line.color};fill:${trace.fillcolor ?? "none"}`;
  const stroke = { "stroke-width": trace.line.width, "stroke-dasharray": dashes(trace.line), "stroke-linejoin": "bevel" };
  const path = svg("path", { d: linePath(trace, axes), style, opacity: trace.opacity, ...stroke });
  // A nested svg clips to the plot's area.
  const [x, y, width, height] = [across.start, up.start, across.length, up.length];
  return svg("svg", { x, y, width, height, viewBox: `${x} ${y} ${width} ${height}` }, [path]);
}

function eachPixelInView(trace, axes, visit) {
  const inside = (pixel, axis) => pixel >= axis.start - 1 && pixel <= axis.start + axis.length + 1;
  eachPixel(trace, axes, (drawn, x, y, i) => drawn && inside(x, axes[0]) && inside(y, axes[1]) && visit(x, y, i));
}

function markers(trace, axes) {
  const { size, symbol, color, line } = trace.marker;
  let path = "";
  eachPixelInView(trace, axes, (x, y) => (path += `M${x},${y}${SHAPES[symbol](size / 2)}`));
  return svg("path", { d: path, style: `fill:${color};stroke:${line.color}`, "stroke-width": line.width });
}

function texts(trace, axes) {
  const group = svg("g", { style: `fill:${trace.textfont.color}` });
  eachPixelInView(trace, axes, (x, y, i) => {
    const [level, side] = (Array.isArray(trace.textposition) ? trace.textposition[i] : trace.textposition).split(" ");
    const dy = { top: "-0.25em", middle: "0.25em", bottom: "0.75em" }[level];
    const anchor = { left: "end", center: "middle", right: "start" }[side];
    group.append(svg("text", { x, y, dy, "text-anchor": anchor }, [unescaped(trace.text[i])]));
  });
  return group;
}

/** Undoes the escaping that keeps Plotly from reading tags in a label. */
export const unescaped = (text) => text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

/** `axesOf(trace)` gives two scales, each with `start`, `length` and `toPixel`. */
export function sketch(traces, axesOf) {
  const draw = { lines, markers, text: texts };
  return traces.flatMap((trace) => {
    const axes = trace.type === "scatter" && axesOf(trace);
    return axes ? [draw[trace.mode](trace, axes)] : [];
  });
}
