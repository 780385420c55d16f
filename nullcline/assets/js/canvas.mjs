// Draws Plotly's 2D scatter traces on a canvas, as Plotly would.
// During a drag this stands in for Plotly, whose cheapest redraw takes several screen frames.

import { required } from "./dom.mjs";
import { dashesOf, SHAPES, unescaped } from "./style.mjs";

/** @typedef {{ start: number, length: number, toPixel: (value: number) => number }} Scale */
/** @typedef {(trace: Trace) => Scale[] | undefined} AxesOf The scales across and up. */

// A canvas computes in single precision.
const FAR_PIXELS = 1e5;
const SMALLEST_STEP_PIXELS = 0.5;
// The border in the paper's colour that keeps a label legible over lines.
const HALO_PIXELS = 3;
/**
 * From a label's anchor down to its baseline, in ems.
 * @type {Record<string, number>}
 */
const DROPS = { top: -0.25, middle: 0.25, bottom: 0.75 };
/**
 * The share of a label's width that lies to the left of its anchor.
 * @type {Record<string, number>}
 */
const SHIFTS = { left: 1, center: 0.5, right: 0 };
const MOST_STAMPS = 200;

/**
 * Leads a pen along a line. It is lifted at a gap, and where a log axis has no place for a point.
 * @param {Pick<CanvasPath, "moveTo" | "lineTo">} pen
 * @param {{ x: Numbers, y: Numbers }} line
 * @param {Scale[]} axes
 */
export function followLine(pen, { x: xs, y: ys }, [across, up]) {
  let [joined, lastX, lastY] = [false, 0, 0];
  for (let i = 0; i < xs.length; i++) {
    const [pixelX, pixelY] = [across.toPixel(xs[i]), up.toPixel(ys[i])];
    if (!Number.isFinite(pixelX + pixelY)) {
      joined = false;
      continue;
    }
    const x = Math.max(-FAR_PIXELS, Math.min(FAR_PIXELS, pixelX));
    const y = Math.max(-FAR_PIXELS, Math.min(FAR_PIXELS, pixelY));
    if (!joined) pen.moveTo(x, y);
    else if (Math.abs(x - lastX) + Math.abs(y - lastY) >= SMALLEST_STEP_PIXELS) pen.lineTo(x, y);
    else continue;
    joined = true;
    lastX = x;
    lastY = y;
  }
}

/**
 * @param {Trace} trace
 * @param {Scale[]} axes
 * @returns {Generator<[x: number, y: number, index: number]>}
 */
function* pixelsInView(trace, [across, up]) {
  /** @type {(pixel: number, axis: Scale) => boolean} */
  const inside = (pixel, axis) => pixel >= axis.start - 1 && pixel <= axis.start + axis.length + 1;
  for (let i = 0; i < trace.x.length; i++) {
    const [x, y] = [across.toPixel(trace.x[i]), up.toPixel(trace.y[i])];
    if (inside(x, across) && inside(y, up)) yield [x, y, i];
  }
}

/** Takes the canvas's colours and font once, so a new theme or size needs a new painter. */
export class Painter {
  /** @type {Map<string, string>} */
  #colours = new Map();
  /** @type {Map<string, HTMLCanvasElement>} */
  #stamps = new Map();

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {Interval} size The width and height that the scales refer to.
   * @param {AxesOf} axesOf
   */
  constructor(canvas, size, axesOf, density = devicePixelRatio) {
    [canvas.width, canvas.height] = size.map((side) => Math.round(side * density));
    this.size = size;
    this.axesOf = axesOf;
    this.density = density;
    this.css = getComputedStyle(canvas);
    this.font = { size: parseFloat(this.css.fontSize), family: this.css.fontFamily };
    this.context = required(canvas.getContext("2d"), "canvas");
    this.context.scale(canvas.width / size[0], canvas.height / size[1]);
  }

  /** @param {Trace[]} traces */
  paint(traces) {
    const { context } = this;
    context.clearRect(0, 0, ...this.size);
    for (const trace of traces) {
      const axes = trace.type === "scatter" && this.axesOf(trace);
      if (!axes) continue;
      context.save();
      context.globalAlpha = trace.opacity ?? 1;
      if (trace.mode === "lines") this.#line(trace, axes);
      else if (trace.mode === "markers") this.#markers(trace, axes);
      else if (trace.mode === "text") this.#labels(trace, axes);
      context.restore();
    }
  }

