// Light or dark: the system's choice, until the user makes one.

import { find } from "./dom.mjs";

const KEY = "nullcline-theme";

/**
 * Storage is refused in some frames and private windows.
 * @param {string} [value]
 */
function stored(value) {
  try {
    return value ? localStorage.setItem(KEY, value) : localStorage.getItem(KEY);
  } catch {
    return null;
  }
}

/** @param {() => void} redraw */
export function connectTheme(redraw) {
  const button = find(document, "#theme");
  const system = matchMedia("(prefers-color-scheme: dark)");
  /** @param {boolean} dark */
  const apply = (dark) => {
    document.documentElement.dataset.theme = dark ? "dark" : "light";
    button.ariaPressed = String(dark);
    redraw();
  };
  const follow = () => apply(stored() ? stored() === "dark" : system.matches);
  system.addEventListener("change", follow);
  button.addEventListener("click", () => {
    apply(button.ariaPressed !== "true");
    stored(document.documentElement.dataset.theme);
  });
  follow();
}
