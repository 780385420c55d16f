// How to read each plot, and what a term means, where it appears.

import { element } from "./dom.mjs";

export function connectHelp(page) {
  const { reading, terms } = page.spec.help;
  const anyTerm = new RegExp(
    `(?<![\\w-])(?:${terms.map((term, k) => `(?<t${k}>${term.pattern})`).join("|")})(?![\\w-])`,
    "gi",
  );
  const dialog = page.dialog("help");

  /** Make the first mention of each term within `node` a button. */
  page.explainTerms = (node, seen = new Set()) => {
    const walker = document.createTreeWalker(node, NodeFilter.SHOW_TEXT);
    const texts = [];
    while (walker.nextNode()) texts.push(walker.currentNode);
    for (const text of texts.filter(
      (each) => !each.parentElement.closest("button, a, h2, summary, math"),
    )) {
      const parts = [];
      let done = 0;
      for (const match of text.data.matchAll(anyTerm)) {
        const k = terms.findIndex((_, index) => match.groups[`t${index}`]);
        if (seen.has(k)) continue;
        seen.add(k);
        const attributes = {
          class: "term",
          title: terms[k].meaning,
          "data-action": "term",
          "data-term": k,
        };
        parts.push(text.data.slice(done, match.index), element("button", attributes, [match[0]]));
        done = match.index + match[0].length;
      }
      if (parts.length) text.replaceWith(...parts, text.data.slice(done));
    }
  };

  const explain = (title, text, seen) => {
    dialog.querySelector("h2").textContent = title;
    const body = dialog.querySelector(".explanation");
    body.textContent = text;
    page.explainTerms(body, seen);
    if (!dialog.open) dialog.showModal();
    dialog.querySelector("button").focus();
  };
  page.actions.term = ({ dataset, textContent }) =>
    explain(
      textContent[0].toUpperCase() + textContent.slice(1),
      terms[dataset.term].meaning,
      new Set([Number(dataset.term)]),
    );
  page.actions.help = (button) => {
    const name = button.closest("[data-panel]").dataset.panel.replace(/-\d$/, "");
    explain(
      button.ariaLabel,
      reading[page.spec.variables.length === 1 && name === "phase-portrait" ? "phase-line" : name],
    );
  };
}
