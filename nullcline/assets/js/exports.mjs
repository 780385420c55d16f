// Plots as SVG, PNG and CSV, and the scenario as a file.

import { ask } from "./api.mjs";
import { copyable } from "./copying.mjs";
import { all, dataOf, element, find } from "./dom.mjs";
import { save } from "./files.mjs";
import { pngOf, svgOf } from "./pictures.mjs";
import { unescaped } from "./style.mjs";

/** @import { PaperPage } from "./paper-page.mjs" */
/** @import { Plot } from "./plot.mjs" */

const WAIT_MS = 100;
const DECORATION =
  /^(arrows|run-arrows|key-|band-|stripes-|under-|mark-|selected|head-|(ghost-)?cursor|time-cursor|playing|zero|data-path|phase-line)/;

/**
 * A spreadsheet would run text that begins like a formula.
 * @param {string | number} value
 */
function cell(value) {
  if (typeof value !== "string") return Number.isFinite(value) ? String(value) : "";
  return `"${value.replace(/^(?=\s*[=+\-@])/, "'").replaceAll('"', '""')}"`;
}

/** @param {Axis} [axis] */
const titleOf = (axis) =>
  unescaped(axis?.title?.text.replace(/<sub>/g, "_").replace(/<[^>]*>/g, "") ?? "");

/** @param {GridTrace} trace */
function gridRows(trace) {
  // A regime map is given by the edges of its cells.
  /** @type {(values: Numbers, k: number, count: number) => number} */
  const centre = (values, k, count) =>
    values.length > count ? (values[k] + values[k + 1]) / 2 : values[k];
  /** @param {number} z */
  const named = (z) => trace.meta?.names[z] ?? z;
  return trace.z.flatMap((row, j) =>
    Array.from(row, (z, i) => [
      trace.uid,
      "",
      centre(trace.x, i, row.length),
      centre(trace.y, j, trace.z.length),
      named(z),
    ]),
  );
}

/**
 * @param {Trace[]} plotted
 * @param {Layout} layout
 * @returns {(string | number)[][]}
 */
function rowsOf(plotted, layout) {
  const traces = plotted.filter((trace) => trace.mode !== "text" && !DECORATION.test(trace.uid));
  const series = traces.filter((trace) => trace.uid.startsWith("series-"));
  if (series.length) {
    const head = ["t", ...series.map((trace) => trace.uid.slice("series-".length))];
    return [
      head,
      ...Array.from(series[0].x, (time, k) => [time, ...series.map((trace) => trace.y[k])]),
    ];
  }
  const { xaxis, yaxis } = layout.scene ?? layout;
  const zaxis = layout.scene?.zaxis;
  const rows = traces.flatMap((trace) => {
    if (trace.mode === undefined) return gridRows(trace);
    const name = trace.uid.startsWith("line-") ? unescaped(trace.name ?? "") : trace.uid;
    let piece = 1;
    return Array.from(trace.x).flatMap((x, k) => {
      if (Number.isNaN(x)) piece++;
      return Number.isNaN(x)
        ? []
        : [[name, piece, x, trace.y[k], trace.z?.[k] ?? unescaped(trace.hovertext?.[k] ?? "")]];
    });
  });
  return [
    [
      "series",
      "piece",
      titleOf(xaxis) || "x",
      titleOf(yaxis) || "y",
      zaxis ? titleOf(zaxis) : "detail",
    ],
    ...rows,
  ];
}

/**
 * @param {Trace[]} traces
 * @param {Layout} layout
 */
export function csvOf(traces, layout) {
  const text = rowsOf(traces, layout)
    .map((row) => `${row.map(cell).join(",")}\r\n`)
    .join("");
  // The mark tells Excel that this is UTF-8.
  return (/[^\0-\x7f]/.test(text) ? "\ufeff" : "") + text;
}

/** @param {PaperPage} page */
const stemOf = ({ spec }) => (spec.source ? spec.title : spec.path);

/**
 * @param {PaperPage} page
 * @param {string} format
 */
export async function saveScenario(page, format) {
  const reply = await ask("export", { ...page.store.request, name: format }, page.signal);
  page.say("export", reply?.error);
  // A script named after its model could shadow a module.
  if (reply?.extra)
    save(`${stemOf(page)}${format === "py" ? "-run" : ""}.${format}`, reply.extra.text);
}

/**
 * The portrait also waits for its cycles, which come with the sentence.
 * @type {(page: PaperPage, plot: Plot) => boolean}
 */