  /**
   * Reading a style makes the browser bring all of them up to date, so each is read once.
   * @param {string} given
   */
  #colour(given) {
    if (!given.startsWith("var(--")) return given;
    const colour = this.#colours.get(given) ?? this.css.getPropertyValue(given.slice(4, -1)).trim();
    this.#colours.set(given, colour);
    return colour;
  }

  /** @type {(stroke: Stroke, path: Path2D) => void} */
  #stroke(stroke, path) {
    if (!stroke.width) return;
    const { context } = this;
    context.strokeStyle = this.#colour(stroke.color);
    context.lineWidth = stroke.width;
    context.setLineDash(dashesOf(stroke));
    context.stroke(path);
  }

  /** @type {(colour: string, path: Path2D) => void} */
  #fill(colour, path) {
    this.context.fillStyle = this.#colour(colour);
    this.context.fill(path);
  }

  /** @type {(trace: LineTrace, axes: Scale[]) => void} */
  #line(trace, axes) {
    const [{ context }, [across, up], path] = [this, axes, new Path2D()];
    context.beginPath();
    // A clip on whole pixels needs no mask.
    const [left, top] = [Math.round(across.start), Math.round(up.start)];
    context.rect(left, top, Math.round(across.length), Math.round(up.length));
    context.clip();
    context.lineJoin = "bevel";
    followLine(path, trace, axes);
    if (trace.fillcolor) this.#fill(trace.fillcolor, path);
    this.#stroke(trace.line, path);
  }

  /** @type {(trace: MarkerTrace, axes: Scale[]) => void} */
  #markers(trace, axes) {
    const { size, symbol, color, line } = trace.marker;
    const shape = SHAPES[symbol](Number(size) / 2);
    const places = [...pixelsInView(trace, axes)];
    const path = new Path2D(places.map(([x, y]) => `M${x},${y}${shape}`).join(""));
    this.#fill(color, path);
    this.#stroke(line, path);
  }

  /** @type {(trace: TextTrace, axes: Scale[]) => void} */
  #labels(trace, axes) {
    const { context, density } = this;
    const { textposition, textfont } = trace;
    const size = textfont.size ?? this.font.size;
    context.resetTransform();
    for (const [x, y, i] of pixelsInView(trace, axes)) {
      const position = Array.isArray(textposition) ? textposition[i] : textposition;
      const [level, side] = position.split(" ");
      const stamp = this.#stamp(trace.text[i], size, textfont);
      const margin = HALO_PIXELS * density;
      const left = x * density - margin - SHIFTS[side] * (stamp.width - 2 * margin);
      const top = (y + (DROPS[level] - 1) * size) * density - margin;
      context.drawImage(stamp, Math.round(left), Math.round(top));
    }
  }

  /**
   * A label as a picture, with a margin for its halo and its baseline one em below that.
   * Setting a font on the page's own canvas would make the browser bring all styles up to date.
   * @type {(label: string, size: number, font: TextTrace["textfont"]) => HTMLCanvasElement}
   */
  #stamp(label, size, { color, weight = 400 }) {
    const key = [label, size, color, weight].join();
    const known = this.#stamps.get(key);
    if (known) return known;
    if (this.#stamps.size >= MOST_STAMPS) this.#stamps.clear();
    const [stamp, text] = [document.createElement("canvas"), unescaped(label)];
    const context = required(stamp.getContext("2d"), "canvas");
    const font = `${weight} ${size}px ${this.font.family}`;
    context.font = font;
    [stamp.width, stamp.height] = [context.measureText(text).width, 1.4 * size].map((side) =>
      Math.round((side + 2 * HALO_PIXELS) * this.density),
    );
    context.scale(this.density, this.density);
    Object.assign(context, {
      font,
      fillStyle: this.#colour(color),
      strokeStyle: this.#colour("var(--paper)"),
      lineWidth: HALO_PIXELS,
      lineJoin: "round",
    });
    context.strokeText(text, HALO_PIXELS, HALO_PIXELS + size);
    context.fillText(text, HALO_PIXELS, HALO_PIXELS + size);
    this.#stamps.set(key, stamp);
    return stamp;
  }
}
