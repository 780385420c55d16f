// One plot: a figure from its lane, layers from other lanes, and marks that follow the sliders.

import { Painter } from "./canvas.mjs";
import { all, element, find } from "./dom.mjs";
import { showLegend } from "./legend.mjs";
import { fullLayout, resolved, thickened, withRoom } from "./style.mjs";

/** @import { Scale } from "./canvas.mjs" */

/** @typedef {"flat" | "spatial"} Kind */
/** @typedef {{ value: number, perPixel: number }} Reading A place along one axis. */

const CONFIG = {
  displayModeBar: false,
  doubleClick: false,
  showTips: false,
  showAxisDragHandles: false,
  typesetMath: false,
};

const SOURCES = {
  flat: new URL("../vendor/plotly-cartesian.min.js", import.meta.url).href,
  spatial: find(document, 'meta[name="plotly-3d"]').getAttribute("content"),
};
/** @type {Partial<Record<Kind, Promise<unknown>>>} */
const loading = {};
/** @type {Partial<Record<Kind, Plotly>>} */
const libraries = {};

/** Fetch it without running it, which would hold up Dash's start. */
export function prefetchPlotly() {
  document.head.append(element("link", { rel: "preload", as: "script", href: SOURCES.flat }));
}

/**
 * Plotly's 2D part loads with the first plot, and the whole of it only for a 3D view.
 * @param {Kind} kind
 */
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

