// Sharing the link.

import { addressOf } from "./address.mjs";
import { ask } from "./api.mjs";
import { copyable } from "./copying.mjs";
import { element, find } from "./dom.mjs";

/** @import { PaperPage } from "./paper-page.mjs" */

/** @param {PaperPage} page */
export function connectSharing(page) {
  const dialog = page.dialog("share");
  const input = element("input", { type: "text", readonly: "", "aria-label": "Link" });
  const box = copyable(find(dialog, ".link-box"), input);
  page.actions.share = async () => {
    box.value = location.origin + addressOf(location.pathname, page.store.query);
    find(dialog, ".qr").replaceChildren();
    dialog.showModal();
    const reply = await ask("share", { ...page.store.request, text: box.value }, page.signal);
    page.say("share", reply?.error);
    if (!reply?.extra) return;
    const { link, code, local } = reply.extra;
    box.value = link;
    find(dialog, ".if-local").hidden = !local;
    find(dialog, ".if-long").hidden = Boolean(code);
    if (code) find(dialog, ".qr").append(element("img", { src: code, alt: "QR code of the link" }));
  };
}
