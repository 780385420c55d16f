// A paper's page: joins the store, the controls, the lanes and the plots.

import { connectControls, showMessages } from "./controls.mjs";
import { connectData } from "./data.mjs";
import { all, fill } from "./dom.mjs";
import { connectExports } from "./exports.mjs";
import { connectGestures } from "./gestures.mjs";
import { connectHelp } from "./help.mjs";
import { FrameLane, SlowLane } from "./lanes.mjs";
import { connectLesson } from "./lesson.mjs";
import { connectPlayback } from "./playback.mjs";
import { loadPlotly, Plot } from "./plot.mjs";
import { connectPresentation, connectSharing } from "./sharing.mjs";
import { Slider } from "./slider.mjs";
import { Store } from "./store.mjs";
import { connectToolbar } from "./toolbar.mjs";

// Name, and whether it is too heavy to run during a drag.
const SLOW_LANES = {
  outlook: false,
  diagram: false,
  chart: false,
  lesson: false,
  basins: true,
  map: true,
  sensitivity: true,
  claims: true,
};
const WORDY_LANES = ["outlook", "lesson"];
const FEATURES = [
  connectHelp,
  connectGestures,
  connectToolbar,
  connectLesson,
  connectPlayback,
  connectExports,
  connectSharing,
  connectPresentation,
  connectData,
];
// Slots whose technical terms are explained.
const EXPLAINED = ["lesson", "notes", "equilibria", "cycles", "points", "claims"];

export class PaperPage {
  hold = {};
  through = [];
  /** By `data-action`; each is called with its button. */
  actions = {};
  /** By lane; each is called with every current reply. */
  listeners = {};
  #closing = new AbortController();
  signal = this.#closing.signal;
  #laneMessages = new Map();
  #changedAtRest = false;

  constructor(root, navigate, editor) {
    Object.assign(this, { root, navigate, editor, spec: JSON.parse(root.dataset.spec) });
    const store = (this.store = new Store(this.spec.path, this.signal));
    this.sliders = new Map(
      all(root, "[data-control]").map((node) => [node.dataset.control, new Slider(node, store)]),
    );
    this.plots = new Map(
      all(root, "[data-panel]").map((node) => [
        node.dataset.panel,
        new Plot(node, (legend) => this.explainTerms(legend)),
      ]),
    );
    this.refreshControls = connectControls(root, store);
    for (const connect of FEATURES) connect(this);
    this.fillSlots(this.spec.slots);
    root.addEventListener("click", ({ target }) => {
      const button = target.closest("[data-action]");
      this.actions[button?.dataset.action]?.(button);
      const settings = target.closest("[data-set]")?.dataset.set;
      if (settings) store.propose(Object.fromEntries(new URLSearchParams(settings)));
    });
    this.plotly = loadPlotly();

    this.frames = new FrameLane(
      () => this.#frameRequest(),
      (...answer) => this.#receiveFrame(...answer),
      this.signal,
    );
    this.lanes = Object.entries(SLOW_LANES).map(
      ([name, heavy]) =>
        new SlowLane(name, heavy, {
          receive: (reply, current) => this.#receiveSlow(name, reply, current),
          report: (status, text) => this.#report(name, status, text),
          wordy: WORDY_LANES.includes(name),
        }),
    );
    store.on("loaded", () => this.sliders.forEach((slider) => (slider.box.edited = false)));
    store.on("changed", () => this.#changed());
    store.on("refused", () => this.#refresh());
  }

  async load(followed) {
    if (!(await this.store.load()) || !followed) return;
    const { settings } = this.store;
    if (settings.has("page.tab") && !settings.has("lesson.step"))
      this.root.querySelector(".tabs").scrollIntoView();
    else scrollTo(0, 0);
  }

  close() {
    this.#closing.abort();
    this.lanes.forEach((lane) => lane.stop());
    this.plots.forEach((plot) => plot.close());
  }

  dialog(name) {
    return this.root.querySelector(`[data-dialog="${name}"]`);
  }

  redraw() {
    this.plots.forEach((plot) => plot.draw());
  }

  /** Show a message where `key` belongs, or withdraw it. */
  say(key, text) {
    this.#laneMessages.set(key, text);
    this.#showMessages();
  }

  /** A change at rest gets a full picture, even if a drag began before it could be asked for. */
  #frameRequest() {
    const dragging = this.store.dragging && !this.#changedAtRest;
    this.#changedAtRest = false;
    return { ...this.store.request, dragging, hold: this.hold };
  }

  #changed() {
    const { store, sliders } = this;
    const cursor = sliders.get("time.cursor");
    if (cursor) {
      const span = sliders.get("time.span").value;
      if (cursor.value > span) store.settings.set("time.cursor", String(span));
      cursor.range = [0, span];
    }
    this.#report("frame", "stale");
    this.#changedAtRest ||= !store.dragging;
    this.frames.request();
    if (store.dragging) sliders.forEach((slider) => slider.refresh());
    else this.#refresh();
    for (const plot of this.plots.values()) {
      if (plot.figure?.parameters && !plot.panel.closest("[hidden]")) plot.draw(store.dragging);
    }
  }

