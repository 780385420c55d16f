// The page's state: the settings that differ from their defaults, kept in the address.

import { addressOf, currentQuery, here, record } from "./address.mjs";
import { ask } from "./api.mjs";

/** @typedef {"loaded" | "changed" | "settled" | "refused" | "shown" | "waiting"} StoreEvent */

// Changes to one setting in quick succession, as from a held key, share one step of the history.
const SAME_STEP_MS = 700;
// The keys that make a link one of version 2. components/links/chance.py has the same list.
const VERSION_2 = /^(events\.|noise\.|ramp\.|ghost\.disturbances)/;

/** @param {Iterable<[string, string]>} settings */
export function writeQuery(settings) {
  /** @param {string} text */
  const encode = (text) => encodeURIComponent(text).replace(/%3A|%2C|%3B/g, decodeURIComponent);
  return [...settings].map(([key, text]) => `${encode(key)}=${encode(text)}`).join("&");
}

/**
 * @param {Changes} changes
 * @param {Map<string, string>} settings
 */
function apply(changes, settings) {
  for (const [key, text] of Object.entries(changes)) {
    if (text === null) settings.delete(key);
    else settings.set(key, text);
  }
  if ([...settings.keys()].some((key) => VERSION_2.test(key))) settings.set("link.version", "2");
  else settings.delete("link.version");
}

export class Store extends EventTarget {
  /** @type {Map<string, string>} */
  settings = new Map();
  /**
   * Every setting's value as the server last reported it, defaults included.
   * @type {Settings}
   */
  shown = {};
  /** @type {Map<string, string>} */
  problems = new Map();
  dragging = false;
  /** Whether the plots have fallen far behind a drag. */
  behind = false;
  lastKey = "";
  /**
   * Resolves once every load and proposal so far has been answered.
   * @type {Promise<unknown>}
   */
  idle = Promise.resolve();
  /** How many of those are still to be answered. */
  waiting = 0;
  #lastStep = { keys: "", time: 0 };
  #loads = 0;

  /**
   * @param {string} path
   * @param {AbortSignal} signal
   */
  constructor(path, signal) {
    super();
    this.path = path;
    this.signal = signal;
  }

  get query() {
    return writeQuery(this.settings);
  }

  get request() {
    return { path: this.path, query: this.query };
  }

  /**
   * @param {StoreEvent} name
   * @param {() => void} listener
   */
  on(name, listener) {
    this.addEventListener(name, listener);
  }

  /** Take the state from the address. Bad settings keep their defaults and get a message. */
  load() {
    return this.#awaited(this.#load());
  }

  /** @param {Promise<boolean>} answer */
  #awaited(answer) {
    this.idle = answer;
    this.waiting++;
    this.#tell("waiting");
    return answer.finally(() => {
      this.waiting--;
      if (!this.signal.aborted) this.#tell("waiting");
    });
  }

  async #load() {
    const number = ++this.#loads;
    const reply = await ask("settings", { path: this.path, query: currentQuery() }, this.signal);
    if (!reply || number !== this.#loads) return false;
    const { changed, shown, problems } =
      reply.error === undefined
        ? reply.extra
        : { changed: {}, shown: this.shown, problems: { link: reply.error } };
    this.settings = new Map(Object.entries(changed));
    this.problems = new Map(Object.entries(problems));
    this.shown = shown;
    this.dragging = false;
    this.lastKey = "";
    this.#lastStep.time = 0;
    this.#tell("loaded");
    this.#tell("shown");
    this.#tell("changed");
    this.#tell("settled");
    return true;
  }

  /**
   * For values that are valid by construction. Null restores a default.
   * @param {Changes} changes
   */
  set(changes, dragging = false) {
    apply(changes, this.settings);
    for (const key in changes) this.problems.delete(key);
    this.lastKey = Object.keys(changes)[0] ?? this.lastKey;
    this.dragging = dragging;
    if (!dragging)
      this.#record(Object.keys(changes).join() || this.lastKey, Object.keys(changes).length > 0);
    this.#tell("changed");
    if (!dragging) this.#tell("settled");
  }

  /**
   * Take in what the server has made of the present settings.
   * @param {Settings} shown
   */
  show(shown) {
    this.shown = shown;
    this.#tell("shown");
  }

  release() {
    if (this.dragging) this.set({});
  }

  /**
   * For what a user typed or chose: the server checks it, and a refusal changes nothing.
   * @param {Changes} changes
   */
  propose(changes) {
    return this.#awaited(this.idle.then(() => this.#propose(changes)));
  }

  /** @param {Changes} changes */
  async #propose(changes) {
    const candidate = new Map(this.settings);
    apply(changes, candidate);
    const reply = await ask(
      "settings",
      { path: this.path, query: writeQuery(candidate) },
      this.signal,
    );
    if (!reply) return false;
    const problems = Object.entries(
      reply.error === undefined ? reply.extra.problems : { [Object.keys(changes)[0]]: reply.error },
    );
    if (problems.length || !reply.extra) {
      for (const [key, text] of problems) this.problems.set(key, text);
      this.#tell("refused");
      return false;
    }
    this.#lastStep.time = 0;
    this.shown = reply.extra.shown;
    this.set(
      Object.fromEntries(
        Object.keys(changes).map((key) => [key, reply.extra.changed[key] ?? null]),
      ),
    );
    this.#tell("shown");
    return true;
  }

  /**
   * @param {string} keys
   * @param {boolean} mayMerge
   */
  #record(keys, mayMerge) {
    const { pathname, search, hash } = here();
    const address = addressOf(pathname, this.query);
    if (address === pathname + search + hash) return;
    const now = performance.now();
    const merge =
      mayMerge && keys === this.#lastStep.keys && now - this.#lastStep.time < SAME_STEP_MS;
    this.#lastStep = { keys: mayMerge ? keys : "", time: now };
    record(address, merge);
  }

  /** @param {StoreEvent} name */
  #tell(name) {
    this.dispatchEvent(new Event(name));
  }
}
