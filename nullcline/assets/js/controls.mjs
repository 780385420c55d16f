// Menus, toggles, boxes and tabs: each shows one setting and proposes changes to it.

import { all, element } from "./dom.mjs";
import { textBox } from "./slider.mjs";

const cleared = (keys = "") =>
  Object.fromEntries(
    keys
      .split(" ")
      .filter(Boolean)
      .map((key) => [key, null]),
  );

function menu(select, store) {
  const key = select.dataset.setting;
  select.addEventListener("change", () =>
    store.propose({ [key]: select.value, ...cleared(select.dataset.clears) }),
  );
  return () => (select.value = store.shown[key]);
}

function toggle(button, store) {
  const key = button.dataset.toggle;
  button.addEventListener("click", () =>
    store.set({ [key]: store.settings.has(key) ? null : "on" }),
  );
  return () => (button.ariaPressed = store.settings.has(key));
}

function clearButton(button, store) {
  button.addEventListener("click", () => store.set(cleared(button.dataset.clear)));
  return () =>
    (button.hidden = !button.dataset.clear.split(" ").some((key) => store.settings.has(key)));
}

function boxes(holder, store) {
  const key = holder.dataset.range ?? holder.dataset.number;
  const labels = holder.dataset.range ? [", from", ", to"] : [""];
  const restore = () => {
    for (const box of inputs) box.edited = false;
    refresh();
  };
  const propose = async () =>
    (await store.propose({ [key]: inputs.map((box) => box.value).join(":") })) && restore();
  const inputs = labels.map((suffix) => textBox(holder.dataset.label + suffix, propose, restore));
  holder.append(...inputs.flatMap((box) => ["–", box]).slice(1));
  const refresh = () => {
    const parts = (store.shown[key] ?? "").split(":");
    inputs.forEach((box, k) => {
      box.ariaInvalid = store.problems.has(key);
      if (!store.problems.has(key) && box !== document.activeElement) box.edited = false;
      if (!box.edited) box.value = parts[k] ?? "";
    });
  };
  return refresh;
}

function checklist(fieldset, store) {
  const key = fieldset.dataset.checklist;
  const ticks = all(fieldset, "[data-option]").map((label) => {
    label.prepend(element("input", { type: "checkbox", value: label.dataset.option }));
    return label.firstChild;
  });
  let unanswered = 0;
  const refresh = () =>
    unanswered ||
    ticks.forEach((tick) => (tick.checked = store.shown[key]?.split(",").includes(tick.value)));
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

function tabs(list, store) {
  const buttons = all(list, "[role=tab]");
  const open = (button) =>
    store.set({ "page.tab": button === buttons[0] ? null : button.dataset.tab });
  list.addEventListener("click", (event) => buttons.includes(event.target) && open(event.target));
  list.addEventListener("keydown", (event) => {
    const step = { ArrowRight: 1, ArrowLeft: -1 }[event.key];
    if (!step) return;
    const next = buttons.at((buttons.indexOf(event.target) + step) % buttons.length);
    next.focus();
    open(next);
  });
  return () => {
    for (const button of buttons) {
      const selected =
        button.dataset.tab === (store.settings.get("page.tab") ?? buttons[0].dataset.tab);
      button.ariaSelected = selected;
      button.tabIndex = selected ? 0 : -1;
      document.getElementById(button.getAttribute("aria-controls")).hidden = !selected;
    }
  };
}

/** Marks the figure whose settings are exactly those on show. */
function preset(link, store) {
  const sorted = (entries) => JSON.stringify([...entries].sort());
  const own = sorted(new URLSearchParams(link.dataset.query));
  return () => (link.ariaCurrent = sorted(store.settings) === own ? "true" : null);
}

const KINDS = {
  "[data-setting]": menu,
  "[data-toggle]": toggle,
  "[data-clear]": clearButton,
  "[data-range], [data-number]": boxes,
  "[data-checklist]": checklist,
  "[role=tablist]": tabs,
  "[data-preset][data-query]": preset,
};

/** Returns a function that brings them all up to date. */
export function connectControls(root, store) {
  const refreshers = Object.entries(KINDS).flatMap(([selector, connect]) =>
    all(root, selector).map((node) => connect(node, store)),
  );
  return () => refreshers.forEach((refresh) => refresh());
}

/** Put each message beside the control or plot that it is about, and the rest in the banner. */
export function showMessages(root, messages) {
  const unplaced = new Map(messages);
  const show = (holder, texts) => {
    const text = texts.filter(Boolean).join(" ");
    if (holder.textContent === text) return;
    holder.textContent = text;
    if (text) holder.closest("details")?.setAttribute("open", "");
  };
  for (const holder of all(root, '[data-message]:not([data-message="*"])')) {
    const keys = holder.closest("[hidden], dialog:not([open])")
      ? []
      : holder.dataset.message.split(" ");
    show(
      holder,
      keys.map((key) => messages.get(key)),
    );
    for (const key of keys) unplaced.delete(key);
  }
  show(root.querySelector('[data-message="*"]'), [...unplaced.values()]);
}
