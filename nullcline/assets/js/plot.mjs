// One plot: a figure from its lane, layers from other lanes, and marks that follow the sliders.

import { element, svg } from "./dom.mjs";
import { showLegend } from "./legend.mjs";
import { sketcher } from "./sketch.mjs";
import { fullLayout, resolved, thickened } from "./style.mjs";

const CONFIG = {
  displayModeBar: false,
  doubleClick: false,
  showTips: false,
  showAxisDragHandles: false,
  typesetMath: false,
};

const SOURCES = {
  flat: new URL("../vendor/plotly-cartesian.min.js", import.meta.url),
  spatial: document.querySelector('meta[name="plotly-3d"]').content,
};
const loading = {};
const libraries = {};

/** Fetch it without running it, which would hold up Dash's start. */
export function prefetchPlotly() {
  document.head.append(element("link", { rel: "preload", as: "script", href: SOURCES.flat }));
}

/** Plotly's 2D part loads with the first plot, and the whole of it only for a 3D view. */
export function loadPlotly(kind = "flat") {
  loading[kind] ??= new Promise((resolve) => {
    const attempt = () => {
      const script = document.head.appendChild(element("script", { src: SOURCES[kind] }));
      script.onload = () => {
        libraries[kind] = window.Plotly;
        // Plotly measures its labels once, so their font must be there first.
        document.fonts.ready.then(resolve);
      };
      script.onerror = () => setTimeout(attempt, 1000);
    };
    attempt();
  });
  return loading[kind];
}

/** As the axis's own `c2p`, without its checks and rounding. */
function scaleOf({ _offset: start, _length: length, _m: slope, _b: intercept, type }) {
  const origin = start + intercept;
  return {
    start,
    length,
    toPixel:
      type === "log"
        ? (value) => origin + slope * Math.log10(value)
        : (value) => origin + slope * value,
  };
}

export class Plot {
  figure = null;
  layers = new Map();
  /** Traces that depend only on the sliders, such as a cursor. */
  marks = () => [];
  onZoom = null;
  /** The Plotly that drew it last. */
  library = null;
  #sketching = false;
  #queued = false;
  #size = "";
  #lineScale = 1;
  #resketch = null;

  constructor(panel, onLegend) {
    this.onLegend = onLegend;
    this.panel = panel;
    this.graph = panel.querySelector(".plot");
    this.overlay = svg("svg", { class: "sketch", "aria-hidden": "true" });
    this.graph.after(this.overlay);
    this.observer = new ResizeObserver(
      () => this.#measure() !== this.#size && !this.#sketching && this.draw(),
    );
    this.observer.observe(this.graph);
  }

  get axes() {
    const layout = this.graph._fullLayout;
    return layout && !this.figure?.layout.scene && layout.xaxis
      ? [layout.xaxis, layout.yaxis]
      : null;
  }

  get traces() {
    const flat = !this.figure.layout.scene;
    const layers = [...this.layers.values()]
      .flat()
      .filter((trace) => (trace.type !== "scatter3d") === flat);
    if (this.figure.heading) return this.figure.data;
    const everything = [...this.figure.data, ...layers, ...this.marks()];
    // Lines of any lane lie under every marker and label.
    const isAbove = (trace) => ["markers", "text"].includes(trace.mode);
    return [...everything.filter((trace) => !isAbove(trace)), ...everything.filter(isAbove)];
  }

  show(figure, dragging) {
    if (!this.panel.parentElement.matches(".plots")) this.panel.hidden = !figure.data;
    if (!figure.data) return;
    const shown = this.figure;
    this.figure = figure;
    if (dragging && shown?.layout.scene) figure.layout = shown.layout;
    if (figure.heading) this.panel.querySelector("h2").textContent = figure.heading;
    // A diagram's range widens when its parameter leaves it, and the cursor must stay in view.
    const widened =
      figure.parameters && String(figure.layout.xaxis.range) !== String(shown?.layout.xaxis?.range);
    this.draw(dragging && !figure.heading && !widened);
  }

  /** During a drag, sketch within the axes as they stand; otherwise have Plotly draw it all. */
  draw(dragging = false) {
    this.#sketching = dragging && Boolean(this.axes);
    if (this.#queued) return;
    this.#queued = true;
    queueMicrotask(() => {
      this.#queued = false;
      if (!this.figure || !this.graph.isConnected) return;
      const css = getComputedStyle(this.graph);
      // Reading a style makes the browser bring all of them up to date.
      if (!this.#sketching) this.#lineScale = Number(css.getPropertyValue("--line-scale"));
      const traces = this.traces.map((trace) => thickened(trace, this.#lineScale));
      const legend = this.panel.querySelector(".legend");
      if ((!this.#sketching || this.figure.parameters) && showLegend(legend, traces))
        this.onLegend(legend);
      if (this.#sketching) this.#sketch(traces);
      else this.#render(traces, css);
    });
  }

  /** The data coordinates under a pointer, or null outside the axes. */
  pointAt({ clientX, clientY }, clamped = false) {
    if (!this.axes) return null;
    const box = this.graph.getBoundingClientRect();
    const pixels = [clientX - box.left, clientY - box.top].map(
      (pixel, k) => pixel - this.axes[k]._offset,
    );
    const inside = pixels.map((pixel, k) => Math.max(0, Math.min(this.axes[k]._length, pixel)));
    if (!clamped && inside.some((pixel, k) => pixel !== pixels[k])) return null;
    return inside.map((pixel, k) => {
      const axis = this.axes[k];
      return { value: axis.p2c(pixel), perPixel: Math.abs(axis.p2c(pixel + 1) - axis.p2c(pixel)) };
    });
  }

  close() {
    this.observer.disconnect();
    this.library?.purge(this.graph);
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
    (this.#resketch ??= sketcher(this.overlay, axesOf))(traces);
    this.graph.data = traces;
    this.graph.classList.toggle("sketching", true);
    this.graph.classList.toggle("unshaded", !traces.some((trace) => trace.type === "heatmap"));
    this.#announce();
  }

  #render(traces, css) {
    this.#size = this.#measure();
    const [width, height] = [this.graph.clientWidth, this.graph.clientHeight];
    if (!width || !height) return;
    const kind = this.figure.layout.scene ? "spatial" : "flat";
    if (!libraries[kind]) return void loadPlotly(kind).then(() => this.draw());
    const fresh = this.library !== libraries[kind];
    if (fresh) this.library?.purge(this.graph);
    this.library = libraries[kind];
    const layout = { ...fullLayout(this.figure.layout, css), width, height };
    this.library.react(this.graph, resolved(traces, css), resolved(layout, css), CONFIG);
    if (fresh) this.graph.on("plotly_relayout", (change) => this.#zoomed(change));
    this.overlay.replaceChildren();
    this.#resketch = null;
    this.panel.classList.toggle("drawn", true);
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
