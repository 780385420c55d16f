// Which frame a drag shows. It is always one that was computed for the number beside the slider.

import { Ahead } from "./ahead.mjs";
import { KeptFrames, split } from "./kept.mjs";
import { written } from "./numbers.mjs";
import { writeQuery } from "./store.mjs";

/** @import { Hand } from "./ahead.mjs" */
/** @import { PaperPage } from "./paper-page.mjs" */
/** @import { Slider } from "./slider.mjs" */

// A hand that has not moved on after this long has stopped.
const STILL_MS = 50;
// After so long without a new picture, the number follows the hand and the plots fade.
const PATIENCE_MS = 400;

/** @type {(key: string, value: number) => string} */
const endingOf = (key, value) => `&${writeQuery([[key, written(value)]])}`;

/** @type {WeakMap<number[], string[]>} */
const knownEndings = new WeakMap();

/** @param {Slider} slider */
function endingsOf({ key, stops }) {
  const endings = knownEndings.get(stops) ?? stops.map((value) => endingOf(key, value));
  knownEndings.set(stops, endings);
  return endings;
}

export class Drag {
  kept = new KeptFrames();
  /** @type {Slider | null} */
  #pointedAt = null;
  #heading = 1;
  /** @type {{ request: ApiRequest, value: number } | null} */
  #last = null;
  #onTrack = true;
  #caughtUp = true;
  #stillTimer = 0;
  #patienceTimer = 0;

  /** @param {PaperPage} page */
  constructor(page) {
    this.page = page;
    this.ahead = new Ahead(
      this.kept,
      () => this.#hand(),
      () => this.#caughtUp || this.#recall(),
      page.signal,
    );
    for (const slider of page.sliders.values()) {
      slider.track.addEventListener("pointerenter", () => {
        this.#pointedAt = slider;
        this.ahead.fetch();
      });
      slider.track.addEventListener("pointerleave", () => (this.#pointedAt = null));
    }
  }

  /**
   * Written in one way however the settings came about, so that a class shares its frames.
   * @returns {ApiRequest}
   */
  request(slider = this.page.slider(this.page.store.lastKey)) {
    const { store, hold } = this.page;
    const others = [...store.settings].filter(([key]) => key !== slider.key).sort();
    const query = writeQuery(others) + endingOf(slider.key, slider.value);
    return { path: store.path, query, dragging: true, hold };
  }

  /** The hand has moved. */
  follow() {
    const { page } = this;
    const [{ value }, request] = [page.slider(page.store.lastKey), this.request()];
    const last = this.#last;
    if (request.query === last?.request.query) return;
    this.#last = { request, value };
    this.#heading = (last && Math.sign(value - last.value)) || this.#heading;
    // On a map the hand moves two sliders at once, and no stop of either lies ahead of it.
    this.#onTrack = !last || split(last.request).base === split(request).base;
    this.#caughtUp = false;
    this.#catchUp();
    if (!this.#caughtUp) {
      page.report("frame", "stale");
      this.#patienceTimer ||= setTimeout(() => this.#fallBehind(true), PATIENCE_MS);
    }
    this.ahead.fetch();
  }

  /** The hand has let go, or something else has changed. */
  end() {
    clearTimeout(this.#stillTimer);
    this.#last = null;
    this.drawn(true);
  }

  /** @param {boolean} latest Whether that frame was the last one wanted. */
  drawn(latest) {
    clearTimeout(this.#patienceTimer);
    this.#patienceTimer = latest ? 0 : setTimeout(() => this.#fallBehind(true), PATIENCE_MS);
    if (!latest) return;
    this.#caughtUp = true;
    this.#fallBehind(false);
  }

  /** @param {boolean} behind */
  #fallBehind(behind) {
    const { store, root, signal } = this.page;
    if (behind === store.behind || signal.aborted || (behind && !store.dragging)) return;
    store.behind = behind;
    root.classList.toggle("behind", behind);
    if (store.dragging) this.page.showValues();
  }

  #catchUp() {
    clearTimeout(this.#stillTimer);
    if (!this.#recall()) this.page.frames.request();
  }

  /**
   * Draws the hand's own frame if it is kept, or else that of the last kept stop that it passed.
   * Says whether it found either.
   */
  #recall() {
    const { store, frames, framing } = this.page;
    if (framing) return false;
    const [slider, request] = [this.page.slider(store.lastKey), this.request()];
    const [from, to] = [Number(store.shown[slider.key]), slider.value];
    const passed = slider.stops.filter((value) => (value - from) * (to - value) > 0);
    const kept = this.kept.trackOf(request).frames;
    for (const value of [to, ...(from < to ? passed.reverse() : passed)]) {
      const ending = endingOf(slider.key, value);
      const reply = kept.get(ending);
      if (!reply) continue;
      clearTimeout(this.#stillTimer);
      this.#caughtUp = value === to;
      // While kept frames keep up with the hand, its own would be overtaken before it came.
      if (!this.#caughtUp) this.#stillTimer = setTimeout(() => this.#catchUp(), STILL_MS);
      frames.offer(reply, { ...request, query: split(request).base + ending }, this.#caughtUp);
      return true;
    }
    return false;
  }

  /** @returns {Hand | null} */
  #hand() {
    const { store, framing, hold } = this.page;
    const slider = store.dragging
      ? this.page.slider(store.lastKey)
      : (this.#pointedAt ?? this.#likeliest());
    if (!slider || framing || !hold.strips) return null;
    if (store.dragging && (slider.isFine || !this.#onTrack)) return null;
    return {
      request: this.request(slider),
      endings: endingsOf(slider),
      stop: slider.nearestStop(),
      heading: store.dragging ? this.#heading : 0,
      guessed: !store.dragging && slider !== this.#pointedAt,
    };
  }

  /** On a page at rest: the slider that was moved last, or else the diagram's. */
  #likeliest() {
    const { store, sliders, lanes } = this.page;
    const sparing = document.hidden || navigator.connection?.saveData;
    if (sparing || lanes.some((lane) => lane.busy)) return undefined;
    return [store.lastKey, store.shown["diagram.vary"], ...sliders.keys()]
      .map((key) => sliders.get(key))
      .find((slider) => slider?.track.offsetParent && Number.isFinite(slider.value));
  }
}
