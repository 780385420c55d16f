// Draws Plotly's 2D scatter traces straight to SVG, as Plotly would.
// During a drag this stands in for Plotly, whose cheapest redraw is several times slower.

import { svg } from "./dom.mjs";

/** @typedef {{ start: number, length: number, toPixel: (value: number) => number }} Scale */
/** @typedef {(trace: Trace) => Scale[] | undefined} AxesOf The scales across and up. */
/**
 * An element that is yet to be made: children are more of these, or one text.
 * @typedef {{ tag: string, attributes: Attributes, children: Plan[] | string }} Plan
 */

const FAR_PIXELS = 1e5;
// Lines are written in whole tenths of a pixel, which are quicker to print and to parse.
const FINE = 10;
/** @type {Record<string, (radius: number) => string>} */
const SHAPES = {
  circle: (r) => `m${r},0a${r},${r} 0 1,1 ${-2 * r},0a${r},${r} 0 1,1 ${2 * r},0z`,
  square: (r) => `m${r},${r}h${-2 * r}v${-2 * r}h${2 * r}z`,
  diamond: (r) =>
    `m${1.3 * r},0l${-1.3 * r},${1.3 * r}l${-1.3 * r},${-1.3 * r}l${1.3 * r},${-1.3 * r}z`,
};

/** @type {(tag: string, attributes: Attributes, children?: Plan["children"]) => Plan} */
const planned = (tag, attributes, children = []) => ({ tag, attributes, children });

/** @param {Stroke} line */
function dashes({ dash = "solid", width }) {
  const unit = FINE * Math.max(width, 3);
  return { dot: `${unit},${unit}`, dash: `${3 * unit},${3 * unit}` }[dash];
}

/** @param {number} pixel */
const fine = (pixel) => Math.round(FINE * Math.max(-FAR_PIXELS, Math.min(FAR_PIXELS, pixel)));

/**
 * @param {{ x: Numbers, y: Numbers }} line
 * @param {Scale[]} axes
 */
export function linePath({ x: xs, y: ys }, [across, up]) {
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

/**
 * @param {LineTrace} trace
 * @param {Scale[]} axes
 */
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

/**
 * @param {Trace} trace
 * @param {Scale[]} axes
 * @param {(x: number, y: number, index: number) => void} visit
 */
function eachPixelInView(trace, [across, up], visit) {
  /** @type {(pixel: number, axis: Scale) => boolean} */
  const inside = (pixel, axis) => pixel >= axis.start - 1 && pixel <= axis.start + axis.length + 1;
  for (let i = 0; i < trace.x.length; i++) {
    const [x, y] = [across.toPixel(trace.x[i]), up.toPixel(trace.y[i])];
    if (inside(x, across) && inside(y, up)) visit(fine(x) / FINE, fine(y) / FINE, i);
  }
}

/**
 * @param {MarkerTrace} trace
 * @param {Scale[]} axes
 */
function markers(trace, axes) {
  const { size, symbol, color, line } = trace.marker;
  let path = "";
  eachPixelInView(trace, axes, (x, y) => (path += `M${x},${y}${SHAPES[symbol](Number(size) / 2)}`));
  return planned("path", {
    d: path,
    style: `fill:${color};stroke:${line.color}`,
    "stroke-width": line.width,
  });
}

/**
 * @param {TextTrace} trace
 * @param {Scale[]} axes
 */
function texts(trace, axes) {
  /** @type {Plan[]} */
  const labels = [];
  eachPixelInView(trace, axes, (x, y, i) => {
    const [level, side] = (
      Array.isArray(trace.textposition) ? trace.textposition[i] : trace.textposition
    ).split(" ");
    const dy = { top: "-0.25em", middle: "0.25em", bottom: "0.75em" }[level];
    const anchor = { left: "end", center: "middle", right: "start" }[side];
    labels.push(planned("text", { x, y, dy, "text-anchor": anchor }, unescaped(trace.text[i])));
  });
  return planned("g", { style: `fill:${trace.textfont.color}` }, labels);
}

/**
 * Undoes the escaping that keeps Plotly from reading tags in a label.
 * @param {string} text
 */
export const unescaped = (text) =>
  text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

/**
 * @param {Trace} trace
 * @param {AxesOf} axesOf
 * @returns {Plan[]}
 */
function plan(trace, axesOf) {
  if (trace.type !== "scatter") return [];
  const axes = axesOf(trace);
  if (!axes) return [];
  if (trace.mode === "lines") return [lines(trace, axes)];
  return [trace.mode === "markers" ? markers(trace, axes) : texts(trace, axes)];
}

/** @type {WeakMap<Element, Plan>} */
const followed = new WeakMap();

/**
 * Make a node's children match their plans, changing as little as will do.
 * @param {Element} parent
 * @param {Plan[]} plans
 */
function follow(parent, plans) {
  plans.forEach((next, k) => {
    let node = parent.children[k];
    let last = followed.get(node);
    if (last === next) return;
    if (last?.tag !== next.tag) {
      const fresh = svg(next.tag);
      if (node) node.replaceWith(fresh);
      else parent.append(fresh);
      node = fresh;
      last = planned(next.tag, {});
    }
    const { attributes, children } = last;
    for (const name in { ...attributes, ...next.attributes }) {
      const value = next.attributes[name];
      if (value === undefined) node.removeAttribute(name);
      else if (value !== attributes[name]) node.setAttribute(name, String(value));
    }
    if (typeof next.children !== "string") follow(node, next.children);
    else if (next.children !== children) node.textContent = next.children;
    followed.set(node, next);
  });
  while (parent.children.length > plans.length) parent.lastChild?.remove();
}

/**
 * The traces as new nodes.
 * @param {Trace[]} traces
 * @param {AxesOf} axesOf
 */
export function sketch(traces, axesOf) {
  const holder = svg("g");
  follow(
    holder,
    traces.flatMap((trace) => plan(trace, axesOf)),
  );
  return [...holder.children];
}

/**
 * A function that sketches traces into `holder` again and again, for as long as the axes stay.
 * @param {Element} holder
 * @param {AxesOf} axesOf
 * @returns {(traces: Trace[]) => void}
 */
export function sketcher(holder, axesOf) {
  /** @type {WeakMap<Trace, Plan[]>} */
  const plans = new WeakMap();
  return (traces) => {
    for (const trace of traces) if (!plans.has(trace)) plans.set(trace, plan(trace, axesOf));
    follow(
      holder,
      traces.flatMap((trace) => plans.get(trace) ?? []),
    );
  };
}
