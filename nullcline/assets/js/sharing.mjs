// Sharing the link.

import { addressOf, here } from "./address.mjs";
import { ask } from "./api.mjs";
import { copyable } from "./copying.mjs";
import { element, find } from "./dom.mjs";

/** @import { PaperPage } from "./paper-page.mjs" */

/** @param {PaperPage} page */
export function connectSharing(page) {
  const dialog = page.dialog("share");
  const input = element("input", { type: "text", readonly: "", "aria-label": "Link" });
  const box = copyable(find(dialog, ".link-box"), input);
  const menu = find(dialog, ".networks");
  const network = element("select");
  menu.append(network);

  async function show() {
    box.value = location.origin + addressOf(here().pathname, page.store.query);
    find(dialog, ".qr").replaceChildren();
    const name = network.value;
    const reply = await ask("share", { ...page.store.request, text: box.value, name }, page.signal);
    if (name !== network.value) return;
    page.say("share", reply?.error);
    if (!reply?.extra) return;
    const { link, code, local, networks } = reply.extra;
    box.value = link;
    network.replaceChildren(
      ...networks.map(([value, adapter]) => element("option", { value }, [`${adapter}: ${value}`])),
    );
    network.value = new URL(link).hostname;
    menu.hidden = networks.length < 2;
    find(dialog, ".if-local").hidden = !local;
    find(dialog, ".if-long").hidden = Boolean(code);
    const pictures = code ? [element("img", { src: code, alt: "QR code of the link" })] : [];
    find(dialog, ".qr").replaceChildren(...pictures);
  }

  network.addEventListener("change", show);
  page.actions.share = () => {
    dialog.showModal();
    show();
  };
}
