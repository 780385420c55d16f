// A table of measurements: previewing it, mapping its columns, and fitting the model to it.

import { ask } from "./api.mjs";
import { element, find } from "./dom.mjs";
import { base64Of, filePicker } from "./files.mjs";

/** @import { Upload } from "./files.mjs" */
/** @import { PaperPage } from "./paper-page.mjs" */

const MAX_TABLE_BYTES = 2_000_000;
const PASTE_PAUSE_MS = 300;

/** @param {PaperPage} page */
function connectTable(page) {
  const { root, store, spec } = page;
  const mapping = find(root, ".mapping");
  let latest = 0;

  /**
   * @param {Upload} upload
   * @param {Extras["table"]} table
   */
  function showMapping(upload, { headers, columns }) {
    const selects = Object.entries({ t: "time", ...spec.labels }).map(([name, label]) => {
      const options = headers.map((header, k) => element("option", { value: k }, [header]));
      const select = element("select", { "data-column": name }, [
        element("option", { value: "" }, ["no column"]),
        ...options,
      ]);
      select.value = String(columns[name] ?? "");
      return { name, select, menu: element("label", { class: "menu" }, [label, select]) };
    });
    const chosen = () =>
      Object.fromEntries(
        selects
          .filter(({ select }) => select.value)
          .map(({ name, select }) => [name, Number(select.value)]),
      );
    for (const { select } of selects)
      select.addEventListener("change", () => read(upload, chosen()));
    mapping.replaceChildren(...selects.map(({ menu }) => menu));
  }

  /**
   * @param {Upload} upload
   * @param {Record<string, number> | null} columns
   */
  async function read(upload, columns = null) {
    const number = ++latest;
    const reply =
      upload.error !== undefined
        ? upload
        : await ask("table", { ...store.request, ...upload, columns }, page.signal);
    if (!reply || number !== latest) return;
    page.say("table", reply.error ?? reply.extra.problem);
    if (!reply.extra) return;
    page.fillSlots(reply.slots);
    if (!columns) showMapping(upload, reply.extra);
    if (reply.extra.settings) store.propose(reply.extra.settings);
  }

  const picker = filePicker(".csv,.tsv,.txt,.dat,.xlsx", MAX_TABLE_BYTES, read);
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

/** @param {PaperPage} page */
function connectFit(page) {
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
      return (await store.propose(reply.extra.estimates))
        ? "The sliders have moved to the fit. Undo puts them back."
        : "";
    }
  }

  page.actions.fit = async () => {
    if (running) return running.abort();
    running = new AbortController();
    [button.textContent, progress.textContent] = ["Stop", "Trying the first guess…"];
    const outcome = await fit(AbortSignal.any([running.signal, page.signal]));
    [button.textContent, progress.textContent, running] = ["Fit", outcome, null];
  };
  // A fit to values that have since been changed is no longer wanted.
  store.on("changed", () => store.lastKey !== "page.tab" && running?.abort());
}

/** @param {PaperPage} page */
export function connectData(page) {
  const mirror = page.plot("with-data");
  mirror.panel.hidden = true;
  mirror.onZoom = page.plot("time-series").onZoom;
  page.listeners.frame = ({ plots }, dragging) =>
    mirror.show(page.store.settings.has("data.table") ? plots["time-series"] : {}, dragging);
  connectTable(page);
  connectFit(page);
}
