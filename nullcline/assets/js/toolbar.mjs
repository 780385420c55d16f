// The small actions: undo, pin, reset, and moving to another variant.

import { addressOf, canRedo, canUndo, redo, undo } from "./address.mjs";
import { all, dataOf, find } from "./dom.mjs";
import { keepingRun } from "./gestures.mjs";
import { writeQuery } from "./store.mjs";

/** @import { PaperPage } from "./paper-page.mjs" */

/** @param {PaperPage} page */
function connectVariants({ root, store, navigate }) {
  const select = root.querySelector("[data-variant]");
  if (!(select instanceof HTMLSelectElement)) return;
  select.value = dataOf(select, "variant");
  select.addEventListener("change", () => {
    const [option] = select.selectedOptions;
    /** @type {string[]} */
    const shared = JSON.parse(dataOf(option, "shared"));
    navigate(
      addressOf(
        dataOf(option, "path"),
        writeQuery([...store.settings].filter(([key]) => shared.includes(key))),
      ),
    );
  });
}

/** @param {PaperPage} page */
export function connectToolbar(page) {
  const { root, store } = page;
  /** @param {string} name */
  const button = (name) => find(root, `[data-action="${name}"]`);
  /** @param {(key: string) => boolean} keep */
  const only = (keep) => [...store.settings].filter(([key]) => keep(key));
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
          location.pathname,
          writeQuery(only((key) => ["model.source", "data.table"].includes(key))),
        ),
      ),
    pin: () => store.set({ "ghost.values": store.settings.has("ghost.values") ? null : ghost() }),
    keep: () => store.set(keepingRun(page)),
    dock: (inside) => {
      for (const panel of all(root, ".plots > .panel"))
        panel.classList.toggle("docked", panel.contains(inside));
    },
    edit: () => page.editor.open(page),
    close: (inside) => inside.closest("dialog")?.close(),
  };
  Object.assign(page.actions, actions);
  store.on("settled", () => {
    button("pin").ariaPressed = String(store.settings.has("ghost.values"));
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
}
