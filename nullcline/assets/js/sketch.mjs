// Draws Plotly's 2D scatter traces straight to SVG, as Plotly would.
// During a drag this stands in for Plotly, whose cheapest redraw is several times slower.

import { svg } from "./dom.mjs";

const FAR_PIXELS = 1e5;
// Lines are written in whole tenths of a pixel, which are quicker to print and to parse.
const FINE = 10;
const SHAPES = {
  circle: (r) => `m${r},0a${r},${r} 0 1,1 ${-2 * r},0a${r},${r} 0 1,1 ${2 * r},0z`,
  square: (r) => `m${r},${r}h${-2 * r}v${-2 * r}h${2 * r}z`,
  diamond: (r) =>
    `m${1.3 * r},0l${-1.3 * r},${1.3 * r}l${-1.3 * r},${-1.3 * r}l${1.3 * r},${-1.3 * r}z`,
};

/** An element that is yet to be made: children are more of these, or one text. */
const planned = (tag, attributes, children = []) => ({ tag, attributes, children });

function dashes({ dash, width }) {
  const unit = FINE * Math.max(width, 3);
  return { dot: `${unit},${unit}`, dash: `${3 * unit},${3 * unit}` }[dash];
}

const fine = (pixel) => Math.round(FINE * Math.max(-FAR_PIXELS, Math.min(FAR_PIXELS, pixel)));

function linePath({ x: xs, y: ys }, [across, up]) {
  let [path, joined, lastX, lastY] = ["", false, 0, 0];
  for (let i = 0; i < xs.length; i++) {
    const pixelX = across.toPixel(xs[i]);
    const pixelY = up.toPixel(ys[i]);
    if (!Number.isFinite(pixelX + pixelY)) {
      joined = false;
      continue;
    }
    const x = fine(pixelX);
    const y = fine(pixelY);
    if (joined && Math.abs(x - lastX) + Math.abs(y - lastY) < FINE / 2) continue;
    path += `${joined ? "L" : "M"}${x},${y}`;
    joined = true;
    lastX = x;
    lastY = y;
  }
  return path;
}

function lines(trace, axes) {
  const [across, up] = axes;
  const style = `stroke:${trace.line.color};fill:${trace.fillcolor ?? "none"}`;
  const stroke = {
    "stroke-width": FINE * trace.line.width,
    "stroke-dasharray": dashes(trace.line),
    "stroke-linejoin": "bevel",
  };
  const path = planned("path", {
    d: linePath(trace, axes),
    style,
    opacity: trace.opacity,
    ...stroke,
  });
  // A nested svg clips to the plot's area.
  const box = [across.start, up.start, across.length, up.length];
  const [x, y, width, height] = box;
  return planned(
    "svg",
    { x, y, width, height, viewBox: box.map((side) => FINE * side).join(" ") },
    [path],
  );
}

function eachPixelInView(trace, [across, up], visit) {
  const inside = (pixel, axis) => pixel >= axis.start - 1 && pixel <= axis.start + axis.length + 1;
  for (let i = 0; i < trace.x.length; i++) {
    const [x, y] = [across.toPixel(trace.x[i]), up.toPixel(trace.y[i])];
    if (inside(x, across) && inside(y, up)) visit(fine(x) / FINE, fine(y) / FINE, i);
  }
}

function markers(trace, axes) {
  const { size, symbol, color, line } = trace.marker;
  let path = "";
  eachPixelInView(trace, axes, (x, y) => (path += `M${x},${y}${SHAPES[symbol](size / 2)}`));
  return planned("path", {
    d: path,
    style: `fill:${color};stroke:${line.color}`,
    "stroke-width": line.width,
  });
}

function texts(trace, axes) {
  const group = planned("g", { style: `fill:${trace.textfont.color}` });
  eachPixelInView(trace, axes, (x, y, i) => {
    const [level, side] = (
      Array.isArray(trace.textposition) ? trace.textposition[i] : trace.textposition
    ).split(" ");
    const dy = { top: "-0.25em", middle: "0.25em", bottom: "0.75em" }[level];
    const anchor = { left: "end", center: "middle", right: "start" }[side];
    group.children.push(
      planned("text", { x, y, dy, "text-anchor": anchor }, unescaped(trace.text[i])),
    );
  });
  return group;
}

/** Undoes the escaping that keeps Plotly from reading tags in a label. */
export const unescaped = (text) =>
  text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

function plan(trace, axesOf) {
  const axes = trace.type === "scatter" && axesOf(trace);
  return axes ? [{ lines, markers, text: texts }[trace.mode](trace, axes)] : [];
}

/** Make a node's children match their plans, changing as little as will do. */
function follow(parent, plans) {
  plans.forEach((next, k) => {
    let node = parent.children[k];
    if (node?.plan === next) return;
    if (node?.plan.tag !== next.tag) {
      const fresh = Object.assign(svg(next.tag), { plan: planned(next.tag, {}) });
      if (node) node.replaceWith(fresh);
      else parent.append(fresh);
      node = fresh;
    }
    const { attributes, children } = node.plan;
    for (const name in { ...attributes, ...next.attributes }) {
      const value = next.attributes[name];
      if (value === undefined) node.removeAttribute(name);
      else if (value !== attributes[name]) node.setAttribute(name, value);
    }
    if (typeof next.children !== "string") follow(node, next.children);
    else if (next.children !== children) node.textContent = next.children;
    node.plan = next;
  });
  while (parent.children.length > plans.length) parent.lastChild.remove();
}

/** The traces as new nodes. `axesOf(trace)` gives two scales, each with `start`, `length` and `toPixel`. */
export function sketch(traces, axesOf) {
  const holder = svg("g");
  follow(
    holder,
    traces.flatMap((trace) => plan(trace, axesOf)),
  );
  return [...holder.children];
}

/** A function that sketches traces into `holder` again and again, for as long as the axes stay. */
export function sketcher(holder, axesOf) {
  const plans = new WeakMap();
  return (traces) => {
    for (const trace of traces) if (!plans.has(trace)) plans.set(trace, plan(trace, axesOf));
    follow(
      holder,
      traces.flatMap((trace) => plans.get(trace)),
    );
  };
}
