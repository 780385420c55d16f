// A slider with an exact-entry box and a reset.

import { dataOf, element, find, update } from "./dom.mjs";
import { tidy, written } from "./numbers.mjs";

/** @import { Store } from "./store.mjs" */

/** @typedef {HTMLInputElement & { edited?: boolean }} TextBox `edited` guards what was typed. */

const POSITIONS = 1000;
// A drag moves between stops, about a pixel apart, so that its frames can be kept and shared.
const FEWEST_STOPS = 120;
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
 * The values that a drag can take, in order: round ones, the ends, and the default.
 * @param {Interval} range
 * @param {boolean} log
 * @param {number} usual
 */
export function stopsOf(range, log, usual) {
  const [low, high] = range;
  const longest = (high - low) / FEWEST_STOPS;
  const decade = 10 ** Math.floor(Math.log10(longest));
  const step = decade * ([5, 2].find((times) => times * decade <= longest * (1 + 1e-9)) ?? 1);
  const count = log ? 1.5 * FEWEST_STOPS : Math.ceil((high - low) / step) + 1;
  const values = Array.from({ length: count }, (_, k) =>
    log
      ? valueAt(k / count, 1 / count, range, log)
      : Number(((Math.floor(low / step) + k) * step).toPrecision(12)),
  );
  const inside = [...values, usual].filter((value) => low < value && value < high);
  return [...new Set([low, ...inside, high])].sort((a, b) => a - b);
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

/** @param {string} text */
const numberOf = (text) => (text === "off" ? Infinity : Number(text));

/** @param {number} value */
const textOf = (value) =>
  Number.isFinite(value) ? written(Math.abs(value) >= 1e7 ? value.toExponential() : value) : "off";

export class Slider {
  /** @type {{ x: number, share: number } | null} */
  #fine = null;
  #signature = "";
  /** @type {Interval | null} */
  #followed = null;
  #stops = { range: "", values: [0] };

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
    if ((limits[0] ?? -1) < 0) this.box.inputMode = "text";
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
    return text === undefined ? this.default : numberOf(text);
  }

  /** The value that the plots show, which in a drag can be a little behind the hand's. */
  get pictured() {
    const { dragging, behind, shown } = this.store;
    return dragging && !behind && shown[this.key] ? numberOf(shown[this.key]) : this.value;
  }

  get isFine() {
    return this.#fine !== null;
  }

  get stops() {
    if (this.#stops.range !== String(this.range)) {
      const values = stopsOf(this.range, this.spec.log, this.default).map((x) => this.#allowed(x));
      this.#stops = { range: String(this.range), values: [...new Set(values)] };
    }
    return this.#stops.values;
  }

  /** Its place among the stops. */
  nearestStop(share = this.#share) {
    const gaps = this.stops.map((x) => Math.abs(shareOf(x, this.range, this.spec.log) - share));
    return Math.max(gaps.indexOf(Math.min(...gaps)), 0);
  }

  /**
   * The setting that gives this slider a value, held within what the model allows.
   * @param {number} value
   */
  setting(value) {
    const allowed = this.#allowed(value);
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
    const text = textOf(this.pictured);
    const share = this.#share;
    const invalid = this.store.problems.has(this.key);
    const signature = [text, share, this.range, invalid, this.box.edited].join();
    if (signature === this.#signature) return;
    this.#signature = signature;
    update(this.track, {
      value: String(Math.round(share * POSITIONS)),
      ariaValueText: textOf(value),
      title: this.range.map(written).join(" to "),
    });
    this.track.style.setProperty("--share", String(share));
    update(this.box, {
      value: this.box.edited ? this.box.value : text,
      ariaInvalid: String(invalid),
    });
    update(this.reset, { disabled: value === this.default && !invalid });
    if (this.off) this.off.checked = value === Infinity;
  }

  /** @param {number} value */
  #allowed(value) {
    const [least, most] = this.spec.limits;
    return Math.max(least ?? -Infinity, Math.min(most ?? Infinity, value));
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
    track.addEventListener("input", () => {
      this.box.edited = false;
      store.set(this.setting(this.stops[this.nearestStop(Number(track.value) / POSITIONS)]), true);
    });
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
