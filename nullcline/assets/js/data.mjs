// A table of measurements: previewing it, mapping its columns, and fitting the model to it.

import { ask } from "./api.mjs";
import { element, find } from "./dom.mjs";
import { base64Of, filePicker } from "./files.mjs";

/** @import { Upload } from "./files.mjs" */
/** @import { PaperPage } from "./paper-page.mjs" */

const MAX_TABLE_BYTES = 2_000_000;
const PASTE_PAUSE_MS = 300;
const BAND_SETTINGS = ["data.table", "fit.scale", "fit.free", "fit.intervals"];

/** @param {PaperPage} page */
function connectTable(page) {
  const { root, store } = page;
  const mapping = find(root, ".mapping");
  let latest = 0;
  /** @type {Upload | null} */
  let plotted = null;

  /**
   * @param {Upload} upload
   * @param {Settings} answers
   * @param {Question[]} questions
   */
  function showQuestions(upload, answers, questions) {
    const focused = mapping.querySelector(":focus")?.getAttribute("data-column");
    const menus = questions.map(({ key, label, options, answer }) => {
      const items = options.map(([value, text]) => element("option", { value }, [text]));
      const select = element("select", { "data-column": key }, items);
      select.value = answer;
      select.addEventListener("change", () => {
        answers[key] = select.value;
        read(upload, answers);
      });
      return { key, select, menu: element("label", { class: "menu" }, [label, select]) };
    });
    mapping.replaceChildren(...menus.map(({ menu }) => menu));
    menus.find(({ key }) => key === focused)?.select.focus();
  }

  /**
   * @param {Upload} upload
   * @param {Settings} answers Only the user's own. The server guesses the rest anew.
   */
  async function read(upload, answers = {}) {
    const number = ++latest;
    const reply =
      upload.error !== undefined
        ? upload
        : await ask("table", { ...store.request, ...upload, columns: answers }, page.signal);
    if (!reply || number !== latest) return;
    page.say("table", reply.error ?? reply.extra.problem);
    if (!reply.extra) return;
    page.fillSlots(reply.slots);
    showQuestions(upload, answers, reply.extra.questions);
    if (reply.extra.settings) {
      plotted = upload;
      store.propose(reply.extra.settings);
    } else if (plotted === upload) {
      // The plots would otherwise contradict the menus.
      store.propose({ "data.table": null });
    }
  }

  const picker = filePicker(MAX_TABLE_BYTES, read);
  const paste = element("textarea", {
    rows: 3,
    wrap: "off",
    placeholder: "Or paste cells here",
    "aria-label": "Paste a table",
  });
  let timer = 0;
  paste.addEventListener("input", () => {
    clearTimeout(timer);
    const send = async () =>
      read({ name: "The pasted text", file: await base64Of(new Blob([paste.value])) });
    if (paste.value.trim()) timer = setTimeout(send, PASTE_PAUSE_MS);
  });
  find(root, ".paste").append(picker, paste);
  page.actions["open-table"] = () => picker.click();
  page.actions["example-table"] = () => read({});
}

/** The band of the last fit. It is shown only while the data and the values are that fit's. */
class Band {
  /** @type {Record<string, Trace>} */
  #traces = {};
  #fitted = "";

  /** @param {PaperPage} page */
  constructor(page) {
    this.page = page;
    page.store.on("changed", () => this.update());
  }

  get #values() {
    const own = [...this.page.store.settings].filter(
      ([key]) => !key.includes(".") || BAND_SETTINGS.includes(key),
    );
    return JSON.stringify(own.sort());
  }

  /** @param {Record<string, Trace>} traces By variable, for the values as they now stand. */
  keep(traces) {
    this.#traces = traces;
    this.#fitted = this.#values;
    this.update();
  }

  update() {
    const { page } = this;
    const holds = Object.keys(this.#traces).length && this.#values === this.#fitted;
    const layer = (holds ? (page.hold.strips ?? []) : []).flatMap((strip, k) =>
      strip
        .filter((name) => Object.hasOwn(this.#traces, name))
        .map((name) => ({ ...this.#traces[name], yaxis: k ? `y${k + 1}` : "y" })),
    );
    for (const plot of [page.plot("time-series"), page.plot("with-data")]) {
      if (!layer.length && !plot.layers.get("band")?.length) continue;
      plot.layers.set("band", layer);
      plot.draw(page.store.dragging);
    }
  }
}

/**
 * @param {PaperPage} page
 * @param {Band} band
 */
function connectFit(page, band) {
  const { root, store } = page;
  const [button, progress] = ["[data-action=fit]", ".fit-progress"].map((selector) =>
    find(root, selector),
  );
  /** @type {AbortController | null} */
  let running = null;
  page.plot("residuals").panel.hidden = true;

  /** @param {AbortSignal} signal */
  async function fit(signal) {
    await store.idle;
    const request = store.request;
    for (let stage = 0; ; stage++) {
      const reply = await ask("fit", { ...request, stage }, signal);
      if (!reply) return "Stopped. The sliders are as they were.";
      page.say("fit", reply.error);
      if (!reply.extra) return "";
      page.fillSlots(reply.slots);
      page.plot("residuals").show(reply.plots.residuals, false);
      progress.textContent = reply.pending;
      if (reply.pending) continue;
      running = null;
      if (!(await store.propose(reply.extra.estimates))) return "";
      band.keep(reply.extra.bands);
      return "The sliders have moved to the fit. Undo puts them back.";
    }
  }

  page.actions.fit = async () => {
    if (running) return running.abort();
    running = new AbortController();
    [button.textContent, progress.textContent] = ["Stop", "Trying the first guess…"];
    const outcome = await fit(running.signal);
    [button.textContent, progress.textContent, running] = ["Fit", outcome, null];
  };
  page.signal.addEventListener("abort", () => running?.abort());
  // A fit to values that have since been changed is no longer wanted.
  store.on("changed", () => store.lastKey !== "page.tab" && running?.abort());
}

/** @param {PaperPage} page */
export function connectData(page) {
  const mirror = page.plot("with-data");
  mirror.panel.hidden = true;
  mirror.onZoom = page.plot("time-series").onZoom;
  const band = new Band(page);
  page.listeners.frame = ({ plots }, dragging) => {
    mirror.show(page.store.settings.has("data.table") ? plots["time-series"] : {}, dragging);
    // The variables may have moved to other strips.
    band.update();
  };
  connectTable(page);
  connectFit(page, band);
}
