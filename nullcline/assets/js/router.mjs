// Moving between pages. Dash renders a page's layout; the page then fills itself from the link.

import { ROOT } from "./api.mjs";
import { showCovers } from "./covers.mjs";
import { all, appeared } from "./dom.mjs";
import { PaperPage } from "./paper-page.mjs";

let visits = 0;
let page = null;
let shownPath = null;

const currentPath = () => location.pathname.slice(ROOT.length).replace(/\/$/, "");

export function navigate(address) {
  history.pushState(null, "", address);
  return visit(true);
}

async function visit(followed) {
  const path = currentPath();
  if (page && (path === shownPath || path === page.spec.path)) return page.load(followed);
  page?.close();
  page = null;
  shownPath = path;
  const number = ++visits;
  window.dash_clientside.set_props("route", { data: { path, visit: number } });
  const root = (await appeared(`[data-visit="${number}"] > [data-page]`));
  if (number !== visits) return;
  for (const link of all(document, ".bar nav a")) {
    link.ariaCurrent = link.pathname === ROOT + path.split("/")[0] ? "page" : null;
  }
  if (followed) scrollTo(0, 0);
  document.title = "Nullcline";
  if (root.dataset.page === "home") showCovers(root);
  if (root.dataset.page === "paper") {
    page = new PaperPage(root, navigate);
    page.load(true);
  }
}

function followLink(event) {
  const link = event.target.closest("a[href]");
  const plain = !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey || event.defaultPrevented);
  if (!link || !plain || link.origin !== location.origin || link.download || link.target || link.hash) return;
  event.preventDefault();
  navigate(link.href);
}

export async function startRouter() {
  await appeared("#page");
  document.addEventListener("click", followLink);
  addEventListener("popstate", () => visit(false));
  visit(false);
}
