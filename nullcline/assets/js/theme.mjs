// Light or dark: the system's choice, until the user makes one.

const KEY = "nullcline-theme";

// Storage is refused in some frames and private windows.
function stored(value) {
  try {
    return value ? localStorage.setItem(KEY, value) : localStorage.getItem(KEY);
  } catch {
    return null;
  }
}

export function connectTheme(redraw) {
  const button = document.getElementById("theme");
  const system = matchMedia("(prefers-color-scheme: dark)");
  const apply = (dark) => {
    document.documentElement.dataset.theme = dark ? "dark" : "light";
    button.ariaPressed = dark;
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
