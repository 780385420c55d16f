// As much of a browser as the modules under test need. Import it before them.

const ORIGIN = "http://localhost";

export const connection = { textContent: "" };
/** Every request so far, each waiting for the test to answer it. */
export const requests = [];

/** How the history refuses writes: "throwing" as in Safari, "silently" as in Chrome, or not. */
export const throttle = { refuses: "" };

let entries, position, now, timers;

function go(to) {
  position = to;
  globalThis.location = new URL(entries[to].address, ORIGIN);
}

/** Puts an entry at this position. A step forward ends those that followed. */
function write(to, state, url) {
  if (throttle.refuses === "throwing") throw new DOMException("Too many", "SecurityError");
  if (throttle.refuses) return;
  const address = url.href.slice(ORIGIN.length);
  entries.splice(to, to > position ? Infinity : 1, { state, address });
  go(to);
}

/** A fresh tab at this address. */
export function open(address = "/paper") {
  entries = [{ address, state: null }];
  go(0);
  [now, timers, requests.length, throttle.refuses] = [0, [], 0, ""];
}

export const visited = () => entries.map(({ address }) => address);

/** Until every promise that can settle has. */
export const settled = () => new Promise(setImmediate);

/** Time passes only here. */
export async function wait(ms) {
  await settled();
  now += ms;
  const due = timers.filter(({ time }) => time <= now);
  timers = timers.filter(({ time }) => time > now);
  for (const { act } of due) act();
  await settled();
}

function fetch(address, { body, signal }) {
  return new Promise((resolve, reject) => {
    signal?.addEventListener("abort", () => reject(signal.reason));
    requests.push({
      address,
      body: JSON.parse(body),
      signal,
      answer(content, { status = 200, serverMs } = {}) {
        const headers = new Map(serverMs ? [["Server-Timing", `work;dur=${serverMs}`]] : []);
        const json = async () => JSON.parse(JSON.stringify(content));
        resolve({ ok: status === 200, status, headers, json });
        return settled();
      },
      fail() {
        reject(new TypeError("Failed to fetch"));
        return settled();
      },
    });
  });
}

const NODES = {
  "#_dash-config": { textContent: '{"requests_pathname_prefix": "/prefix/"}' },
  "#connection": connection,
  ".paper-page": {},
};

globalThis.navigator ??= {};
performance.now = () => now;
Object.assign(globalThis, {
  fetch,
  setTimeout: (act, ms) => timers[timers.push({ act, time: now + ms }) - 1],
  clearTimeout: (timer) => (timers = timers.filter((other) => other !== timer)),
  matchMedia: () => ({ matches: false }),
  document: {
    querySelector: (selector) => NODES[selector] ?? null,
    getElementById: (id) => NODES[`#${id}`] ?? null,
  },
  history: {
    get state() {
      return entries[position].state;
    },
    pushState: (state, _, url) => write(position + 1, state, url),
    replaceState: (state, _, url) => write(position, state, url),
    back: () => go(position - 1),
    forward: () => go(position + 1),
  },
});
open();
