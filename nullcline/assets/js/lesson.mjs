// A lesson's step moves from predicting, through trying, to the explanation.

import { all, find } from "./dom.mjs";

/** @import { PaperPage } from "./paper-page.mjs" */

/** @param {PaperPage} page */
export function connectLesson(page) {
  const { root, store } = page;
  const holder = find(root, ".lesson");
  const step = () => find(holder, ".step");
  const unmark = () => {
    for (const node of all(root, ".pointed-at")) node.classList.remove("pointed-at");
  };
  /** @type {HTMLElement | null} */
  let shownStep = null;

  /** @type {(phase: string, focus: string) => void} */
  const advance = (phase, focus) => {
    step().dataset.phase = phase;
    find(step(), focus).focus();
  };
  page.actions.predict = (button) => {
    step().dataset.right = button.dataset.right;
    advance("try", ".try [data-action=explain]");
  };
  page.actions.explain = () => advance("explain", ".explain");
  page.actions["leave-lesson"] = () => store.set({ "lesson.step": null });

  store.on("loaded", () => {
    shownStep = null;
    for (const card of all(holder, ".step:not(:has([data-slot=challenge]))"))
      card.dataset.phase = "predict";
  });
  store.on("settled", () => {
    holder.hidden = !store.settings.has("lesson.step");
    root.classList.toggle("in-lesson", !holder.hidden);
    if (holder.hidden) unmark();
  });

  page.listeners.lesson = ({ extra: { control, plot, solved } }) => {
    if (solved !== undefined) step().dataset.phase = solved ? "explain" : "predict";
    if (shownStep === step()) return;
    shownStep = step();
    unmark();
    const slider = page.sliders.get(control ?? "")?.root;
    const panel = page.plots.get(plot ?? "")?.panel;
    for (const node of [slider, panel]) node?.classList.add("pointed-at");
    slider?.closest("details")?.setAttribute("open", "");
    if (panel?.parentElement?.matches(".plots")) page.actions.dock(panel);
    // Only the column of sliders scrolls, so that the step stays in view.
    const column = find(root, ".sidebar");
    if (slider)
      column.scrollTop += Math.max(0, slider.getBoundingClientRect().bottom + 20 - innerHeight);
    if (document.activeElement === document.body) find(step(), "h2").focus({ preventScroll: true });
  };
}
