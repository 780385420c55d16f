// A slider with an exact-entry box and a reset.

import { dataOf, element, find } from "./dom.mjs";
import { tidy, written } from "./numbers.mjs";

/** @import { Store } from "./store.mjs" */

/** @typedef {HTMLInputElement & { edited?: boolean }} TextBox `edited` guards what was typed. */

const POSITIONS = 1000;
const FINE = 0.02;
/**
 * Shares of the range.
 * @type {Record<string, number>}
 */
const KEYS = {
  ArrowRight: 0.01,
  ArrowUp: 0.01,
  ArrowLeft: -0.01,
  ArrowDown: -0.01,
  PageUp: 0.1,
  PageDown: -0.1,
};

/**
 * How far along the track a value stands, from 0 to 1.
 * @param {number} value
 * @param {Interval} range
 * @param {boolean} log
 */
export function shareOf(value, [low, high], log) {
  const share = log
    ? Math.log(Math.max(value, 0) / low) / Math.log(high / low)
    : (value - low) / (high - low);
  return Math.max(0, Math.min(1, share));
}

/**
 * The value at a share of the track, with no more digits than `resolution`, also a share, needs.
 * @param {number} share
 * @param {number} resolution
 * @param {Interval} range
 * @param {boolean} log
 */
export function valueAt(share, resolution, [low, high], log) {
  if (share <= 0 || share >= 1) return share <= 0 ? low : high;
  const value = log ? low * (high / low) ** share : low + (high - low) * share;
  // The rounding coarsens only at powers of ten: anywhere else the value could step backwards.
  const slope = log ? 10 ** Math.floor(Math.log10(value)) * Math.log(high / low) : high - low;
  return Math.max(low, Math.min(high, tidy(value, slope * resolution)));
}

/**
 * A text box that proposes its text on Enter or on leaving it. Escape gives up the edit.
 * @param {string} label
 * @param {() => void} propose
 * @param {() => void} restore
 */
export function textBox(label, propose, restore) {
  const attributes = {
    type: "text",
    inputmode: "decimal",
    autocomplete: "off",
    spellcheck: "false",
    "aria-label": label,
  };
  /** @type {TextBox} */
  const box = element("input", attributes);
  box.addEventListener("input", () => (box.edited = true));
  box.addEventListener("change", propose);
  box.addEventListener("keydown", (event) => event.key === "Escape" && restore());
  return box;
}

export class Slider {
  /** @type {{ x: number, share: number } | null} */
  #fine = null;
  #signature = "";
  /** @type {Interval | null} */
  #followed = null;

