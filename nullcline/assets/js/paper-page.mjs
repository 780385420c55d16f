// A paper's page: joins the store, the controls, the lanes and the plots.

import { connectChance } from "./chance.mjs";
import { cleared, connectControls, showMessages } from "./controls.mjs";
import { connectData } from "./data.mjs";
import { all, closest, dataOf, fill, find, required } from "./dom.mjs";
import { Drag } from "./drag.mjs";
import { connectExports } from "./exports.mjs";
import { connectZoomFollowing } from "./follow-zoom.mjs";
import { connectGestures } from "./gestures.mjs";
import { connectHelp } from "./help.mjs";
import { FrameLane, SlowLane } from "./lanes.mjs";
import { connectLesson } from "./lesson.mjs";
import { connectPlayback } from "./playback.mjs";
import { loadPlotly, Plot } from "./plot.mjs";
import { connectPresentation } from "./presentation.mjs";
import { connectSharing } from "./sharing.mjs";
import { Slider } from "./slider.mjs";
import { connectStage } from "./stage.mjs";
import { Store } from "./store.mjs";
import { connectToolbar } from "./toolbar.mjs";

/** @import { Editor } from "./editor.mjs" */
/** @import { Status } from "./lanes.mjs" */
/** @import { Navigate } from "./router.mjs" */

/** @type {SlowLaneName[]} */
const SLOW_LANES = [
  "outlook",
  "diagram",
  "chart",
  "lesson",
  "working",
  "basins",
  "map",
  "sensitivity",
  "claims",
  "tipping",
  "ramp",
  "noise",
  "risk",
];
// Too heavy to run during a drag.
const HEAVY_LANES = ["basins", "map", "sensitivity", "claims", "tipping", "risk"];
// These give a quick preview during a drag, and drop their long work when one begins.
const PREVIEWING_LANES = ["noise"];
const WORDY_LANES = ["outlook", "lesson"];
const FEATURES = [
  connectStage,
  connectZoomFollowing,
  connectHelp,
  connectGestures,
  connectToolbar,
  connectLesson,
  connectPlayback,
  connectExports,
  connectSharing,
  connectPresentation,
  connectData,
  connectChance,
];
// Settings that decide which of the places for a message are in view.
const PLACES = ["page.tab", "page.plots", "page.mode"];
// Slots whose technical terms are explained.
const EXPLAINED = ["lesson", "notes", "equilibria", "cycles", "points", "claims", "jacobian"];

export class PaperPage {
  /** @type {Hold} */
  hold = {};
  /** @type {Numbers} */
  through = [];
  /**
   * By `data-action`; each is called with its button.
   * @type {Record<string, (button: HTMLElement) => void>}
   */
  actions = {};
  /**
   * By lane; each is called with every current reply.
   * @type {{ frame?: (reply: Answer<Extras["frame"]>, dragging: boolean) => void }
   *   & Partial<Record<SlowLaneName, (reply: Answer<SlowExtra>) => void>>}
   */
  listeners = {};
  /**
   * Set by `connectHelp`.
   * @type {(node: Node, seen?: Set<number>) => void}
   */
  explainTerms = () => {};
  /**
   * Show an equilibrium's working. Set by `connectStage`.
   * @type {(selection: string) => Promise<unknown>}
   */
  select = async () => {};
  #closing = new AbortController();
  signal = this.#closing.signal;
  /** @type {Map<string, string | undefined>} */
  #laneMessages = new Map();
  #messageSignature = "";
  #changedAtRest = false;
  /**
   * By plot, where its cursor was last drawn.
   * @type {Map<Plot, string>}
   */
  #cursors = new Map();
  /** @type {Map<string, HTMLElement[]>} */
  #found = new Map();

