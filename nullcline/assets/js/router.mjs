// Moving between pages. Dash renders a page's layout; the page then fills itself from the link.

import { currentQuery, here, record } from "./address.mjs";
import { ROOT } from "./api.mjs";
import { redrawCovers, showCovers } from "./covers.mjs";
import { appeared, closest, find } from "./dom.mjs";
import { Editor } from "./editor.mjs";
import { PaperPage } from "./paper-page.mjs";
import { loadPlotly, prefetchPlotly } from "./plot.mjs";
import { showMode } from "./presentation.mjs";
import { connectTheme } from "./theme.mjs";
import { fillWorksheet } from "./worksheet.mjs";

/**
 * @typedef {(address: string, how?: { replace?: boolean, byEditor?: boolean }) => void} Navigate
 */

let visits = 0;
/** @type {PaperPage | null} */
let page = null;
/** @type {Editor} */
let editor;
/** @type {{ path?: string, source?: string }} */
let shown = {};

const currentPath = () => here().pathname.slice(ROOT.length).replace(/\/$/, "");
/** @param {string} path */
const hasPlots = (path) => path && !path.startsWith("worksheet/");

/** @type {Navigate} */
function navigate(address, { replace = false, byEditor = false } = {}) {
  record(address, replace);
  visit(!byEditor, byEditor);
}

/** @param {boolean} followed */
async function visit(followed, byEditor = false) {
  const path = currentPath();
  const source = new URLSearchParams(currentQuery()).get("model.source") ?? "";
  const blank = path === "model" && !source;
  if (
    page &&
    [shown.path, page.spec.path].includes(path) &&
    [shown.source, page.spec.source].includes(source)
  ) {
    if (blank) editor.open(page);
    return page.load(followed);
  }
  page?.close();
  page = null;
  shown = { path, source };
  document.querySelector("[data-page]")?.setAttribute("data-status", "stale");
  showMode(Boolean(hasPlots(path)));
  const number = ++visits;
  window.dash_clientside.set_props("route", { data: { path, source, visit: number } });
  // It loads while the server builds the page.
  if (hasPlots(path)) loadPlotly();
  const root = await appeared(`[data-visit="${number}"] > [data-page]`);
  if (number !== visits) return;
  for (const link of find(document, ".bar nav").querySelectorAll("a")) {
    link.ariaCurrent = link.pathname === ROOT + path.split("/")[0] && !source ? "page" : null;
  }
  if (followed) scrollTo(0, 0);
  document.title = `${find(root, "h1").textContent} · Nullcline`;
  showMode(root.dataset.page === "paper");
  if (root.dataset.page === "worksheet") fillWorksheet(root);
  if (root.dataset.page === "home") showCovers(root);
  if (root.dataset.page === "paper") {
    page = new PaperPage(root, navigate, editor);
    page.load(!byEditor);
  }
  editor.follow(page, byEditor, blank);
}

/** @param {MouseEvent} event */
function followLink(event) {
  if (closest(event.target, '[data-action="print"]')) print();
  const link = closest(event.target, "a[href]");
  const plain = !(
    event.ctrlKey ||
    event.metaKey ||
    event.shiftKey ||
    event.altKey ||
    event.defaultPrevented
  );
  if (!(link instanceof HTMLAnchorElement) || !plain) return;
  if (link.origin !== location.origin || link.download || link.target) return;
  event.preventDefault();
  navigate(link.href);
}

/** Dash offers no hook for a page that the server failed to build, and would leave a blank. */
function reportFailedPages() {
  new PerformanceObserver((list) => {
    for (const entry of /** @type {PerformanceResourceTiming[]} */ (list.getEntries())) {
      if (!new URL(entry.name).pathname.endsWith("/_dash-update-component")) continue;
      find(document, "#connection").textContent =
        entry.responseStatus === 500
          ? "This page could not be built. The server's log has the cause."
          : "";
    }
  }).observe({ type: "resource" });
}

export async function startRouter() {
  if (hasPlots(currentPath())) prefetchPlotly();
  await appeared("#page");
  reportFailedPages();
  connectTheme(() => (page ? page.redraw() : redrawCovers()));
  await appeared("#editor .preview");
  editor = new Editor(find(document, "#editor"), navigate);
  document.addEventListener("click", followLink);
  addEventListener("popstate", () => visit(false));
  visit(false);
}