  #refresh() {
    this.sliders.forEach((slider) => slider.refresh());
    this.refreshControls();
    this.#showMessages();
    const figure = this.root.querySelector("[data-preset][aria-current]");
    this.root.querySelector(".figure-caption").textContent = figure?.title
      ? `${figure.textContent} — ${figure.title}`
      : "";
  }

  #showMessages() {
    const messages = new Map(
      [...this.#laneMessages, ...this.store.problems].filter(([, text]) => text),
    );
    // A run that fails is also reported at the slider that was moved last.
    const { lastKey } = this.store;
    if (messages.has("run") && this.sliders.has(lastKey) && !messages.has(lastKey))
      messages.set(lastKey, messages.get("run"));
    const signature = JSON.stringify([...messages, this.store.settings.get("page.tab")]);
    if (signature !== this.messageSignature) showMessages(this.root, messages);
    this.messageSignature = signature;
  }

  async #receiveFrame(reply, request, latest) {
    await this.plotly;
    if (reply.plots?.["phase-portrait"].layout.scene) await loadPlotly("spatial");
    if (this.signal.aborted) return;
    this.#laneMessages.set("frame", reply.error).set("run", reply.extra?.trouble);
    if (!reply.error) {
      const { hold, through, lanes, shown } = reply.extra;
      this.through = through;
      // A frame of a drag may have been asked for before the axes last changed.
      if (!request.dragging || !this.hold.strips) this.hold = hold;
      this.store.shown = shown;
      for (const lane of this.lanes) {
        // Cycles and basins of other values would be a wrong picture, so they go at once.
        const outdated = lane.want(lanes[lane.name], { ...request, hold });
        if (outdated && lane.name !== "diagram")
          this.plots.get("phase-portrait").layers.delete(lane.name);
        if (!lanes[lane.name]) this.#laneMessages.delete(lane.name);
      }
      for (const [name, figure] of Object.entries(reply.plots))
        this.plots.get(name).show(figure, request.dragging);
      this.fillSlots(reply.slots);
      this.listeners.frame(reply, request.dragging);
    }
    if (latest) this.#report("frame", reply.error ? "failed" : "idle");
    if (latest && !request.dragging) this.#refresh();
    else this.#showMessages();
  }

  #receiveSlow(name, reply, current) {
    this.say(name, reply.error);
    if (reply.error) return;
    for (const [plot, figure] of Object.entries(reply.plots))
      this.plots.get(plot).show(figure, this.store.dragging);
    for (const [target, traces] of Object.entries(current ? reply.layers : {})) {
      const plot = this.plots.get(target);
      const changed = traces.length || plot.layers.get(name)?.length;
      plot.layers.set(name, traces);
      if (changed) plot.draw(this.store.dragging);
    }
    this.fillSlots(reply.slots);
    if (current) this.listeners[name]?.(reply);
  }

  fillSlots(slots) {
    for (const [name, tree] of Object.entries(slots)) {
      const node = this.root.querySelector(`[data-slot="${name}"]`);
      if (node && fill(node, tree) && EXPLAINED.includes(name)) this.explainTerms(node);
    }
  }

  #report(lane, status, text = "") {
    for (const node of all(this.root, `[data-lane="${lane}"]`)) {
      if (node.dataset.status !== status) node.dataset.status = status;
      if (node.dataset.progress !== text) node.dataset.progress = text;
    }
  }
}