  /**
   * @param {HTMLElement} root
   * @param {Navigate} navigate
   * @param {Editor} editor
   */
  constructor(root, navigate, editor) {
    this.root = root;
    this.navigate = navigate;
    this.editor = editor;
    /** @type {PageSpec} */
    this.spec = JSON.parse(dataOf(root, "spec"));
    const store = new Store(this.spec.path, this.signal);
    this.store = store;
    this.sliders = new Map(
      all(root, "[data-control]").map((node) => [dataOf(node, "control"), new Slider(node, store)]),
    );
    this.plots = new Map(
      all(root, "[data-panel]:has(.plot)").map((node) => [
        dataOf(node, "panel"),
        new Plot(node, (legend) => this.explainTerms(legend)),
      ]),
    );
    this.refreshControls = connectControls(root, store);
    for (const connect of FEATURES) connect(this);
    this.fillSlots(this.spec.slots);
    root.addEventListener("click", ({ target }) => {
      const button = closest(target, "[data-action]");
      if (button) this.actions[dataOf(button, "action")]?.(button);
      const { set, clears } = closest(target, "[data-set]")?.dataset ?? {};
      if (set)
        store.propose({ ...Object.fromEntries(new URLSearchParams(set)), ...cleared(clears) });
    });
    this.plotly = loadPlotly();

    this.drag = new Drag(this);
    this.frames = new FrameLane(
      () => this.#frameRequest(),
      (...answer) => this.#receiveFrame(...answer),
      this.signal,
      (request, reply) => this.drag.kept.keep(request, reply),
    );
    this.lanes = SLOW_LANES.map(
      (name) =>
        new SlowLane(name, HEAVY_LANES.includes(name), {
          receive: (reply, current) => this.#receiveSlow(name, reply, current),
          report: (status, text) => this.report(name, status, text),
          rest: () => this.drag.ahead.fetch(),
          wordy: WORDY_LANES.includes(name),
          previews: PREVIEWING_LANES.includes(name),
        }),
    );
    store.on("loaded", () => {
      for (const slider of this.sliders.values()) slider.box.edited = false;
    });
    store.on("changed", () => this.#changed());
    store.on("refused", () => this.#refresh());
    store.on("waiting", () => {
      root.dataset.status = store.waiting ? "stale" : "idle";
    });
  }

  /** @param {boolean} followed */
  async load(followed) {
    if (!(await this.store.load()) || !followed) return;
    const { settings } = this.store;
    if (settings.has("page.tab") && this.store.shown["page.focus"] === "none")
      find(this.root, ".tabs").scrollIntoView();
    else scrollTo(0, 0);
  }

  close() {
    this.#closing.abort();
    this.drag.end();
    for (const lane of this.lanes) lane.stop();
    for (const plot of this.plots.values()) plot.close();
  }

  /** Whether the axes are about to change. */
  get framing() {
    return this.#changedAtRest || this.frames.framing;
  }

  /** @param {string} name */
  dialog(name) {
    return /** @type {HTMLDialogElement} */ (find(this.root, `[data-dialog="${name}"]`));
  }

  /** @param {string} name */
  plot(name) {
    return required(this.plots.get(name), `plot ${name}`);
  }

  /** @param {string} name */
  slider(name) {
    return required(this.sliders.get(name), `slider ${name}`);
  }

  redraw() {
    for (const plot of this.plots.values()) plot.draw();
  }

  /**
   * Show a message where `key` belongs, or withdraw it.
   * @param {string} key
   * @param {string} [text]
   */
  say(key, text) {
    this.#laneMessages.set(key, text);
    this.#showMessages();
  }

  /** A change at rest gets a full picture, even if a drag began before it could be asked for. */
  #frameRequest() {
    const dragging = this.store.dragging && !this.#changedAtRest;
    this.#changedAtRest = false;
    return dragging ? this.drag.request() : { ...this.store.request, dragging };
  }

  #changed() {
    const { store, sliders } = this;
    const cursor = sliders.get("time.cursor");
    if (cursor) {
      const span = this.slider("time.span").value;
      if (cursor.value > span) store.settings.set("time.cursor", String(span));
      cursor.range = [0, span];
    }
    if (store.dragging) this.drag.follow();
    else {
      this.drag.end();
      this.report("frame", "stale");
      this.#changedAtRest = true;
      this.frames.request();
      this.#refresh();
    }
    this.showValues();
  }

  /** On the sliders, and as the cursors of the diagram and the map. */
  showValues() {
    const { dragging, settings } = this.store;
    for (const [key, slider] of this.sliders) {
      // A drag moves only sliders that have a setting, or had one until it reached their default.
      if (!dragging || settings.has(key) || !slider.reset.disabled) slider.refresh();
    }
    for (const plot of this.plots.values()) {
      const cursor = plot.figure?.parameters?.map((name) => this.slider(name).pictured).join();
      if (cursor === undefined || plot.panel.closest("[hidden]")) continue;
      if (!dragging || cursor !== this.#cursors.get(plot)) plot.draw(dragging);
      this.#cursors.set(plot, cursor);
    }
  }

  #refresh() {
    for (const slider of this.sliders.values()) slider.refresh();
    this.refreshControls();
    this.#showMessages();
  }

