// A lesson's step moves from predicting, through trying, to the explanation.

import { all } from "./dom.mjs";

export function connectLesson(page) {
  const { root, store } = page;
  const holder = root.querySelector(".lesson");
  const step = () => holder.querySelector(".step");
  const unmark = () =>
    all(root, ".pointed-at").forEach((node) => node.classList.remove("pointed-at"));
  let shownStep = null;

  const advance = (phase, focus) => {
    step().dataset.phase = phase;
    step().querySelector(focus).focus();
  };
  page.actions.predict = (button) => {
    step().dataset.right = button.dataset.right;
    advance("try", ".try [data-action=explain]");
  };
  page.actions.explain = () => advance("explain", ".explain");
  page.actions["leave-lesson"] = () => store.set({ "lesson.step": null });

  store.on("loaded", () => {
    shownStep = null;
    if (step() && !step().querySelector("[data-slot=challenge]")) step().dataset.phase = "predict";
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
    const slider = page.sliders.get(control)?.root;
    const panel = page.plots.get(plot)?.panel;
    for (const node of [slider, panel]) node?.classList.add("pointed-at");
    slider?.closest("details")?.setAttribute("open", "");
    if (panel?.parentElement.matches(".plots")) page.actions.dock(panel);
    // Only the column of sliders scrolls, so that the step stays in view.
    const column = root.querySelector(".sidebar");
    if (slider)
      column.scrollTop += Math.max(0, slider.getBoundingClientRect().bottom + 20 - innerHeight);
    if (document.activeElement === document.body)
      step().querySelector("h2").focus({ preventScroll: true });
  };
}
