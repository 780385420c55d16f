// The small actions: undo, pin, reset, and moving to another variant.

import { addressOf, canRedo, canUndo, redo, undo } from "./address.mjs";
import { all } from "./dom.mjs";
import { keepingRun } from "./gestures.mjs";
import { writeQuery } from "./store.mjs";

function connectVariants({ root, store, navigate }) {
  const select = root.querySelector("[data-variant]");
  if (!select) return;
  select.value = select.dataset.variant;
  select.addEventListener("change", () => {
    const { path, shared } = select.selectedOptions[0].dataset;
    navigate(
      addressOf(
        path,
        writeQuery([...store.settings].filter(([key]) => JSON.parse(shared).includes(key))),
      ),
    );
  });
}

export function connectToolbar(page) {
  const { root, store } = page;
  const button = (name) => root.querySelector(`[data-action="${name}"]`);
  const only = (keep) => [...store.settings].filter(([key]) => keep(key));
  const ghost = () =>
    only((key) => !key.includes("."))
      .map((pair) => pair.join(":"))
      .join() || "no-change";
  Object.assign(page.actions, {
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
    dock: (inside) =>
      all(root, ".plots > .panel").forEach((panel) =>
        panel.classList.toggle("docked", panel.contains(inside)),
      ),
    edit: () => page.editor.open(page),
    close: (inside) => inside.closest("dialog").close(),
  });
  store.on("settled", () => {
    button("pin").ariaPressed = store.settings.has("ghost.values");
    button("undo").ariaDisabled = !canUndo();
    button("redo").ariaDisabled = !canRedo();
  });
  const shortcut = (event) => {
    const key = event.key?.toLowerCase();
    // Text being typed has its own undo.
    const typing = event.target.matches("textarea") || event.target.edited;
    if (!(event.ctrlKey || event.metaKey) || !["z", "y"].includes(key) || typing) return;
    event.preventDefault();
    (key === "y" || event.shiftKey ? redo : undo)();
  };
  addEventListener("keydown", shortcut, { signal: page.signal });
  for (const dialog of all(root, "dialog")) {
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
