// The address bar and its history, which is also the list of steps to undo.

// Proxies refuse long addresses, so longer settings go after a #, which is never sent.
const LONGEST_QUERY = 4000;

let newest = history.state?.index ?? 0;

export const currentQuery = () =>
  (location.hash.includes("=") ? location.hash : location.search).slice(1);

/** @type {(path: string, query: string) => string} */
export const addressOf = (path, query) =>
  path + (query && (query.length > LONGEST_QUERY ? "#" : "?") + query);

/** @param {string} address */
export function record(address, replace = false) {
  const [path, query = ""] = address.split(/[?#](.*)/);
  const index = (history.state?.index ?? 0) + 1;
  if (!replace) newest = index;
  const state = replace
    ? history.state
    : { index, undoable: Boolean(document.querySelector(".paper-page")) };
  history[replace ? "replaceState" : "pushState"](state, "", addressOf(path, query));
}

export const canUndo = () => Boolean(history.state?.undoable);
export const canRedo = () => (history.state?.index ?? 0) < newest;
export const undo = () => canUndo() && history.back();
export const redo = () => canRedo() && history.forward();