  /**
   * @param {HTMLElement} root
   * @param {Store} store
   */
  constructor(root, store) {
    this.root = root;
    this.store = store;
    this.key = dataOf(root, "control");
    /** @type {SliderSpec} */
    this.spec = JSON.parse(dataOf(root, "spec"));
    this.default = this.spec.default ?? Infinity;
    /** @type {Interval} */
    this.range = [...this.spec.range];
    const { label, off, limits } = this.spec;
    this.track = element("input", {
      type: "range",
      min: 0,
      max: POSITIONS,
      step: 1,
      "aria-label": label,
    });
    this.box = textBox(
      `${label}, exact value`,
      () => this.#enter(),
      () => this.#restore(),
    );
    // A phone's number pad has no minus.
    if (limits[0] === null) this.box.inputMode = "text";
    this.reset = element("button", {
      class: "reset",
      title: "Reset",
      "aria-label": `Reset ${label}`,
    });
    find(root, ".inputs").append(this.track, this.box, this.reset);
    if (off) {
      this.off = element("input", { type: "checkbox" });
      this.off.addEventListener("change", () =>
        store.propose({ [this.key]: this.off?.checked ? "off" : written(this.spec.whenOn) }),
      );
      find(root, ".inputs").append(element("label", { class: "off" }, [this.off, off]));
    }
    this.reset.addEventListener("click", () => {
      this.range = [...(this.#followed ?? this.spec.range)];
      this.box.edited = false;
      store.set({ [this.key]: null });
    });
    this.#listenToTrack();
  }

  get value() {
    const text = this.store.settings.get(this.key);
    return text === undefined ? this.default : text === "off" ? Infinity : Number(text);
  }

  /**
   * The setting that gives this slider a value, held within what the model allows.
   * @param {number} value
   */
  setting(value) {
    const [least, most] = this.spec.limits;
    const allowed = Math.max(least ?? -Infinity, Math.min(most ?? Infinity, value));
    return { [this.key]: allowed === this.default ? null : written(allowed) };
  }

  /**
   * Take a range for the track, or with null go back to the slider's own.
   * @param {Interval | null} range
   */
  follow(range) {
    const usable = range && !(this.spec.log && range[0] <= 0) ? range : null;
    if (String(usable) === String(this.#followed)) return;
    this.#followed = usable;
    this.range = [...(usable ?? this.spec.range)];
    this.refresh();
  }

  refresh() {
    const value = this.value;
    if (Number.isFinite(value) && !(this.spec.log && value <= 0)) {
      this.range = [Math.min(this.range[0], value), Math.max(this.range[1], value)];
    }
    const text = Number.isFinite(value)
      ? written(Math.abs(value) >= 1e7 ? value.toExponential() : value)
      : "off";
    const share = this.#share;
    const invalid = this.store.problems.has(this.key);
    const signature = [text, share, this.range, invalid, this.box.edited].join();
    if (signature === this.#signature) return;
    this.#signature = signature;
    this.track.value = String(Math.round(share * POSITIONS));
    this.track.ariaValueText = text;
    this.track.title = this.range.map(written).join(" to ");
    this.track.style.setProperty("--share", String(share));
    if (!this.box.edited) this.box.value = text;
    this.box.ariaInvalid = String(invalid);
    this.reset.disabled = value === this.default && !invalid;
    if (this.off) this.off.checked = value === Infinity;
  }

  get #share() {
    return shareOf(this.value, this.range, this.spec.log);
  }

  /**
   * @param {number} share
   * @param {number} resolution
   * @param {boolean} dragging
   */
  #move(share, resolution, dragging) {
    this.box.edited = false;
    this.store.set(this.setting(valueAt(share, resolution, this.range, this.spec.log)), dragging);
  }

  #listenToTrack() {
    const { track, store } = this;
    track.addEventListener("input", () =>
      this.#move(Number(track.value) / POSITIONS, 4 / POSITIONS, true),
    );
    for (const name of ["change", "pointerup", "pointercancel", "blur"]) {
      track.addEventListener(name, () => {
        this.#fine = null;
        store.release();
      });
    }
    track.addEventListener("keydown", (event) => {
      if (!(event.key in KEYS) || event.altKey) return;
      event.preventDefault();
      const step = KEYS[event.key] * (event.shiftKey ? FINE : 1);
      this.#move(this.#share + step, Math.abs(step) / 2, false);
    });
    // With Shift the value follows the hand from where it stands, fifty times more slowly.
    track.addEventListener("pointerdown", (event) => {
      if (!event.shiftKey) return;
      event.preventDefault();
      track.setPointerCapture(event.pointerId);
      this.#fine = { x: event.clientX, share: this.#share };
    });
    track.addEventListener("mousedown", (event) => this.#fine && event.preventDefault());
    track.addEventListener("pointermove", (event) => {
      const perPixel = FINE / track.clientWidth;
      if (this.#fine)
        this.#move(this.#fine.share + (event.clientX - this.#fine.x) * perPixel, perPixel, true);
    });
  }

  async #enter() {
    const text = this.box.value;
    if ((await this.store.propose({ [this.key]: text })) && this.box.value === text)
      this.box.edited = false;
    this.refresh();
  }

  #restore() {
    this.box.edited = false;
    this.store.problems.delete(this.key);
    this.store.dispatchEvent(new Event("refused"));
  }
}
