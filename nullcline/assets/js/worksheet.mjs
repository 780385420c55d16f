// A worksheet's equations, and each step's link as others can open it, with its QR code.

import { ask } from "./api.mjs";
import { all, dataOf, element, fill, find } from "./dom.mjs";

/** @param {HTMLElement} root */
export async function fillWorksheet(root) {
  /** @type {{ path: string, slots: Record<string, Tree> }} */
  const { path, slots } = JSON.parse(dataOf(root, "spec"));
  for (const node of all(root, "[data-slot]")) fill(node, slots[dataOf(node, "slot")]);
  root.dataset.status = "stale";
  for (const exercise of all(root, ".exercise")) {
    const address = /** @type {HTMLAnchorElement} */ (find(exercise, ".address"));
    address.textContent = address.href;
    const reply = await ask("share", { path, text: address.href });
    if (!root.isConnected) return;
    if (!reply?.extra) continue;
    const { link, code, local } = reply.extra;
    address.textContent = link;
    find(root, ".if-local").hidden = !local;
    if (code) find(exercise, ".code").append(element("img", { src: code, alt: "QR code" }));
  }
  root.dataset.status = "idle";
}
