// One plot: a figure from its lane, layers from other lanes, and marks that follow the sliders.

import { ROOT } from "./api.mjs";
import { element, svg } from "./dom.mjs";
import { showLegend } from "./legend.mjs";
import { sketch } from "./sketch.mjs";
import { fullLayout, resolved, thickened } from "./style.mjs";

const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false, showAxisDragHandles: false, typesetMath: false };

let loading = null;

/** Plotly is large, so it loads with the first plot. Its text is measured in the page's font. */
export function loadPlotly() {
  loading ??= new Promise((resolve) => {
    const src = ROOT + document.querySelector('meta[name="plotly-js"]').content.slice(1);
    const attempt = () => {
      const script = document.head.appendChild(element("script", { src }));
      script.onload = () => document.fonts.ready.then(resolve);
      script.onerror = () => setTimeout(attempt, 1000);
    };
    attempt();
  });
  return loading;
}

const scaleOf = (axis) =>
  axis && { start: axis._offset, length: axis._length, toPixel: (value) => axis._offset + axis.c2p(value) };

export class Plot {
  figure = null;
  layers = new Map();
  /** Traces that depend only on the sliders, such as a cursor. */
  marks = () => [];
  onZoom = null;
  #sketching = false;
  #queued = false;
  #size = "";

  constructor(panel) {
    this.panel = panel;
    this.graph = panel.querySelector(".plot");
    this.overlay = svg("svg", { class: "sketch", "aria-hidden": "true" });
    this.graph.after(this.overlay);
    this.observer = new ResizeObserver(() => this.#measure() !== this.#size && !this.#sketching && this.draw());
    this.observer.observe(this.graph);
  }

  get axes() {
    const layout = this.graph._fullLayout;
    return layout && !this.figure?.layout.scene && layout.xaxis ? [layout.xaxis, layout.yaxis] : null;
  }

  get traces() {
    const flat = !this.figure.layout.scene;
    const layers = [...this.layers.values()].flat().filter((trace) => (trace.type !== "scatter3d") === flat);
    const [own, markers] = ["lines", "other"].map((kind) =>
      this.figure.data.filter((trace) => (trace.mode === "lines" || !trace.mode) === (kind === "lines")),
    );
    return [...own, ...layers, ...markers, ...this.marks()];
  }

  show(figure, dragging) {
    this.panel.hidden = !figure.data;
    if (!figure.data) return;
    const shown = this.figure;
    this.figure = figure;
    if (dragging && shown?.layout.scene) figure.layout = shown.layout;
    if (figure.heading) this.panel.querySelector("h2").textContent = figure.heading;
    this.draw(dragging && !figure.heading);
  }

  /** During a drag, sketch within the axes as they stand; otherwise have Plotly draw it all. */
  draw(dragging = false) {
    this.#sketching = dragging && Boolean(this.axes);
    if (this.#queued) return;
    this.#queued = true;
    queueMicrotask(() => {
      this.#queued = false;
      if (!this.figure || !this.graph.isConnected || !window.Plotly) return;
      const css = getComputedStyle(this.graph);
      const traces = this.traces.map((trace) => thickened(trace, Number(css.getPropertyValue("--line-scale"))));
      if (!this.#sketching || this.marks().length) showLegend(this.panel.querySelector(".legend"), traces);
      if (this.#sketching) this.#sketch(traces);
      else this.#render(traces, css);
    });
  }

  /** The data coordinates under a pointer, or null outside the axes. */
  pointAt({ clientX, clientY }, clamped = false) {
    if (!this.axes) return null;
    const box = this.graph.getBoundingClientRect();
    const pixels = [clientX - box.left, clientY - box.top].map((pixel, k) => pixel - this.axes[k]._offset);
    const inside = pixels.map((pixel, k) => Math.max(0, Math.min(this.axes[k]._length, pixel)));
    if (!clamped && inside.some((pixel, k) => pixel !== pixels[k])) return null;
    return inside.map((pixel, k) => {
      const axis = this.axes[k];
      return { value: axis.p2c(pixel), perPixel: Math.abs(axis.p2c(pixel + 1) - axis.p2c(pixel)) };
    });
  }

  close() {
    this.observer.disconnect();
    window.Plotly?.purge(this.graph);
  }

  #measure() {
    return `${this.graph.clientWidth}x${this.graph.clientHeight}`;
  }

  #sketch(traces) {
    const layout = this.graph._fullLayout;
    const axesOf = (trace) => {
      const up = layout[`yaxis${trace.yaxis?.slice(1) ?? ""}`];
      return up && [scaleOf(layout.xaxis), scaleOf(up)];
    };
    this.overlay.replaceChildren(...sketch(traces, axesOf));
    this.graph.data = traces;
    this.graph.classList.add("sketching");
    this.graph.classList.toggle("unshaded", !traces.some((trace) => trace.type === "heatmap"));
    this.#announce();
  }

  #render(traces, css) {
    this.#size = this.#measure();
    const [width, height] = [this.graph.clientWidth, this.graph.clientHeight];
    if (!width || !height) return;
    const fresh = !this.graph._fullLayout;
    const layout = { ...fullLayout(this.figure.layout, css), width, height };
    Plotly.react(this.graph, resolved(traces, css), resolved(layout, css), CONFIG);
    if (fresh) this.graph.on("plotly_relayout", (change) => this.#zoomed(change));
    this.overlay.replaceChildren();
    this.graph.classList.remove("sketching", "unshaded");
    this.graph.ariaLabel = this.figure.summary;
    this.#announce();
  }

  #announce() {
    this.panel.dispatchEvent(new Event("plotted", { bubbles: true }));
  }

  #zoomed(change) {
    const ranges = ["xaxis", "yaxis"].map((name, k) =>
      `${name}.range[0]` in change ? this.axes[k].range.map((end) => this.axes[k].r2c(end)) : null,
    );
    if (ranges.some(Boolean)) this.onZoom?.(ranges);
  }
}