/**
 * As the axis's own `c2p`, without its checks and rounding.
 * @param {PlotlyAxis} axis
 * @returns {Scale}
 */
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
  /** @type {Figure | null} */
  figure = null;
  /** @type {Map<string, Trace[]>} */
  layers = new Map();
  /**
   * Traces whose names begin with one of these are not drawn for now.
   * @type {string[]}
   */
  withheld = [];
  /**
   * The part of the horizontal axis that a veil leaves open.
   * @type {Interval | null}
   */
  unveiled = null;
  /**
   * Traces that depend only on the sliders, such as a cursor.
   * @type {() => Trace[]}
   */
  marks = () => [];
  /** @type {((ranges: (Interval | null)[]) => void) | null} */
  onZoom = null;
  /**
   * The Plotly that drew it last.
   * @type {Plotly | null}
   */
  library = null;
  #painting = false;
  #queued = false;
  #size = "";
  #lineScale = 1;
  /** @type {Painter | null} */
  #painter = null;

  /**
   * @param {HTMLElement} panel
   * @param {(legend: HTMLElement) => void} onLegend
   */
  constructor(panel, onLegend) {
    this.onLegend = onLegend;
    this.panel = panel;
    this.graph = /** @type {PlotlyGraph} */ (find(panel, ".plot"));
    this.canvas = element("canvas", { "aria-hidden": "true" });
    this.graph.after(this.canvas);
    this.observer = new ResizeObserver(
      () => this.#measure() !== this.#size && !this.#painting && this.draw(),
    );
    this.observer.observe(this.graph);
  }

  get axes() {
    const layout = this.graph._fullLayout;
    return layout?.xaxis && layout.yaxis && !this.figure?.layout.scene
      ? [layout.xaxis, layout.yaxis]
      : null;
  }

  get traces() {
    if (!this.figure) return [];
    const flat = !this.figure.layout.scene;
    const layers = [...this.layers.values()]
      .flat()
      .filter((trace) => (trace.type !== "scatter3d") === flat);
    /** @param {Trace[]} traces */
    const allowed = (traces) =>
      traces.filter(({ uid }) => !this.withheld.some((start) => uid.startsWith(start)));
    if (this.figure.heading) return allowed(this.figure.data);
    const everything = allowed([...this.figure.data, ...layers, ...this.marks()]);
    // Lines of any lane lie under every marker and label.
    /** @param {Trace} trace */
    const isAbove = ({ mode }) => mode === "markers" || mode === "text";
    return [...everything.filter((trace) => !isAbove(trace)), ...everything.filter(isAbove)];
  }

  /** @param {Figure | NoFigure} figure */
  show(figure, dragging = false) {
    this.panel.toggleAttribute("hidden", !figure.data);
    if (!figure.data) return;
    const shown = this.figure;
    this.figure = dragging && shown?.layout.scene ? { ...figure, layout: shown.layout } : figure;
    if (figure.heading) find(this.panel, "h2").textContent = figure.heading;
    // A diagram's range widens when its parameter leaves it, and the cursor must stay in view.
    // It narrows again only after the drag, since new axes cost several screen frames.
    const [[low, high], [left, right]] = [figure.layout.xaxis, this.axes?.[0]].map(
      (axis) => axis?.range ?? [NaN, NaN],
    );
    const widened = figure.parameters && !(left <= low && high <= right);
    this.draw(dragging && !figure.heading && !widened);
  }

  /** During a drag, paint within the axes as they stand; otherwise have Plotly draw it all. */
  draw(dragging = false) {
    this.#painting = dragging && Boolean(this.axes);
    if (this.#queued) return;
    this.#queued = true;
    queueMicrotask(() => {
      this.#queued = false;
      if (!this.figure || !this.graph.isConnected) return;
      const css = getComputedStyle(this.graph);
      // Reading a style makes the browser bring all of them up to date.
      if (!this.#painting) this.#lineScale = Number(css.getPropertyValue("--line-scale"));
      const traces = this.traces.map((trace) => thickened(trace, this.#lineScale));
      const legend = find(this.panel, ".legend");
      if ((!this.#painting || this.figure.parameters) && showLegend(legend, traces))
        this.onLegend(legend);
      if (this.#painting) this.#paint(traces);
      else this.#render(this.figure, traces, css);
    });
  }

  /**
   * The data coordinates under a pointer, or null outside the axes.
   * @param {MouseEvent} event
   * @returns {Reading[] | null}
   */
  pointAt({ clientX, clientY }, clamped = false) {
    const { axes } = this;
    if (!axes) return null;
    const box = this.graph.getBoundingClientRect();
    const pixels = [clientX - box.left, clientY - box.top].map(
      (pixel, k) => pixel - axes[k]._offset,
    );
    const lengths = [axes[0]._length, this.#bottom() - axes[1]._offset];
    const inside = pixels.map((pixel, k) => Math.max(0, Math.min(lengths[k], pixel)));
    if (!clamped && inside.some((pixel, k) => pixel !== pixels[k])) return null;
    return inside.map((pixel, k) => {
      const axis = axes[k];
      return { value: axis.p2c(pixel), perPixel: Math.abs(axis.p2c(pixel + 1) - axis.p2c(pixel)) };
    });
  }

  close() {
    this.observer.disconnect();
    this.library?.purge(this.graph);
  }

  /** Of the lowest strip, in pixels. */
  #bottom() {
    const layout = this.graph._fullLayout;
    const strips = Object.keys(layout ?? {}).flatMap(
      (key) => (/^yaxis\d*$/.test(key) && layout?.[`yaxis${key.slice(5)}`]) || [],
    );
    return Math.max(...strips.map((axis) => axis._offset + axis._length));
  }

  /** A veil covers what lies within the axes, so that their titles still say what is to come. */
  #placeVeil() {
    const [across] = this.axes ?? [];
    if (!across || !this.panel.matches(".veiled")) return;
    const ends = this.unveiled?.map((end) => across.c2p(end)) ?? [0, 0];
    const [from, to] = ends.map((pixel) => Math.max(0, Math.min(across._length, pixel)));
    const sizes = {
      left: across._offset,
      length: across._length,
      bottom: this.#bottom(),
      from,
      to,
    };
    for (const [name, pixels] of Object.entries(sizes))
      this.panel.style.setProperty(`--${name}`, `${pixels}px`);
    this.panel.dataset.covered = from > across._length - to ? "left" : "right";
  }

  #measure() {
    return `${this.graph.clientWidth}x${this.graph.clientHeight}`;
  }

  /** @param {Trace[]} traces */
  #paint(traces) {
    const layout = this.graph._fullLayout;
    /** @param {Trace} trace */
    const axesOf = (trace) => {
      const up = layout?.[`yaxis${trace.yaxis?.slice(1) ?? ""}`];
      return layout?.xaxis && up && [scaleOf(layout.xaxis), scaleOf(up)];
    };
    this.#painter ??= new Painter(this.canvas, [layout?.width ?? 1, layout?.height ?? 1], axesOf);
    this.#painter.paint(traces);
    this.graph.data = traces;
    this.graph.classList.toggle("painted", true);
    this.graph.classList.toggle("unshaded", !traces.some((trace) => trace.type === "heatmap"));
    this.#announce();
  }

  /**
   * @param {Figure} figure
   * @param {Trace[]} traces
   * @param {CSSStyleDeclaration} css
   */
  #render(figure, traces, css) {
    this.#size = this.#measure();
    const [width, height] = [this.graph.clientWidth, this.graph.clientHeight];
    if (!width || !height) return;
    const kind = figure.layout.scene ? "spatial" : "flat";
    const library = libraries[kind];
    if (!library) return void loadPlotly(kind).then(() => this.draw());
    const fresh = this.library !== library;
    if (fresh) this.library?.purge(this.graph);
    this.library = library;
    const layout = { ...fullLayout(withRoom(figure.layout, height, css), css), width, height };
    library.react(this.graph, resolved(traces, css), resolved(layout, css), CONFIG);
    if (fresh) this.graph.on("plotly_relayout", (change) => this.#zoomed(change));
    this.#painter = null;
    // A canvas that is stretched by a fraction of a pixel is blurred, and slow to put on screen.
    Object.assign(this.canvas.style, { width: `${width}px`, height: `${height}px` });
    for (const stripes of all(this.graph, '.scatterlayer [style*="url("]'))
      stripes.closest(".trace")?.classList.add("striped");
    this.panel.classList.toggle("drawn", true);
    this.graph.classList.remove("painted", "unshaded");
    this.graph.ariaLabel = figure.summary;
    this.#placeVeil();
    this.#announce();
  }

  #announce() {
    this.panel.dispatchEvent(new Event("plotted", { bubbles: true }));
  }

  /** @param {object} change */
  #zoomed(change) {
    /** @type {(Interval | null)[]} */
    const ranges = (this.axes ?? []).map((axis, k) =>
      `${"xy"[k]}axis.range[0]` in change
        ? [axis.r2c(axis.range[0]), axis.r2c(axis.range[1])]
        : null,
    );
    if (ranges.some(Boolean)) this.onZoom?.(ranges);
  }
}