function isUnfinished({ root }, { panel }) {
  const lanes = [panel, ...all(panel, "[data-lane]")];
  if (panel.dataset.panel === "phase-portrait") lanes.push(find(root, ".sentence"));
  return lanes.some(({ dataset }) => ["stale", "refining"].includes(dataset.status ?? ""));
}

/**
 * The plot's own notes always go with it, since they say what could be mistaken.
 * @type {(page: PaperPage, plot: Plot, wanted: string[]) => import("./pictures.mjs").Words}
 */
function wordsOf({ spec, sliders, store }, { panel }, wanted) {
  const values = [...sliders.values()]
    .filter(({ key }) => !key.includes("."))
    .map(({ key, spec: { symbol }, box }) => {
      const name = spec.variables.includes(key) ? `${symbol}(0)` : symbol;
      return `${name}\u00a0=\u00a0${box.value}`;
    });
  const disturbances = [
    ...(store.shown["events.list"] ? [store.shown["events.list"]] : []),
    ...[...sliders.values()]
      .filter(({ key, value }) => key.startsWith("noise.") && value)
      .map(({ spec: { label }, box }) => `${label} ${box.value}`),
  ];
  const notes = all(panel, ".note").map((note) => note.textContent);
  const title = [...new Set([spec.title, spec.variant])].filter(Boolean).join(". ");
  const lines = [
    notes.filter(Boolean).join(" "),
    wanted.includes("values") ? values.join(", ") : "",
    wanted.includes("values") ? disturbances.join("; ") : "",
    wanted.includes("citation") ? `${spec.citation} Drawn with Nullcline.`.trim() : "",
  ];
  return {
    title: wanted.includes("title") ? `${title}: ${find(panel, "h2").textContent}` : "",
    lines: lines.filter(Boolean),
  };
}

/** @param {PaperPage} page */
export function connectExports(page) {
  const dialog = page.dialog("export");
  const stem = stemOf(page);
  const ticks = all(dialog, ".extras [data-option]").map((label) => {
    const tick = element("input", { type: "checkbox", value: label.dataset.option });
    label.prepend(tick);
    return tick;
  });
  /** @param {Plot} plot */
  const words = (plot) =>
    wordsOf(
      page,
      plot,
      ticks.filter((tick) => tick.checked).map((tick) => tick.value),
    );
  /** @type {Record<string, (plot: Plot) => Promise<[content: BlobPart, type: string]>>} */
  const contents = {
    SVG: async (plot) => [await svgOf(plot, words(plot)), "image/svg+xml"],
    PNG: async (plot) => [await pngOf(plot, words(plot)), "image/png"],
    CSV: async ({ traces, figure }) => [csvOf(traces, figure?.layout ?? {}), "text/csv"],
  };
  /** @type {(name: string, plot: Plot, format: string) => Promise<void>} */
  async function savePlot(name, plot, format) {
    const note = find(dialog, ".waiting");
    while (isUnfinished(page, plot) && !page.signal.aborted) {
      note.textContent = "The picture is still being refined. It is saved as soon as it is done.";
      await new Promise((resolve) => setTimeout(resolve, WAIT_MS));
    }
    note.textContent = "";
    if (page.signal.aborted) return;
    save(`${stem}-${name}.${format.toLowerCase()}`, ...(await contents[format](plot)));
  }
  const attributes = {
    readonly: "",
    rows: "8",
    "aria-label": "The scenario in Python",
  };
  const lines = copyable(find(dialog, ".api-box"), element("textarea", attributes));
  page.actions.export = async () => {
    const shown = [...page.plots].filter(([, plot]) => plot.library && plot.graph.offsetParent);
    const rows = shown.map(([name, plot]) => {
      const title = find(plot.panel, "h2").textContent;
      const buttons = Object.keys(contents).map((label) => {
        const button = element("button", { "aria-label": `${title} as ${label}` }, [label]);
        button.addEventListener("click", () => savePlot(name, plot, label));
        return button;
      });
      return element("div", { class: "tools" }, [element("span", {}, [title]), ...buttons]);
    });
    find(dialog, ".plot-exports").replaceChildren(...rows);
    lines.value = "";
    dialog.showModal();
    const reply = await ask("export", { ...page.store.request, name: "api" }, page.signal);
    page.say("export", reply?.error);
    lines.value = reply?.extra?.text.trimEnd() ?? "";
  };
  page.actions["save-scenario"] = (button) => saveScenario(page, dataOf(button, "format"));
}
