// The equation editor. Valid text becomes the page's model; text with an error changes nothing.

import { ask } from "./api.mjs";
import { build, closest, element, fill, find } from "./dom.mjs";
import { saveScenario } from "./exports.mjs";
import { filePicker } from "./files.mjs";

/** @import { Upload } from "./files.mjs" */
/** @import { PaperPage } from "./paper-page.mjs" */
/** @import { Navigate } from "./router.mjs" */

const PREVIEW_AFTER_MS = 120;
const APPLY_AFTER_MS = 350;
const MAX_MODEL_BYTES = 200_000;

export class Editor {
  /** @type {PaperPage | null} */
  #page = null;
  #base = {};
  #applied = false;
  #timer = 0;
  /** @type {AbortController | null} */
  #asking = null;

  /**
   * @param {HTMLElement} root
   * @param {Navigate} navigate
   */
  constructor(root, navigate) {
    this.root = root;
    this.navigate = navigate;
    const attributes = {
      spellcheck: "false",
      autocapitalize: "off",
      wrap: "off",
      "aria-label": "Equations",
      "aria-describedby": "editor-rules",
    };
    this.text = element("textarea", attributes);
    this.message = find(root, ".message");
    this.readings = find(root, ".readings");
    const picker = filePicker(MAX_MODEL_BYTES, (upload) => this.#openFile(upload));
    find(root, ".source").append(this.text, picker);
    this.text.addEventListener("input", () => this.#changed());
    const gallery = /** @type {HTMLSelectElement} */ (find(root, ".gallery"));
    gallery.addEventListener("change", () => {
      if (gallery.value) navigate(gallery.value);
      gallery.value = "";
    });
    /** @type {Record<string, () => void>} */
    const actions = {
      "open-model": () => picker.click(),
      "download-model": () => this.#page && saveScenario(this.#page, "toml"),
      "close-editor": () => (root.hidden = true),
    };
    root.addEventListener("click", ({ target }) =>
      actions[closest(target, "[data-action]")?.dataset.action ?? ""]?.(),
    );
  }

  /** @param {PaperPage} page */
  open(page, focus = true) {
    // Text that was left unfinished is still there on reopening.
    if (page !== this.#page || !this.text.value) this.#load(page);
    this.root.hidden = false;
    if (!focus) return;
    scrollTo(0, 0);
    this.text.focus();
  }

  /**
   * The page has been replaced: by an edit, or by a link, a file or Back.
   * @param {PaperPage | null} page
   * @param {boolean} byEditor
   * @param {boolean} blank
   */
  follow(page, byEditor, blank) {
    if (byEditor && page) this.#page = page;
    else if (page?.spec.source && (blank || !this.root.hidden)) this.open(page, false);
    else this.root.hidden = true;
  }

  /** @param {PaperPage} page */
  #load(page) {
    this.#after(0, () => {});
    this.#page = page;
    this.#base = { base_path: page.spec.path, base_source: page.spec.source };
    this.#applied = false;
    this.text.value = page.spec.text;
    this.#show("", page.spec.slots.equations);
  }

  /**
   * Forget whatever was under way, and do this instead.
   * @param {number} ms
   * @param {() => void} act
   */
  #after(ms, act) {
    clearTimeout(this.#timer);
    this.#asking?.abort();
    this.#timer = setTimeout(act, ms);
  }

  #changed() {
    // Each holds a whole text, and would undo what has been typed since.
    this.readings.replaceChildren();
    this.#after(PREVIEW_AFTER_MS, () => this.#check());
  }

  /** @param {string} text */
  #rewrite(text) {
    this.text.focus();
    this.text.select();
    // Nothing else keeps the text area's own Undo.
    document.execCommand("insertText", false, text);
    if (this.text.value !== text) this.text.value = text;
    this.#changed();
  }

  /** @param {TypedReading[]} readings */
  #offer(readings) {
    for (const { label, content, text } of readings) {
      const button = element("button", { type: "button", "aria-label": label }, build(content));
      button.addEventListener("click", () => this.#rewrite(text));
      this.readings.append(button);
    }
  }

  /**
   * @param {string} problem
   * @param {Tree} [preview]
   */
  #show(problem, preview, summary = "") {
    this.message.textContent = problem;
    this.readings.replaceChildren();
    this.text.ariaInvalid = String(Boolean(problem));
    if (!preview) return;
    fill(find(this.root, ".preview"), preview);
    find(this.root, ".sliders").textContent = summary;
  }

  async #check() {
    if (!this.#page) return;
    const { store } = this.#page;
    this.#asking = new AbortController();
    await store.idle;
    const reply = await ask(
      "edit",
      { ...store.request, ...this.#base, text: this.text.value },
      this.#asking.signal,
    );
    if (!reply) return;
    if (reply.error !== undefined) return this.#show(reply.error);
    if (reply.extra.problem !== undefined) {
      this.#show(reply.extra.problem);
      return this.#offer(reply.extra.readings);
    }
    const { address, summary } = reply.extra;
    this.#show("", reply.slots.preview, summary);
    this.#after(APPLY_AFTER_MS, () => {
      // A stretch of typing is one step of the history.
      this.navigate(address, { replace: this.#applied, byEditor: true });
      this.#applied = true;
    });
  }

  /** @param {Upload} upload */
  async #openFile(upload) {
    const reply =
      upload.error !== undefined ? upload : await ask("open", { path: "model", ...upload });
    if (!reply) return;
    if (reply.extra) return this.navigate(reply.extra.address);
    this.#show(reply.error);
    if (upload.error !== undefined || !/\.txt$/i.test(upload.name ?? "")) return;
    const typed = await ask("edit", { path: "model", ...upload });
    if (typed?.extra?.problem !== undefined) this.#rewrite(typed.extra.text);
  }
}
