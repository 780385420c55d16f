// The address bar and its history, which is also the list of steps to undo.

// Proxies refuse long addresses, so longer settings go after a #, which is never sent.
const LONGEST_QUERY = 4000;
const RETRY_MS = 500;

let newest = history.state?.index ?? 0;
/**
 * Browsers allow some 100 writes to the history in 10 or 30 s, which a held key exceeds. This is
 * the last one refused. It lapses if the user leaves the address `from`.
 * @type {{ url: URL, replace: boolean, from: string } | null}
 */
let refused = null;
let retry = 0;

const waiting = () => (refused?.from === location.href ? refused : null);

/** Use this for `location`, which can lag behind it. */
export const here = () => waiting()?.url ?? new URL(location.href);

export function currentQuery() {
  const { hash, search } = here();
  return (hash.includes("=") ? hash : search).slice(1);
}

/** @type {(path: string, query: string) => string} */
export const addressOf = (path, query) =>
  path + (query && (query.length > LONGEST_QUERY ? "#" : "?") + query);

/** @param {string} address */
export function record(address, replace = false) {
  const [path, query = ""] = address.split(/[?#](.*)/);
  // A step that is still waiting must not be written over the one before it.
  write(new URL(addressOf(path, query), location.href), replace && (waiting()?.replace ?? true));
}

/** @type {(url: URL, replace: boolean) => void} */
function write(url, replace) {
  const index = (history.state?.index ?? 0) + 1;
  const state = replace
    ? history.state
    : { index, undoable: Boolean(document.querySelector(".paper-page")) };
  try {
    history[replace ? "replaceState" : "pushState"](state, "", url);
  } catch {
    // Safari and Firefox refuse by throwing, and Chrome silently. The address tells of both.
  }
  clearTimeout(retry);
  refused = location.href === url.href ? null : { url, replace, from: location.href };
  if (refused) {
    retry = setTimeout(() => {
      refused = waiting();
      if (refused) write(url, replace);
    }, RETRY_MS);
  } else if (!replace) newest = index;
}

export const canUndo = () => Boolean(history.state?.undoable);
export const canRedo = () => (history.state?.index ?? 0) < newest;
export const undo = () => canUndo() && history.back();
export const redo = () => canRedo() && history.forward();
