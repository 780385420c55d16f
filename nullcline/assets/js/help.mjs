// How to read each plot, and what a term means, where it appears.

import { closest, dataOf, element, find, required } from "./dom.mjs";

/** @import { PaperPage } from "./paper-page.mjs" */

/** @param {PaperPage} page */
export function connectHelp(page) {
  const { reading, terms } = page.spec.help;
  // The first group stands for a lookbehind, which Safari lacked until 16.4.
  const anyTerm = new RegExp(
    `(^|[^\\w-])(?:${terms.map((term, k) => `(?<t${k}>${term.pattern})`).join("|")})(?![\\w-])`,
    "gi",
  );
  const dialog = page.dialog("help");

  /** Make the first mention of each term within `node` a button. */
  page.explainTerms = (node, seen = new Set()) => {
    const walker = document.createTreeWalker(node, NodeFilter.SHOW_TEXT);
    /** @type {Text[]} */
    const texts = [];
    while (walker.nextNode()) texts.push(/** @type {Text} */ (walker.currentNode));
    for (const text of texts.filter(
      (each) => !each.parentElement?.closest("button, a, h2, summary, math"),
    )) {
      const parts = [];
      let done = 0;
      for (const match of text.data.matchAll(anyTerm)) {
        const k = terms.findIndex((_, index) => match.groups?.[`t${index}`]);
        if (seen.has(k)) continue;
        seen.add(k);
        const attributes = {
          class: "term",
          title: terms[k].meaning,
          "data-action": "term",
          "data-term": k,
        };
        // A line may break after a button, even before a comma.
        const [start, end] = [match.index + match[1].length, match.index + match[0].length];
        const [tail] = /^(?:'s)?[.,:;?)]*/.exec(text.data.slice(end)) ?? [""];
        const button = element("button", attributes, [text.data.slice(start, end)]);
        parts.push(
          text.data.slice(done, start),
          element("span", { class: "formula" }, [button, tail]),
        );
        done = end + tail.length;
      }
      if (parts.length) text.replaceWith(...parts, text.data.slice(done));
    }
  };

  /** @type {(title: string, text: string, seen?: Set<number>) => void} */
  const explain = (title, text, seen) => {
    find(dialog, "h2").textContent = title;
    const body = find(dialog, ".explanation");
    body.textContent = text;
    page.explainTerms(body, seen);
    if (!dialog.open) dialog.showModal();
    find(dialog, "button").focus();
  };
  page.actions.term = ({ dataset, textContent }) => {
    const k = Number(dataset.term);
    explain(textContent[0].toUpperCase() + textContent.slice(1), terms[k].meaning, new Set([k]));
  };
  page.actions.help = (button) => {
    const name = dataOf(required(closest(button, "[data-panel]"), "panel"), "panel").replace(
      /-\d$/,
      "",
    );
    const onLine = page.spec.variables.length === 1 && name === "phase-portrait";
    explain(button.ariaLabel ?? "", reading[onLine ? "phase-line" : name]);
  };
}
