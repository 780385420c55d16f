// Sharing the link, presenting, and embedding.

import { addressOf } from "./address.mjs";
import { ask } from "./api.mjs";
import { copyable } from "./copying.mjs";
import { all, closest, dataOf, element, find } from "./dom.mjs";
import { writeQuery } from "./store.mjs";

/** @import { PaperPage } from "./paper-page.mjs" */

/** @param {string} label */
const textBox = (label) => element("input", { type: "text", readonly: "", "aria-label": label });

/** @param {PaperPage} page */
export function connectSharing(page) {
  const dialog = page.dialog("share");
  const box = copyable(find(dialog, ".link-box"), textBox("Link"));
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

/** @param {PaperPage} page */
export function connectPresentation(page) {
  const { root, store } = page;
  const dialog = page.dialog("present");
  const embed = copyable(find(dialog, ".embed-box"), textBox("HTML to embed this view"));
  const html = document.documentElement;
  page.actions.present = () => dialog.showModal();
  page.actions["start-presentation"] = () => {
    dialog.close();
    store.set({ "page.mode": "present" });
  };
  const leave = () => store.set({ "page.mode": null });
  page.actions["leave-presentation"] = leave;
  /** @param {KeyboardEvent} event */
  const leaveOnEscape = ({ key, target }) => {
    if (key !== "Escape" || closest(target, "dialog, input[type=text]")) return;
    if (store.settings.has("page.mode")) leave();
  };
  addEventListener("keydown", leaveOnEscape, { signal: page.signal });
  page.signal.addEventListener("abort", () => html.classList.remove("presenting"));

  store.on("settled", () => {
    const presenting = store.settings.has("page.mode");
    const [plots, sliders] = ["page.plots", "page.sliders"].map(
      (key) => store.shown[key]?.split(",") ?? [],
    );
    for (const panel of all(root, ".plots > .panel"))
      panel.hidden = presenting && !plots.includes(dataOf(panel, "panel"));
    for (const [name, slider] of page.sliders) {
      slider.root.hidden = presenting && !sliders.includes(name);
      if (presenting && !slider.root.hidden)
        slider.root.closest("details")?.setAttribute("open", "");
    }
    find(root, ".plots").dataset.count = String(presenting ? plots.length : 3);
    if (html.classList.contains("presenting") !== presenting) {
      html.classList.toggle("presenting", presenting);
      if (presenting && find(root, ".docked").hidden) page.actions.dock(page.plot(plots[0]).panel);
      page.redraw();
    }
    const src =
      location.origin +
      addressOf(location.pathname, writeQuery(new Map(store.settings).set("page.mode", "present")));
    embed.value = element("iframe", {
      src,
      title: page.spec.title,
      width: "100%",
      height: 640,
      style: "border: 0",
    }).outerHTML;
  });
}