  #showMessages() {
    /** @type {Map<string, string>} */
    const messages = new Map();
    for (const [key, text] of [...this.#laneMessages, ...this.store.problems])
      if (text) messages.set(key, text);
    // A run that fails is also reported at the slider that was moved last.
    const { lastKey } = this.store;
    const trouble = messages.get("run");
    if (trouble && this.sliders.has(lastKey) && !messages.has(lastKey))
      messages.set(lastKey, trouble);
    const signature = JSON.stringify([...messages, ...PLACES.map((key) => this.store.shown[key])]);
    if (signature !== this.#messageSignature) showMessages(this.root, messages);
    this.#messageSignature = signature;
  }

  /**
   * @param {Reply<"frame">} reply
   * @param {ApiRequest} request
   * @param {boolean} latest
   */
  async #receiveFrame(reply, request, latest) {
    await this.plotly;
    if (reply.plots?.["phase-portrait"].layout?.scene) await loadPlotly("spatial");
    if (this.signal.aborted) return;
    this.#laneMessages.set("frame", reply.error).set("run", reply.extra?.trouble);
    if (reply.extra) {
      const { hold, through, lanes, shown } = reply.extra;
      this.through = through ?? [];
      // A frame of a drag may have been asked for before the axes last changed.
      if (!request.dragging || !this.hold.strips) this.hold = hold;
      // An older frame would put back the plots of the last step or figure.
      if (latest && !request.dragging) this.store.show(shown);
      else if (request.dragging || this.store.dragging) this.store.shown = shown;
      for (const [name, plot] of this.plots) {
        const changed = plot.layers.delete("marks") || name in reply.layers;
        if (name in reply.layers) plot.layers.set("marks", reply.layers[name]);
        if (changed) plot.draw(request.dragging);
      }
      for (const lane of this.lanes) {
        // Cycles and basins of other values would be a wrong picture, so they go at once.
        const outdated = lane.want(lanes[lane.name], { ...request, hold });
        if (outdated && lane.name !== "diagram")
          this.plot("phase-portrait").layers.delete(lane.name);
        if (!lanes[lane.name]) this.#laneMessages.delete(lane.name);
      }
      for (const [name, figure] of Object.entries(reply.plots))
        this.plot(name).show(figure, request.dragging);
      this.fillSlots(reply.slots);
      this.listeners.frame?.(reply, Boolean(request.dragging));
    }
    if (this.store.dragging) {
      if (reply.extra) this.drag.drawn(latest);
      this.showValues();
    }
    this.drag.ahead.fetch();
    if (latest) this.report("frame", reply.error ? "failed" : "idle");
    if (latest && !request.dragging) this.#refresh();
    else this.#showMessages();
  }

  /**
   * @param {SlowLaneName} name
   * @param {Reply<SlowLaneName>} reply
   * @param {boolean} current
   */
  #receiveSlow(name, reply, current) {
    this.say(name, reply.error);
    if (!reply.extra) return;
    // A card for another step, or the chart of another figure, would be worse than none.
    if (!current && !this.store.dragging) return;
    for (const [plot, figure] of Object.entries(reply.plots))
      this.plot(plot).show(figure, this.store.dragging);
    for (const [target, traces] of Object.entries(current ? reply.layers : {})) {
      const plot = this.plot(target);
      const changed = traces.length || plot.layers.get(name)?.length;
      plot.layers.set(name, traces);
      if (changed) plot.draw(this.store.dragging);
    }
    this.fillSlots(reply.slots);
    if (current) this.listeners[name]?.(reply);
  }

  /**
   * During a drag each is looked for only once, unless a slot has brought new ones.
   * @param {"slot" | "lane"} kind
   * @param {string} name
   */
  #nodes(kind, name) {
    const selector = `[data-${kind}="${name}"]`;
    if (!this.store.dragging) this.#found.clear();
    const nodes = this.#found.get(selector) ?? all(this.root, selector);
    this.#found.set(selector, nodes);
    return nodes;
  }

  /** @param {Record<string, Tree>} slots */
  fillSlots(slots) {
    for (const [name, tree] of Object.entries(slots)) {
      for (const node of this.#nodes("slot", name)) {
        if (!fill(node, tree)) continue;
        this.#found.clear();
        if (EXPLAINED.includes(name)) this.explainTerms(node);
      }
    }
  }

  /**
   * @param {string} lane
   * @param {Status} status
   */
  report(lane, status, text = "") {
    for (const node of this.#nodes("lane", lane)) {
      if (node.dataset.status !== status) node.dataset.status = status;
      if (node.dataset.progress !== text) node.dataset.progress = text;
    }
  }
}
