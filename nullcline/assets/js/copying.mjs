// A box of text with a button that copies it.

import { element } from "./dom.mjs";

/**
 * The clipboard's own API exists only on https and on this machine.
 * @template {HTMLInputElement | HTMLTextAreaElement} Box
 * @param {HTMLElement} holder
 * @param {Box} box
 */
export function copyable(holder, box) {
  const button = element("button", { "aria-live": "polite" }, ["Copy"]);
  button.addEventListener("click", async () => {
    box.select();
    const copied = await (navigator.clipboard?.writeText(box.value) ?? Promise.reject()).then(
      () => true,
      () => document.execCommand("copy"),
    );
    button.textContent = copied ? "Copied" : "Press Ctrl+C or ⌘C";
    setTimeout(() => (button.textContent = "Copy"), 2500);
  });
  holder.append(box, button);
  return box;
}
