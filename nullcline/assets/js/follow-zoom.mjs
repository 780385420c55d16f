// The slider of the diagram's parameter can take the diagram's range for its own.

import { all, element, find } from "./dom.mjs";
import { writtenRange } from "./numbers.mjs";

/** @import { PaperPage } from "./paper-page.mjs" */

const FACTOR = 3;

/** @param {PaperPage} page */
export function connectZoomFollowing(page) {
  const { store, sliders } = page;
  const tick = element("input", { type: "checkbox" });
  const ends = element("span");
  /** @type {(label: string, title: string, factor: number) => HTMLElement} */
  const zoomButton = (label, title, factor) => {
    const button = element("button", { title, "aria-label": title }, [label]);
    button.addEventListener("click", () => zoom(factor));
    return button;
  };
  const row = element("div", { class: "follow" }, [
    element("label", {}, [tick, ends]),
    zoomButton("−", "Zoom the diagram out", FACTOR),
    zoomButton("+", "Zoom the diagram in", 1 / FACTOR),
  ]);
  const own = () => sliders.get(store.shown["diagram.vary"]);
  const range = () => /** @type {Interval} */ (store.shown["diagram.range"].split(":").map(Number));

  /** @param {number} factor About the slider's value, and within what the model allows. */
  function zoom(factor) {
    const slider = own();
    if (!slider || !Number.isFinite(slider.value)) return;
    const [low, high] = range();
    const [least, most] = slider.spec.range;
    const reach = (factor * (high - low)) / 2;
    const { value } = slider;
    const from = Math.max(value - reach, Math.min(least, low, value));
    const to = Math.min(value + reach, Math.max(most, high, value));
    store.settings.set("diagram.follow", "on");
    store.propose({ "diagram.range": writtenRange([from, to]) });
  }

  tick.addEventListener("change", () =>
    store.set({ "diagram.follow": tick.checked ? "on" : "off" }),
  );
  store.on("shown", () => {
    const slider = own();
    if (!slider) return;
    const following =
      (store.settings.get("diagram.follow") ?? store.shown["diagram.follow"]) === "on";
    const [low, high] = range();
    const [least, most] = slider.spec.range;
    for (const each of sliders.values())
      each.follow(each === slider && following ? [low, high] : null);
    tick.checked = following;
    ends.textContent = following ? `Zoomed: ${low} to ${high}` : "Follow the diagram's zoom";
    for (const button of all(row, "button")) button.hidden = !following;
    const onStage = page.plot("bifurcation").panel.parentElement?.matches(".plots");
    row.hidden = !following && (!onStage || high - low > (most - least) / 2);
    if (row.parentElement !== slider.root) find(slider.root, ".inputs").after(row);
  });
}
