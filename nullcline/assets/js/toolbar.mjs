// The small actions: undo, pin, reset, and moving to another variant.

import { addressOf, canRedo, canUndo, here, redo, undo } from "./address.mjs";
import { all, closest, dataOf, find } from "./dom.mjs";
import { keepingRun } from "./gestures.mjs";
import { writeQuery } from "./store.mjs";

/** @import { PaperPage } from "./paper-page.mjs" */

const JUMPS = /^(events|noise\.threshold)\./;

/** @param {PaperPage} page */
function connectVariants({ root, store, navigate }) {
  const select = root.querySelector("[data-variant]");
  if (!(select instanceof HTMLSelectElement)) return;
  select.value = dataOf(select, "variant");
  select.addEventListener("change", () => {
    const [option] = select.selectedOptions;
    /** @type {string[]} */
    const shared = JSON.parse(dataOf(option, "shared"));
    const kept = new Map([...store.settings].filter(([key]) => shared.includes(key)));
    const pinned = kept.get("ghost.variant") ?? dataOf(select, "variant");
    if (kept.has("ghost.values")) kept.set("ghost.variant", pinned);
    const opening = new URLSearchParams(dataOf(option, "opening"));
    navigate(addressOf(dataOf(option, "path"), writeQuery(new Map([...opening, ...kept]))));
  });
}

/** @param {PaperPage} page */
function connectDropdowns({ root, signal }) {
  const dropdowns = /** @type {HTMLDetailsElement[]} */ (all(root, ".dropdown"));
  // These are pressed again and again.
  const stays = "summary, [data-action=undo], [data-action=redo], [data-action=sweep]";
  /** @param {MouseEvent} event */
  const closeAfter = ({ target, type }) => {
    const own = closest(target, ".dropdown");
    const chosen = type === "click" && closest(target, "a, button") && !closest(target, stays);
    for (const each of dropdowns) each.open &&= each === own && !chosen;
  };
  for (const name of /** @type {const} */ (["click", "pointerdown"]))
    document.addEventListener(name, closeAfter, { signal });
  for (const each of dropdowns) {
    each.addEventListener("keydown", ({ key }) => {
      if (key !== "Escape") return;
      each.open = false;
      find(each, "summary").focus();
    });
  }
}

/** @param {PaperPage} page */
export function connectToolbar(page) {
  const { root, store } = page;
  /** @param {string} name */
  const button = (name) => find(root, `[data-action="${name}"]`);
  /** @param {(key: string) => boolean} keep */
  const only = (keep) => [...store.settings].filter(([key]) => keep(key));
  const isPinned = () => only((key) => key.startsWith("ghost.")).length > 0;
  const ghost = () =>
    only((key) => !key.includes("."))
      .map((pair) => pair.join(":"))
      .join() || "no-change";
  /** @type {PaperPage["actions"]} */
  const actions = {
    undo,
    redo,
    reset: () =>
      page.navigate(
        addressOf(
          here().pathname,
          writeQuery(only((key) => ["model.source", "data.table"].includes(key))),
        ),
      ),
    pin: () =>
      store.set({
        "ghost.values": isPinned() ? null : ghost(),
        "ghost.variant": null,
        "ghost.disturbances": (!isPinned() && writeQuery(only((key) => JUMPS.test(key)))) || null,
      }),
    keep: () => store.set(keepingRun(page)),
    edit: () => page.editor.open(page),
    close: (inside) => inside.closest("dialog")?.close(),
  };
  Object.assign(page.actions, actions);
  store.on("settled", () => {
    button("pin").ariaPressed = String(isPinned());
    button("undo").ariaDisabled = String(!canUndo());
    button("redo").ariaDisabled = String(!canRedo());
  });
  /** @param {KeyboardEvent} event */
  const shortcut = (event) => {
    const key = event.key?.toLowerCase();
    // Text being typed has its own undo.
    const { target } = event;
    const typing =
      target instanceof HTMLTextAreaElement || (target && "edited" in target && target.edited);
    if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key) || typing) return;
    event.preventDefault();
    (key === "y" || event.shiftKey ? redo : undo)();
  };
  addEventListener("keydown", shortcut, { signal: page.signal });
  for (const dialog of root.querySelectorAll("dialog")) {
    dialog.addEventListener("click", ({ target, offsetX: x, offsetY: y }) => {
      if (
        target === dialog &&
        (x < 0 || y < 0 || x > dialog.clientWidth || y > dialog.clientHeight)
      )
        dialog.close();
    });
  }
  connectVariants(page);
  connectDropdowns(page);
}
