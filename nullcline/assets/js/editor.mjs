// The equation editor. Valid text becomes the page's model; text with an error changes nothing.

import { ask } from "./api.mjs";
import { element, fill } from "./dom.mjs";
import { filePicker } from "./files.mjs";

const PREVIEW_AFTER_MS = 120;
const APPLY_AFTER_MS = 350;
const MAX_MODEL_BYTES = 200_000;

export class Editor {
  #page = null;
  #base = {};
  #applied = false;
  #timer = 0;
  #asking = null;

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
    this.message = root.querySelector(".message");
    const picker = filePicker(".toml,.ode", MAX_MODEL_BYTES, (upload) => this.#openFile(upload));
    root.querySelector(".source").append(this.text, picker);
    this.text.addEventListener("input", () => this.#after(PREVIEW_AFTER_MS, () => this.#check()));
    const actions = {
      "open-model": () => picker.click(),
      "download-model": () => this.#page.actions["save-scenario"]({ dataset: { format: "toml" } }),
      "close-editor": () => (root.hidden = true),
    };
    root.addEventListener("click", ({ target }) => actions[target.dataset.action]?.());
  }

  open(page, focus = true) {
    // Text that was left unfinished is still there on reopening.
    if (page !== this.#page || !this.text.value) this.#load(page);
    this.root.hidden = false;
    if (!focus) return;
    scrollTo(0, 0);
    this.text.focus();
  }

  /** The page has been replaced: by an edit, or by a link, a file or Back. */
  follow(page, byEditor, blank) {
    if (byEditor && page) this.#page = page;
    else if (page?.spec.source && (blank || !this.root.hidden)) this.open(page, false);
    else this.root.hidden = true;
  }

  #load(page) {
    this.#after(0, () => {});
    this.#page = page;
    this.#base = { base_path: page.spec.path, base_source: page.spec.source };
    this.#applied = false;
    this.text.value = page.spec.text;
    this.#show("", page.spec.slots.equations, "");
  }

  /** Forget whatever was under way, and do this instead. */
  #after(ms, act) {
    clearTimeout(this.#timer);
    this.#asking?.abort();
    this.#timer = setTimeout(act, ms);
  }

  #show(problem, preview, sliders) {
    this.message.textContent = problem;
    this.text.ariaInvalid = Boolean(problem);
    if (!preview) return;
    fill(this.root.querySelector(".preview"), preview);
    this.root.querySelector(".sliders").textContent = sliders;
  }

  async #check() {
    const { store } = this.#page;
    this.#asking = new AbortController();
    await store.idle;
    const reply = await ask(
      "edit",
      { ...store.request, ...this.#base, text: this.text.value },
      this.#asking.signal,
    );
    if (!reply) return;
    const problem = reply.error ?? reply.extra.problem;
    if (problem) return this.#show(problem);
    this.#show("", reply.slots.preview, reply.extra.sliders);
    this.#after(APPLY_AFTER_MS, () => {
      // A stretch of typing is one step of the history.
      this.navigate(reply.extra.address, { replace: this.#applied, byEditor: true });
      this.#applied = true;
    });
  }

  async #openFile(upload) {
    const reply = upload.error ? upload : await ask("open", { path: "model", ...upload });
    if (reply.error) this.#show(reply.error);
    else this.navigate(reply.extra.address);
  }
}
