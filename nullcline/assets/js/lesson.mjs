// A lesson's step moves from predicting, through trying, to the explanation. Until the student
// has predicted, whatever would give the answer away is veiled.

import { all, fill, find } from "./dom.mjs";

/** @import { PaperPage } from "./paper-page.mjs" */

/**
 * The traces of each part of a plot that can be veiled.
 * @type {Record<string, string>}
 */
const PARTS = { basins: "basin", paths: "path" };
const MARKED = ["points", "starts", "stable-eq", "unstable-eq", "saddle-eq", "neutral-eq"];

/** @param {PaperPage} page */
export function connectLesson(page) {
  const { root, store } = page;
  const holder = find(root, ".lesson");
  const card = () => find(holder, ".step");
  const stepOf = () => page.spec.steps[Number(store.settings.get("lesson.step")) - 1];
  /** @type {StepSpec | undefined} */
  let open;

  /** @param {StepSpec} [step] Without one, nothing is veiled. */
  function veil(step) {
    const names = step?.veil ?? [];
    root.classList.toggle("veiled", names.includes("headline"));
    for (const panel of all(root, "[data-panel]"))
      panel.classList.toggle("veiled", names.includes(panel.dataset.panel ?? ""));
    for (const [name, plot] of page.plots) {
      plot.unveiled = name === "bifurcation" ? (step?.unveiled ?? null) : null;
      // Names of points would stick out from under a veil, and so would marks at its edges.
      const covered = plot.unveiled ? ["point-labels"] : ["point-labels", ...MARKED];
      const withheld = [
        ...names.flatMap((each) => PARTS[each] ?? []),
        ...(names.includes(name) ? covered : []),
      ];
      const changed = String(withheld) !== String(plot.withheld);
      plot.withheld = withheld;
      if (changed || names.includes(name)) plot.draw();
    }
  }

  /** @param {boolean} afresh */
  function follow(afresh) {
    const step = stepOf();
    if (step === open && !afresh) return;
    // One step's words must not stand beside another's picture.
    if (step !== open) fill(holder, null);
    open = step;
    holder.hidden = !step;
    root.classList.toggle("in-lesson", Boolean(step));
    for (const node of all(root, ".pointed-at")) node.classList.remove("pointed-at");
    if (step) {
      page.sliders.get(step.sliders[0])?.root.classList.add("pointed-at");
      root.querySelector(`[data-panel="${step.plot}"]`)?.classList.add("pointed-at");
    }
    for (const each of all(holder, ".step:not(:has([data-slot=challenge]))"))
      each.dataset.phase = "predict";
    veil(step);
  }
  store.on("loaded", () => follow(true));
  store.on("settled", () => follow(false));

  /** @type {(phase: string, focus: string) => void} */
  const advance = (phase, focus) => {
    card().dataset.phase = phase;
    find(card(), focus).focus();
  };
  page.actions.predict = (button) => {
    card().dataset.right = button.dataset.right;
    find(card(), ".choice").textContent = button.textContent;
    veil();
    advance("try", ".try [data-action=explain]");
  };
  page.actions.explain = () => advance("explain", ".explain");
  page.actions["leave-lesson"] = () => store.set({ "lesson.step": null });

  page.listeners.lesson = ({ extra: { solved } }) => {
    if (solved !== undefined) card().dataset.phase = solved ? "explain" : "predict";
    if (document.activeElement === document.body && card().dataset.seen === undefined)
      find(card(), "h2").focus({ preventScroll: true });
    card().dataset.seen = "";
  };
}
