// Menus, toggles, boxes and tabs: each shows one setting and proposes changes to it.

import { all, dataOf, element, find } from "./dom.mjs";
import { textBox } from "./slider.mjs";

/** @import { Store } from "./store.mjs" */

/**
 * Wires one control, and returns a function that brings it up to date.
 * @typedef {(node: HTMLElement, store: Store) => () => void} Connect
 */

export const cleared = (keys = "") =>
  Object.fromEntries(
    keys
      .split(" ")
      .filter(Boolean)
      .map((key) => [key, null]),
  );

/** @type {Connect} */
function menu(node, store) {
  const select = /** @type {HTMLSelectElement} */ (node);
  const key = dataOf(select, "setting");
  select.addEventListener("change", () =>
    store.propose({ [key]: select.value, ...cleared(select.dataset.clears) }),
  );
  return () => (select.value = store.shown[key]);
}

/** @type {Connect} */
function toggle(button, store) {
  const key = dataOf(button, "toggle");
  button.addEventListener("click", () =>
    store.set({ [key]: store.settings.has(key) ? null : "on" }),
  );
  return () => (button.ariaPressed = String(store.settings.has(key)));
}

/** @type {Connect} */
function clearButton(button, store) {
  button.addEventListener("click", () => store.set(cleared(dataOf(button, "clear"))));
  return () =>
    (button.hidden = !dataOf(button, "clear")
      .split(" ")
      .some((key) => store.settings.has(key)));
}

/** @type {Connect} */
function boxes(holder, store) {
  const key = holder.dataset.range ?? dataOf(holder, "number");
  const labels = holder.dataset.range ? [", from", ", to"] : [""];
  const restore = () => {
    for (const box of inputs) box.edited = false;
    refresh();
  };
  const propose = async () => {
    if (await store.propose({ [key]: inputs.map((box) => box.value).join(":") })) restore();
  };
  const inputs = labels.map((suffix) => textBox(holder.dataset.label + suffix, propose, restore));
  // A phone's number pad has no minus.
  if (holder.dataset.range) for (const box of inputs) box.inputMode = "text";
  holder.append(...inputs.flatMap((box) => ["–", box]).slice(1));
  const refresh = () => {
    const parts = (store.shown[key] ?? "").split(":");
    inputs.forEach((box, k) => {
      box.ariaInvalid = String(store.problems.has(key));
      if (!store.problems.has(key) && box !== document.activeElement) box.edited = false;
      if (!box.edited) box.value = parts[k] ?? "";
    });
  };
  return refresh;
}

/** @type {Connect} */
function checklist(fieldset, store) {
  const key = dataOf(fieldset, "checklist");
  const ticks = all(fieldset, "[data-option]").map((label) => {
    const tick = element("input", { type: "checkbox", value: label.dataset.option });
    label.prepend(tick);
    return tick;
  });
  let unanswered = 0;
  const refresh = () => {
    if (unanswered) return;
    const chosen = store.shown[key]?.split(",") ?? [];
    for (const tick of ticks) tick.checked = chosen.includes(tick.value);
  };
  fieldset.addEventListener("change", async () => {
    unanswered++;
    await store.propose({
      [key]: ticks
        .filter((tick) => tick.checked)
        .map((tick) => tick.value)
        .join(),
    });
    unanswered--;
    refresh();
  });
  return refresh;
}

/** @type {Connect} */
function tabs(list, store) {
  const buttons = all(list, "[role=tab]");
  /** @param {HTMLElement} button */
  const open = (button) =>
    store.set({ "page.tab": button === buttons[0] ? null : dataOf(button, "tab") });
  buttons.forEach((button, k) => {
    button.addEventListener("click", () => open(button));
    button.addEventListener("keydown", (event) => {
      const step = { ArrowRight: 1, ArrowLeft: -1 }[event.key];
      if (!step) return;
      const next = buttons[(k + step + buttons.length) % buttons.length];
      next.focus();
      open(next);
    });
  });
  return () => {
    for (const button of buttons) {
      const selected =
        dataOf(button, "tab") === (store.settings.get("page.tab") ?? buttons[0].dataset.tab);
      button.ariaSelected = String(selected);
      button.tabIndex = selected ? 0 : -1;
      find(document, `#${button.getAttribute("aria-controls")}`).hidden = !selected;
    }
  };
}

/** @type {Connect} */
function preset(link, store) {
  const key = dataOf(link, "figure");
  return () => (link.ariaCurrent = store.settings.get("figure.id") === key ? "true" : null);
}

const KINDS = {
  "[data-setting]": menu,
  "[data-toggle]": toggle,
  "[data-clear]": clearButton,
  "[data-range], [data-number]": boxes,
  "[data-checklist]": checklist,
  "[role=tablist]": tabs,
  "[data-figure]": preset,
};

/**
 * Returns a function that brings them all up to date.
 * @param {HTMLElement} root
 * @param {Store} store
 */
export function connectControls(root, store) {
  const refreshers = Object.entries(KINDS).flatMap(([selector, connect]) =>
    all(root, selector).map((node) => connect(node, store)),
  );
  return () => {
    for (const refresh of refreshers) refresh();
  };
}

/**
 * Put each message beside the control or plot that it is about, and the rest in the banner.
 * @param {HTMLElement} root
 * @param {Map<string, string>} messages
 */
export function showMessages(root, messages) {
  const unplaced = new Map(messages);
  /** @type {(holder: HTMLElement, texts: (string | undefined)[]) => void} */
  const show = (holder, texts) => {
    const text = texts.filter(Boolean).join(" ");
    if (holder.textContent === text) return;
    holder.textContent = text;
    if (text) holder.closest("details")?.setAttribute("open", "");
  };
  for (const holder of all(root, '[data-message]:not([data-message="*"])')) {
    const keys = holder.closest("[hidden], dialog:not([open])")
      ? []
      : dataOf(holder, "message").split(" ");
    show(
      holder,
      keys.map((key) => messages.get(key)),
    );
    for (const key of keys) unplaced.delete(key);
  }
  show(find(root, '[data-message="*"]'), [...unplaced.values()]);
}
