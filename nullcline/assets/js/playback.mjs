// Play moves the state along its run; Sweep moves a parameter across the diagram.
// For users who ask for reduced motion, each press takes one still step instead.

import { all, closest, required } from "./dom.mjs";
import { tidy } from "./numbers.mjs";

/** @import { PaperPage } from "./paper-page.mjs" */

const SECONDS = 12;
const STILL_STEPS = 12;

/**
 * @param {{ x: Numbers, y: Numbers }} line
 * @param {number} time
 */
export function valueAt({ x, y }, time) {
  const k = Math.max(
    1,
    x.findIndex((each) => each >= time),
  );
  return time > x[x.length - 1]
    ? NaN
    : y[k - 1] + ((y[k] - y[k - 1]) * (time - x[k - 1])) / (x[k] - x[k - 1] || 1);
}

/**
 * @param {string} uid
 * @param {number[]} x
 * @param {number[]} y
 * @param {Partial<BaseScatter>} [more]
 * @returns {MarkerTrace}
 */
function dots(uid, x, y, more) {
  const marker = {
    symbol: "circle",
    size: 12,
    color: "var(--now)",
    line: { color: "var(--ink)", width: 1.6 },
  };
  return { uid, type: "scatter", mode: "markers", x, y, marker, hoverinfo: "skip", ...more };
}

/** @param {PaperPage} page */
export function connectPlayback(page) {
  const { root, store, sliders, spec } = page;
  const [series, portrait, diagram] = ["time-series", "phase-portrait", "bifurcation"].map((name) =>
    page.plot(name),
  );
  const still = matchMedia("(prefers-reduced-motion: reduce)");
  /** @type {{ button: HTMLElement, frame: number } | null} */
  let running = null;
  /** @type {Record<string, number>} */
  let shares = {};

  /**
   * @param {number} share
   * @param {boolean} moving
   */
  function markState(share, moving) {
    const { data, layout } = required(series.figure, "time series");
    const [from, to] = required(layout.xaxis, "time axis").range;
    const time = from + share * (to - from);
    const lines = spec.variables.map((name) =>
      required(
        data.find((trace) => trace.uid === `series-${name}`),
        `line of ${name}`,
      ),
    );
    const state = Object.fromEntries(
      spec.variables.map((name, k) => [name, valueAt(lines[k], time)]),
    );
    series.layers.set(
      "play",
      spec.variables.map((name, k) =>
        dots(`playing-${name}`, [time], [state[name]], { yaxis: lines[k].yaxis }),
      ),
    );
    const [x, y = 0, z] = store.shown["phase.plane"].split(",").map((name) => state[name]);
    portrait.layers.set("play", [
      dots("playing", [x], [y], z === undefined ? {} : { type: "scatter3d", z: [z] }),
    ]);
    const shown = spec.variables.filter((name) =>
      [name, "all-species"].includes(store.shown["diagram.show"]),
    );
    const value = sliders.get(store.shown["diagram.vary"])?.value ?? NaN;
    diagram.layers.set(
      "play",
      shown.flatMap((name, k) => {
        // Each variable's entry in the legend lies in its strip.
        const key = diagram.figure?.data.find(({ uid }) => uid === `key-of-${name}`);
        if (!key && shown.length > 1) return [];
        return dots(k ? `playing-${name}` : "playing", [value], [state[name]], {
          yaxis: key?.yaxis,
        });
      }),
    );
    for (const plot of [series, portrait, diagram]) plot.draw(moving);
    const cursor = sliders.get("time.cursor");
    if (cursor) store.set(cursor.setting(tidy(time, (to - from) / 500)), moving);
  }

  /**
   * @param {number} share
   * @param {boolean} moving
   */
  function sweep(share, moving) {
    const [low, high] = store.shown["diagram.range"].split(":").map(Number);
    const log = diagram.figure?.layout.xaxis?.type === "log";
    const value = log ? low * (high / low) ** share : low + share * (high - low);
    const rounded = Math.max(low, Math.min(high, tidy(value, (log ? value : high - low) / 500)));
    store.set(page.slider(store.shown["diagram.vary"]).setting(rounded), moving);
  }

  function stop() {
    if (!running) return;
    cancelAnimationFrame(running.frame);
    running.button.ariaPressed = "false";
    running = null;
    store.release();
    for (const plot of [series, portrait, diagram]) plot.draw();
  }

  function forget() {
    stop();
    shares = {};
    for (const plot of [series, portrait, diagram]) if (plot.layers.delete("play")) plot.draw();
  }

  /** @type {(name: string, show: typeof sweep) => (button: HTMLElement) => void} */
  const player = (name, show) => (button) => {
    const wasRunning = running?.button === button;
    const from = shares[name] < 1 ? shares[name] : 0;
    stop();
    if (wasRunning || !series.figure) return;
    if (!(name in shares)) forget();
    if (still.matches) {
      shares[name] = Math.min(1, from + 1 / STILL_STEPS);
      return show(shares[name], false);
    }
    const began = performance.now();
    const tick = () => {
      shares[name] = Math.min(1, from + (performance.now() - began) / 1000 / SECONDS);
      show(shares[name], true);
      if (running && shares[name] < 1) running.frame = requestAnimationFrame(tick);
      else stop();
    };
    running = { button, frame: requestAnimationFrame(tick) };
    button.ariaPressed = "true";
  };
  page.actions.play = player("play", markState);
  page.actions.sweep = player("sweep", sweep);
  for (const button of all(root, "[data-action=play], [data-action=sweep]"))
    button.ariaPressed = "false";

  // Anything else that the user does ends the animation, and its dot would be out of date.
  /** @param {Event} event */
  const interrupt = (event) => {
    if (event instanceof KeyboardEvent && ["Tab", "Shift"].includes(event.key)) return;
    if (!closest(event.target, "[data-action=play], [data-action=sweep]")) forget();
  };
  for (const name of ["pointerdown", "keydown"]) root.addEventListener(name, interrupt, true);
  store.on("loaded", forget);
  page.signal.addEventListener("abort", () => running && cancelAnimationFrame(running.frame));
}
