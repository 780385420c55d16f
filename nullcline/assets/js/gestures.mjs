// What clicks, drags and zooms in the plots mean.

import { tidy, written, writtenRange } from "./numbers.mjs";

const CLICK_PIXELS = 5;
const GRAB_PIXELS = 7;

const rounded = ({ value, perPixel }) => tidy(value, perPixel);

/** Plotly reports clicks only on data, so any press that ends where it began counts here. */
function onClick(plot, act) {
  plot.graph.addEventListener("pointerdown", (down) => {
    const point = down.button === 0 && plot.pointAt(down);
    if (!point) return;
    const ended = new AbortController();
    const finish = (up) => {
      ended.abort();
      const still = Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < CLICK_PIXELS;
      // After Plotly has finished with the same release.
      if (still && up.type === "pointerup") setTimeout(() => act(point));
    };
    for (const name of ["pointerup", "pointercancel"])
      addEventListener(name, finish, { signal: ended.signal });
  });
}

/** The setting that adds the current start to the kept ones. */
export function keepingRun({ store, sliders, spec }) {
  const start = spec.variables.map((name) => written(sliders.get(name).value)).join(",");
  const kept =
    store.settings
      .get("phase.kept")
      ?.split(";")
      .filter((other) => other !== start) ?? [];
  return { "phase.kept": [...kept, start].slice(-spec.maxKept).join(";") };
}

function connectPhasePortrait(plot, page) {
  const { store, sliders, spec } = page;
  onClick(plot, (point) => {
    const names = store.shown["phase.plane"].split(",");
    const start = spec.variables.map((name, i) => {
      const side = names.indexOf(name);
      return sliders
        .get(name)
        .setting(side < 0 ? Number(page.through[i].toPrecision(4)) : rounded(point[side]));
    });
    store.set(Object.assign({}, ...start, keepingRun(page)));
  });
  plot.onZoom = (ranges) =>
    store.propose({
      "phase.zoom": ranges.map((range, k) => writtenRange(range ?? plot.axes[k].range)).join(","),
    });
}

/** A click sets the sliders of the plot's parameters; a drag that starts on the cursor moves it. */
function connectParameters(plot, { store, sliders }) {
  const own = () => (plot.figure?.parameters ?? []).map((name) => sliders.get(name));
  const settings = (point) =>
    Object.assign({}, ...own().map((slider, k) => slider.setting(rounded(point[k]))));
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
  const frame = plot.graph.parentElement;
  let grabbed = false;
  frame.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || event.pointerType === "touch" || !onCursor(event)) return;
    event.preventDefault();
    frame.setPointerCapture(event.pointerId);
    grabbed = true;
  });
  frame.addEventListener("pointermove", (event) => {
    if (grabbed) store.set(settings(plot.pointAt(event, true)), true);
    else frame.classList.toggle("grabbable", Boolean(onCursor(event)));
  });
  frame.addEventListener("lostpointercapture", () => {
    if (grabbed) store.release();
    grabbed = false;
  });
  plot.marks = () => cursor(plot, own());
}

function cursor(plot, sliders) {
  const values = sliders.map((slider) => slider.value);
  const [across, up] = [plot.figure.layout.xaxis, plot.figure.layout.yaxis].map(({ type, range }) =>
    range.map((end) => (type === "log" ? 10 ** end : end)),
  );
  const inside = values.every((value, k) => {
    const [low, high] = [across, up][k];
    return value >= low - 1e-9 * Math.abs(low) && value <= high + 1e-9 * Math.abs(high);
  });
  const name = inside ? "now" : "now: outside this range";
  const shared = { uid: "cursor", type: "scatter", hoverinfo: "skip", showlegend: true, name };
  if (values.length === 1) {
    return [
      {
        ...shared,
        mode: "lines",
        x: [values[0], values[0]],
        y: up,
        line: { color: "var(--accent)", width: 1.6, dash: "solid" },
      },
    ];
  }
  const marker = {
    symbol: "circle",
    size: 13,
    color: "var(--accent)",
    line: { color: "var(--paper)", width: 2 },
  };
  return [
    { ...shared, mode: "markers", x: [values[0]], y: [values[1]], marker, cliponaxis: false },
  ];
}

function zoomsInto(plot, store, keys) {
  plot.onZoom = (ranges) =>
    store.propose(
      Object.fromEntries(
        keys.flatMap((key, k) => (ranges[k] ? [[key, writtenRange(ranges[k])]] : [])),
      ),
    );
}

export function connectGestures(page) {
  const { plots, store } = page;
  connectPhasePortrait(plots.get("phase-portrait"), page);
  zoomsInto(plots.get("time-series"), store, ["series.zoom"]);
  for (const [name, keys] of [
    ["bifurcation", ["diagram.range", "diagram.zoom"]],
    ["regime-map", ["map.across-range", "map.up-range"]],
  ]) {
    if (!plots.has(name)) continue;
    connectParameters(plots.get(name), page);
    zoomsInto(plots.get(name), store, keys);
  }
}
