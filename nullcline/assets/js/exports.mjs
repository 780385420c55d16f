// Plots as SVG, PNG and CSV, and the scenario as a file.

import { ask } from "./api.mjs";
import { copyable } from "./copying.mjs";
import { dataOf, element, find, required } from "./dom.mjs";
import { save } from "./files.mjs";
import { unescaped } from "./sketch.mjs";
import { fullLayout, resolved } from "./style.mjs";

/** @import { PaperPage } from "./paper-page.mjs" */
/** @import { Plot } from "./plot.mjs" */

const [WIDTH, HEIGHT, PNG_SCALE] = [900, 560, 2];
const DECORATION =
  /^(arrows|run-arrows|key-|band-|head-|(ghost-)?cursor|time-cursor|playing|zero|data-path|phase-line)/;

/**
 * @param {Plot} plot
 * @param {"svg" | "png"} format
 */
async function picture(plot, format) {
  const css = getComputedStyle(plot.graph);
  // The page's legend is HTML, so a file gets Plotly's.
  const keys = plot.traces
    .flatMap((trace) => trace.meta?.classes ?? [])
    .map(([color, name]) => {
      const marker = { symbol: "square", size: 13, color };
      return {
        type: "scatter",
        mode: "markers",
        x: [null],
        y: [null],
        marker,
        name: name.replaceAll("<", "&lt;"),
      };
    });
  const layout = fullLayout(required(plot.figure, "figure").layout, css);
  Object.assign(layout, {
    showlegend: true,
    legend: { orientation: "h", yref: "container", y: 0.01, yanchor: "bottom" },
  });
  const figure = resolved({ data: [...plot.traces, ...keys], layout }, css);
  const camera = plot.graph._fullLayout?.scene?.camera;
  if (figure.layout.scene) Object.assign(figure.layout.scene, { camera });
  const scale = format === "png" ? PNG_SCALE : 1;
  const data = await required(plot.library, "Plotly").toImage(figure, {
    format,
    width: WIDTH,
    height: HEIGHT,
    scale,
    imageDataOnly: true,
  });
  return format === "svg"
    ? data
    : Uint8Array.from(atob(data), (character) => character.charCodeAt(0));
}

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

/** @param {PaperPage} page */
export function connectExports(page) {
  const dialog = page.dialog("export");
  const stem = stemOf(page);
  /** @type {Record<string, (name: string, plot: Plot) => void>} */
  const savers = {
    SVG: async (name, plot) =>
      save(`${stem}-${name}.svg`, await picture(plot, "svg"), "image/svg+xml"),
    PNG: async (name, plot) => save(`${stem}-${name}.png`, await picture(plot, "png"), "image/png"),
    CSV: (name, { traces, figure }) =>
      save(`${stem}-${name}.csv`, csvOf(traces, figure?.layout ?? {}), "text/csv"),
  };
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
      const buttons = Object.entries(savers).map(([label, saver]) => {
        const button = element("button", { "aria-label": `${title} as ${label}` }, [label]);
        button.addEventListener("click", () => saver(name, plot));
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
