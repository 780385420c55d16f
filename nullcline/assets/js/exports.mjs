// Plots as SVG, PNG and CSV, and the scenario as a file.

import { ask } from "./api.mjs";
import { element } from "./dom.mjs";
import { save } from "./files.mjs";
import { unescaped } from "./sketch.mjs";
import { fullLayout, resolved } from "./style.mjs";

const [WIDTH, HEIGHT, PNG_SCALE] = [900, 560, 2];
const DECORATION =
  /^(arrows|run-arrows|key-|band-|head-|(ghost-)?cursor|time-cursor|playing|zero|data-path|phase-line)/;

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
  const layout = fullLayout(plot.figure.layout, css);
  Object.assign(layout, {
    showlegend: true,
    legend: { orientation: "h", yref: "container", y: 0.01, yanchor: "bottom" },
  });
  const figure = resolved({ data: [...plot.traces, ...keys], layout }, css);
  if (layout.scene) figure.layout.scene.camera = plot.graph._fullLayout.scene.camera;
  const scale = format === "png" ? PNG_SCALE : 1;
  const data = await plot.library.toImage(figure, {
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

/** A spreadsheet would run text that begins like a formula. */
function cell(value) {
  if (typeof value !== "string") return Number.isFinite(value) ? String(value) : "";
  return `"${value.replace(/^(?=\s*[=+\-@])/, "'").replaceAll('"', '""')}"`;
}

const titleOf = (axis) =>
  unescaped(axis.title?.text.replace(/<sub>/g, "_").replace(/<[^>]*>/g, "") ?? "");

function gridRows(trace) {
  // A regime map is given by the edges of its cells.
  const centre = (values, k, count) =>
    values.length > count ? (values[k] + values[k + 1]) / 2 : values[k];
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

function rowsOf(plot) {
  const traces = plot.traces.filter(
    (trace) => trace.mode !== "text" && !DECORATION.test(trace.uid),
  );
  const series = traces.filter((trace) => trace.uid.startsWith("series-"));
  if (series.length) {
    const head = ["t", ...series.map((trace) => trace.uid.slice("series-".length))];
    return [
      head,
      ...Array.from(series[0].x, (time, k) => [time, ...series.map((trace) => trace.y[k])]),
    ];
  }
  const { xaxis, yaxis, zaxis } = plot.figure.layout.scene ?? plot.figure.layout;
  const rows = traces.flatMap((trace) => {
    if (trace.z && trace.type !== "scatter3d") return gridRows(trace);
    const name = trace.uid.startsWith("line-") ? unescaped(trace.name) : trace.uid;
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

export function connectExports(page) {
  const { store, spec } = page;
  const dialog = page.dialog("export");
  const stem = spec.source ? spec.title : spec.path;
  const savers = {
    SVG: async (name, plot) =>
      save(`${stem}-${name}.svg`, await picture(plot, "svg"), "image/svg+xml"),
    PNG: async (name, plot) => save(`${stem}-${name}.png`, await picture(plot, "png"), "image/png"),
    // The mark tells Excel that this is UTF-8.
    CSV: (name, plot) => {
      const text =
        rowsOf(plot)
          .map((row) => row.map(cell).join(","))
          .join("\r\n") + "\r\n";
      save(`${stem}-${name}.csv`, (/[^\0-\x7f]/.test(text) ? "\ufeff" : "") + text, "text/csv");
    },
  };
  page.actions.export = () => {
    const shown = [...page.plots].filter(([, plot]) => plot.library && plot.graph.offsetParent);
    const rows = shown.map(([name, plot]) => {
      const title = plot.panel.querySelector("h2").textContent;
      const buttons = Object.entries(savers).map(([label, saver]) => {
        const button = element("button", { "aria-label": `${title} as ${label}` }, [label]);
        button.addEventListener("click", () => saver(name, plot));
        return button;
      });
      return element("div", { class: "tools" }, [element("span", {}, [title]), ...buttons]);
    });
    dialog.querySelector(".plot-exports").replaceChildren(...rows);
    dialog.showModal();
  };
  page.actions["save-scenario"] = async ({ dataset: { format } }) => {
    const reply = await ask("export", { ...store.request, name: format }, page.signal);
    page.say("export", reply?.error);
    // A script named after its model could shadow a module.
    if (reply?.extra) save(`${stem}${format === "py" ? "-run" : ""}.${format}`, reply.extra.text);
  };
}
