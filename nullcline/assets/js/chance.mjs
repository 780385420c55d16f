// The list of events, a click that adds one, the folded sliders of noise, and a new seed.

import { all, dataOf, element, find } from "./dom.mjs";
import { onClick } from "./gestures.mjs";
import { tidy, written } from "./numbers.mjs";
import { textBox } from "./slider.mjs";

/** @import { PaperPage } from "./paper-page.mjs" */

const KEY = "events.list";
// A click is not meant more finely than so many pixels.
const CLICK_PIXELS = 4;

/** @param {PaperPage} page */
export function connectChance(page) {
  const { root, store } = page;
  const holder = find(root, ".events");
  const events = () => store.shown[KEY]?.split("; ").filter(Boolean) ?? [];
  const boxes = () => [...holder.querySelectorAll("input")];
  /** @type {string | undefined} */
  let listed;

  /** A refused text stays in its box. */
  async function propose() {
    const texts = boxes().map((box) => box.value);
    if (await store.propose({ [KEY]: texts.filter((text) => text.trim()).join(";") })) list();
  }

  function restore() {
    store.problems.delete(KEY);
    store.dispatchEvent(new Event("refused"));
    list();
  }

  /** @type {(text: string, k: number) => HTMLElement} */
  function row(text, k) {
    const box = textBox(text ? `Event ${k + 1}` : "A new event", propose, restore);
    Object.assign(box, { value: text, inputMode: "text", placeholder: "Type an event" });
    const remove = element("button", { "aria-label": `Remove event ${k + 1}` }, ["×"]);
    remove.addEventListener("click", () => {
      box.value = "";
      propose();
    });
    return element("div", {}, text ? [box, remove] : [box]);
  }

  function list() {
    const focused = holder.contains(document.activeElement);
    // Removing a box that is being edited would propose its text.
    for (const box of boxes()) box.removeEventListener("change", propose);
    holder.replaceChildren(...[...events(), ""].map(row));
    listed = store.shown[KEY];
    if (focused) boxes().at(-1)?.focus({ preventScroll: true });
  }
  store.on("shown", () => listed !== store.shown[KEY] && list());

  // A group opens when a slider in it leaves 0, and can then be folded again.
  const raised = new Set();
  store.on("shown", () => {
    for (const control of all(root, 'details [data-control^="noise."]')) {
      const key = dataOf(control, "control");
      if (!Number(store.shown[key])) raised.delete(key);
      else if (!raised.has(key)) {
        raised.add(key);
        control.closest("details")?.setAttribute("open", "");
      }
    }
  });

  const change = /** @type {HTMLSelectElement} */ (find(root, "select.click"));
  const mirror = page.plot("disturbed");
  for (const plot of [page.plot("time-series"), mirror]) {
    onClick(plot, ([{ value, perPixel }]) => {
      if (store.settings.get("page.tab") !== "chance") return;
      const time = written(Math.max(tidy(value, CLICK_PIXELS * perPixel), 0));
      store.propose({ [KEY]: [...events(), `at ${time}: ${change.value}`].join(";") });
    });
  }
  mirror.onZoom = page.plot("time-series").onZoom;
  page.actions.reseed = () =>
    store.propose({ "noise.seed": String(2 + Math.floor(Math.random() * 9998)) });
}
