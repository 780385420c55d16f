// Which plots and sliders stand in front. The server decides; this moves them there and back.

import { all, closest, dataOf, element, find, required } from "./dom.mjs";

/** @import { PaperPage } from "./paper-page.mjs" */

const MAIN_PLOTS = ["time-series", "phase-portrait", "bifurcation"];
const WORKING = ["jacobian", "eigenvalues", "trace-determinant"];
const MOST_ARRANGED = 4;

/**
 * Makes a function that puts some nodes in `holder`, and all others back where they were.
 * @param {HTMLElement} holder
 * @param {() => HTMLElement} makeStandIn
 */
function gatherer(holder, makeStandIn) {
  /** @type {Map<HTMLElement, HTMLElement>} */
  const standIns = new Map();
  /** @param {HTMLElement[]} nodes */
  return (nodes) => {
    if (nodes.length === standIns.size && nodes.every((node, k) => holder.children[k] === node))
      return;
    const focused = document.activeElement;
    for (const [node, standIn] of standIns) standIn.replaceWith(node);
    standIns.clear();
    for (const node of nodes) {
      const standIn = makeStandIn();
      standIns.set(node, standIn);
      node.replaceWith(standIn);
      holder.append(node);
    }
    if (focused instanceof HTMLElement) focused.focus({ preventScroll: true });
  };
}

/** @param {PaperPage} page */
export function connectStage(page) {
  const { root, store } = page;
  const panels = new Map(all(root, "[data-panel]").map((node) => [dataOf(node, "panel"), node]));
  const grid = find(root, ".plots");
  const gatherPlots = gatherer(grid, () =>
    element("p", { class: "note" }, ["This plot is on show above."]),
  );
  const gatherSliders = gatherer(find(root, ".chosen-sliders"), () =>
    element("span", { hidden: "" }),
  );
  // CSS can count them, but then restyles every plot whenever the sentence above them changes.
  const counter = new MutationObserver(() => {
    const count = all(grid, ":scope > :not([hidden])").length;
    grid.dataset.shown = String(Math.min(Math.max(count, 1), MOST_ARRANGED));
  });
  counter.observe(grid, { childList: true });
  for (const panel of panels.values()) counter.observe(panel, { attributeFilter: ["hidden"] });
  /** @param {string} key */
  const list = (key) => store.shown[key]?.split(",").filter(Boolean) ?? [];
  const focusOf = () => list("page.focus").find((name) => panels.has(name));

  function arrange() {
    const presenting = store.settings.has("page.mode");
    const focus = focusOf();
    const chosen = focus || presenting ? list("page.plots") : MAIN_PLOTS;
    const names = [...new Set(focus ? [focus, ...chosen] : chosen)];
    gatherPlots(names.flatMap((name) => panels.get(name) ?? []));
    const usual = !focus && String(names) === String(MAIN_PLOTS);
    grid.dataset.layout = focus ? "focus" : usual ? "usual" : "even";
    for (const [name, panel] of panels) {
      panel.classList.toggle("main", name === (focus ?? names[0]));
      const button = panel.querySelector("[data-action=enlarge]");
      if (button) button.ariaPressed = String(name === focus);
    }
    const step = page.spec.steps[Number(store.settings.get("lesson.step")) - 1];
    const named = step || ["figure.id", "page.sliders"].some((key) => store.settings.has(key));
    const sliders = new Set([...(step?.sliders ?? []), ...list("page.sliders")]);
    gatherSliders(
      presenting || named ? [...sliders].flatMap((key) => page.sliders.get(key)?.root ?? []) : [],
    );
  }
  store.on("loaded", () => {
    arrange();
    find(root, ".sidebar").scrollTop = 0;
  });
  store.on("shown", arrange);
  arrange();

  page.actions.enlarge = async (button) => {
    const name = dataOf(required(closest(button, "[data-panel]"), "panel"), "panel");
    await store.propose({ "page.focus": name === focusOf() ? "none" : name, "page.plots": null });
    scrollTo(0, 0);
  };
  page.actions.select = async (button) => {
    await page.select(dataOf(button, "selection"));
    scrollTo(0, 0);
  };
  page.select = (selection) => {
    const onShow = list("page.plots").some((name) => WORKING.includes(name));
    /** @type {Changes} */
    const layout = onShow ? {} : { "page.focus": null, "page.plots": null };
    return store.propose({ "phase.selected": selection, ...layout });
  };
  page.actions["close-working"] = async () => {
    await store.propose({ "phase.selected": null, "page.focus": null, "page.plots": null });
    // A step or a figure may be about the working.
    if (list("page.plots").some((name) => WORKING.includes(name)))
      store.propose({ "page.focus": "none" });
  };
}
