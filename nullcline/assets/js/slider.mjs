// A slider with an exact-entry box and a reset.

import { element } from "./dom.mjs";
import { tidy, written } from "./numbers.mjs";

const POSITIONS = 1000;
const FINE = 0.02;
// Shares of the range.
const KEYS = {
  ArrowRight: 0.01,
  ArrowUp: 0.01,
  ArrowLeft: -0.01,
  ArrowDown: -0.01,
  PageUp: 0.1,
  PageDown: -0.1,
};

/** A text box that proposes its text on Enter or on leaving it. Escape gives up the edit. */
export function textBox(label, propose, restore) {
  const attributes = {
    type: "text",
    inputmode: "decimal",
    autocomplete: "off",
    spellcheck: "false",
    "aria-label": label,
  };
  const box = element("input", attributes);
  box.addEventListener("input", () => (box.edited = true));
  box.addEventListener("change", propose);
  box.addEventListener("keydown", (event) => event.key === "Escape" && restore());
  return box;
}

export class Slider {
  #fine = null;

  constructor(root, store) {
    this.root = root;
    this.store = store;
    this.key = root.dataset.control;
    this.spec = JSON.parse(root.dataset.spec);
    this.spec.default ??= Infinity;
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
    root.querySelector(".inputs").append(this.track, this.box, this.reset);
    if (off) {
      this.off = element("input", { type: "checkbox" });
      this.off.addEventListener("change", () =>
        store.propose({ [this.key]: this.off.checked ? "off" : written(this.spec.whenOn) }),
      );
      root.querySelector(".inputs").append(element("label", { class: "off" }, [this.off, off]));
    }
    this.reset.addEventListener("click", () => {
      this.range = [...this.spec.range];
      this.box.edited = false;
      store.set({ [this.key]: null });
    });
    this.#listenToTrack();
  }

  get value() {
    const text = this.store.settings.get(this.key);
    return text === undefined ? this.spec.default : text === "off" ? Infinity : Number(text);
  }

  /** The setting that gives this slider a value, held within what the model allows. */
  setting(value) {
    const [least, most] = this.spec.limits;
    const allowed = Math.max(least ?? -Infinity, Math.min(most ?? Infinity, value));
    return { [this.key]: allowed === this.spec.default ? null : written(allowed) };
  }

  refresh() {
    const value = this.value;
    if (Number.isFinite(value) && !(this.spec.log && value <= 0)) {
      this.range = [Math.min(this.range[0], value), Math.max(this.range[1], value)];
    }
    const text = Number.isFinite(value)
      ? written(Math.abs(value) >= 1e7 ? value.toExponential() : value)
      : "off";
    const share = Math.max(0, Math.min(1, this.#shareOf(value)));
    const invalid = this.store.problems.has(this.key);
    const signature = [text, share, invalid, this.box.edited].join();
    if (signature === this.signature) return;
    this.signature = signature;
    this.track.value = Math.round(share * POSITIONS);
    this.track.ariaValueText = text;
    this.track.title = this.range.map(written).join(" to ");
    this.track.style.setProperty("--share", share);
    if (!this.box.edited) this.box.value = text;
    this.box.ariaInvalid = invalid;
    this.reset.disabled = value === this.spec.default && !invalid;
    if (this.off) this.off.checked = value === Infinity;
  }

  #shareOf(value) {
    const [low, high] = this.range;
    return this.spec.log
      ? Math.log(Math.max(value, 0) / low) / Math.log(high / low)
      : (value - low) / (high - low);
  }

  #valueAt(share, resolution) {
    const [low, high] = this.range;
    if (share <= 0 || share >= 1) return share <= 0 ? low : high;
    const value = this.spec.log ? low * (high / low) ** share : low + (high - low) * share;
    const slope = this.spec.log ? value * Math.log(high / low) : high - low;
    return Math.max(low, Math.min(high, tidy(value, slope * resolution)));
  }

  #move(share, resolution, dragging) {
    this.box.edited = false;
    this.store.set(this.setting(this.#valueAt(share, resolution)), dragging);
  }

  #listenToTrack() {
    const { track, store } = this;
    track.addEventListener("input", () => this.#move(track.value / POSITIONS, 4 / POSITIONS, true));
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
      this.#move(
        Math.max(0, Math.min(1, this.#shareOf(this.value))) + step,
        Math.abs(step) / 2,
        false,
      );
    });
    // With Shift the value follows the hand from where it stands, fifty times more slowly.
    track.addEventListener("pointerdown", (event) => {
      if (!event.shiftKey) return;
      event.preventDefault();
      track.setPointerCapture(event.pointerId);
      this.#fine = { x: event.clientX, share: Math.max(0, Math.min(1, this.#shareOf(this.value))) };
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
