// What clicks, drags and zooms in the plots mean.

import { required } from "./dom.mjs";
import { tidy, written, writtenRange } from "./numbers.mjs";

/** @import { PaperPage } from "./paper-page.mjs" */
/** @import { Plot, Reading } from "./plot.mjs" */
/** @import { Store } from "./store.mjs" */

const CLICK_PIXELS = 5;
const GRAB_PIXELS = 7;

/** @param {Reading} reading */
const rounded = ({ value, perPixel }) => tidy(value, perPixel);

/**
 * Plotly reports clicks only on data, so any press that ends where it began counts here.
 * @param {Plot} plot
 * @param {(point: Reading[]) => void} act
 */
export function onClick(plot, act) {
  plot.graph.addEventListener("pointerdown", (down) => {
    const point = down.button === 0 && plot.pointAt(down);
    if (!point) return;
    const ended = new AbortController();
    /** @param {PointerEvent} up */
    const finish = (up) => {
      ended.abort();
      const still = Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < CLICK_PIXELS;
      // After Plotly has finished with the same release.
      if (still && up.type === "pointerup") setTimeout(() => act(point));
    };
    for (const name of /** @type {const} */ (["pointerup", "pointercancel"]))
      addEventListener(name, finish, { signal: ended.signal });
  });
}

/**
 * The setting that adds the current start to the kept ones.
 * @param {PaperPage} page
 */
export function keepingRun(page) {
  const { store, spec } = page;
  const start = spec.variables.map((name) => written(page.slider(name).value)).join(",");
  const kept =
    store.settings
      .get("phase.kept")
      ?.split(";")
      .filter((other) => other !== start) ?? [];
  return { "phase.kept": [...kept, start].slice(-spec.maxKept).join(";") };
}

/**
 * The selection for the equilibrium whose mark lies at a point, if one does.
 * @param {Plot} plot
 * @param {Reading[]} point
 */
function equilibriumAt(plot, [across, up]) {
  const marks = plot.traces.flatMap(({ x, y, customdata = [] }) =>
    customdata.map((selection, k) => ({
      selection,
      pixels: Math.hypot((x[k] - across.value) / across.perPixel, (y[k] - up.value) / up.perPixel),
    })),
  );
  // The last is drawn on top.
  return marks.findLast(({ pixels }) => pixels < GRAB_PIXELS)?.selection;
}

/**
 * @param {Plot} plot
 * @param {PaperPage} page
 */
function connectPhasePortrait(plot, page) {
  const { store, spec } = page;
  onClick(plot, (point) => {
    const selection = equilibriumAt(plot, point);
    if (selection) return void page.select(selection);
    const names = store.shown["phase.plane"].split(",");
    const start = spec.variables.map((name, i) => {
      const side = names.indexOf(name);
      return page
        .slider(name)
        .setting(side < 0 ? Number(page.through[i].toPrecision(4)) : rounded(point[side]));
    });
    store.set(Object.assign({}, ...start, keepingRun(page)));
  });
  plot.onZoom = (ranges) => {
    const axes = required(plot.axes, "axes");
    store.propose({
      "phase.zoom": ranges.map((range, k) => writtenRange(range ?? axes[k].range)).join(","),
    });
  };
}

/**
 * A click sets the sliders of the plot's parameters; a drag that starts on the cursor moves it.
 * @param {Plot} plot
 * @param {PaperPage} page
 */
function connectParameters(plot, page) {
  const { store } = page;
  const own = () => (plot.figure?.parameters ?? []).map((name) => page.slider(name));
  /** @type {(point: Reading[]) => Changes} */
  const settings = (point) =>
    Object.assign({}, ...own().map((slider, k) => slider.setting(rounded(point[k]))));
  /** @param {PointerEvent} event */
  const onCursor = (event) => {
    const point = plot.pointAt(event);
    return (
      point &&
      own().every(
        (slider, k) => Math.abs(slider.value - point[k].value) < GRAB_PIXELS * point[k].perPixel,
      )
    );
  };
  onClick(plot, (point) => own().length && store.set(settings(point)));
  const frame = required(plot.graph.parentElement, "frame round a plot");
  let grabbed = false;
  frame.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || event.pointerType === "touch" || !onCursor(event)) return;
    event.preventDefault();
    frame.setPointerCapture(event.pointerId);
    grabbed = true;
  });
  frame.addEventListener("pointermove", (event) => {
    const point = grabbed && plot.pointAt(event, true);
    if (point) store.set(settings(point), true);
    else frame.classList.toggle("grabbable", Boolean(onCursor(event)));
  });
  frame.addEventListener("lostpointercapture", () => {
    if (grabbed) store.release();
    grabbed = false;
  });
  plot.marks = () =>
    cursor(
      plot.figure?.layout ?? {},
      own().map((slider) => slider.pictured),
    );
}

/**
 * @param {Layout} layout
 * @param {number[]} values
 * @returns {Trace[]}
 */
export function cursor(layout, values) {
  const { xaxis, yaxis } = layout;
  if (!xaxis || !yaxis) return [];
  /** @param {Axis} axis */
  const ends = ({ type, range }) => range.map((end) => (type === "log" ? 10 ** end : end));
  const inside = values.every((value, k) => {
    const [low, high] = ends([xaxis, yaxis][k]);
    return value >= low - 1e-9 * Math.abs(low) && value <= high + 1e-9 * Math.abs(high);
  });
  const name = inside ? "now" : "now: outside this range";
  /** @type {Omit<BaseScatter, "x" | "y">} */
  const shared = { uid: "cursor", type: "scatter", hoverinfo: "skip", showlegend: true, name };
  if (values.length === 1) {
    const strips = Object.entries(layout).filter(([key]) => key.startsWith("yaxis"));
    return strips.map(([key, axis], k) => ({
      ...shared,
      ...(k && { uid: `cursor-${k}`, showlegend: false, yaxis: key.replace("axis", "") }),
      mode: "lines",
      x: [values[0], values[0]],
      y: ends(axis),
      line: { color: "var(--ink)", width: 1.3, dash: "solid" },
    }));
  }
  const marker = {
    symbol: "circle",
    size: 13,
    color: "var(--now)",
    line: { color: "var(--ink)", width: 1.6 },
  };
  return [
    { ...shared, mode: "markers", x: [values[0]], y: [values[1]], marker, cliponaxis: false },
  ];
}

/**
 * @param {Plot} plot
 * @param {Store} store
 * @param {string[]} keys
 */
function zoomsInto(plot, store, keys) {
  plot.onZoom = (ranges) =>
    store.propose(
      Object.fromEntries(
        keys.flatMap((key, k) => (ranges[k] ? [[key, writtenRange(ranges[k])]] : [])),
      ),
    );
}

/** @param {PaperPage} page */
export function connectGestures(page) {
  const { plots, store } = page;
  connectPhasePortrait(page.plot("phase-portrait"), page);
  zoomsInto(page.plot("time-series"), store, ["series.zoom"]);
  for (const [name, keys] of Object.entries({
    bifurcation: ["diagram.range", "diagram.zoom"],
    "regime-map": ["map.across-range", "map.up-range"],
  })) {
    if (!plots.has(name)) continue;
    connectParameters(page.plot(name), page);
    zoomsInto(page.plot(name), store, keys);
  }
}
