// Presenting: entering and leaving it, going on and back, and the same view for embedding.

import { addressOf, currentQuery, here } from "./address.mjs";
import { copyable } from "./copying.mjs";
import { all, closest, element, find } from "./dom.mjs";
import { writeQuery } from "./store.mjs";

/** @import { PaperPage } from "./paper-page.mjs" */

/**
 * Clickers send the page keys or the arrows.
 * @type {Record<string, number>}
 */
const STRIDES = { ArrowRight: 1, PageDown: 1, ArrowLeft: -1, PageUp: -1 };

/** From the address, so that the mode also holds while one page gives way to the next. */
export function showMode(onPaper = true) {
  const asked = new URLSearchParams(currentQuery()).get("page.mode") === "present";
  document.documentElement.classList.toggle("presenting", onPaper && asked);
}

/** @param {PaperPage} page */
function connectSlides(page) {
  const { root, store } = page;
  /** @param {string | null | undefined} address */
  const go = (address) => {
    if (!address) return;
    const mode = `${address.includes("?") ? "&" : "?"}page.mode=present`;
    page.navigate(address + (store.settings.has("page.mode") ? mode : ""));
  };
  /** @param {number} stride */
  const figureBeside = (stride) => {
    const figures = all(root, "[data-figure]");
    const key = new URLSearchParams(currentQuery()).get("figure.id");
    return figures[figures.findIndex(({ dataset }) => dataset.figure === key) + stride];
  };
  /** @param {number} stride */
  const move = (stride) => {
    // The address is ahead of the store when a key is pressed twice in quick succession.
    const step = Number(new URLSearchParams(currentQuery()).get("lesson.step"));
    go(
      step
        ? page.spec.steps[step - 1 + stride]?.address
        : figureBeside(stride)?.getAttribute("href"),
    );
  };
  page.actions["next-figure"] = () => move(1);
  page.actions["previous-figure"] = () => move(-1);
  store.on("settled", () => {
    for (const button of all(root, "[data-action$=-figure]"))
      button.ariaDisabled = String(!figureBeside(button.dataset.action === "next-figure" ? 1 : -1));
  });
  root.addEventListener("click", (event) => {
    const link = closest(event.target, "a[data-slide]");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    go(link.getAttribute("href"));
  });
  /** @param {KeyboardEvent} event */
  const onKey = (event) => {
    const { key, target } = event;
    if (!store.settings.has("page.mode") || closest(target, "dialog, .dropdown[open]")) return;
    if (key === "Escape" && !closest(target, "input[type=text]")) store.set({ "page.mode": null });
    if (!(key in STRIDES) || event.ctrlKey || event.metaKey || event.altKey) return;
    if (key.startsWith("Arrow") && closest(target, "input, select")) return;
    event.preventDefault();
    event.stopPropagation();
    move(STRIDES[key]);
  };
  addEventListener("keydown", onKey, { capture: true, signal: page.signal });
  // After a drag the arrow keys are the lecturer's again. Tab gives them to a slider.
  root.addEventListener("pointerup", ({ target }) => {
    const slider = closest(target, "input[type=range]");
    if (store.settings.has("page.mode")) setTimeout(() => slider?.blur());
  });
}

/** @param {PaperPage} page */
export function connectPresentation(page) {
  const { store } = page;
  const dialog = page.dialog("present");
  const box = element("input", {
    type: "text",
    readonly: "",
    "aria-label": "HTML to embed this view",
  });
  const embed = copyable(find(dialog, ".embed-box"), box);
  const html = document.documentElement;
  page.actions.present = () => dialog.showModal();
  page.actions["start-presentation"] = () => {
    dialog.close();
    store.propose({ "page.mode": "present" });
  };
  page.actions["leave-presentation"] = () => store.propose({ "page.mode": null });
  let shown = "";
  const follow = () => {
    const presenting = store.settings.has("page.mode");
    html.classList.toggle("presenting", presenting);
    // Type and lines differ in size with these.
    const look = `${presenting} ${getComputedStyle(html).fontSize}`;
    if (look !== shown) page.redraw();
    shown = look;
    const query = writeQuery(new Map(store.settings).set("page.mode", "present"));
    embed.value = element("iframe", {
      src: location.origin + addressOf(here().pathname, query),
      title: page.spec.title,
      width: "100%",
      height: 640,
      style: "border: 0",
    }).outerHTML;
  };
  store.on("settled", follow);
  store.on("shown", follow);
  connectSlides(page);
}
