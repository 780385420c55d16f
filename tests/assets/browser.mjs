// As much of a browser as the modules under test need. Import it before them.

const ORIGIN = "http://localhost";

export const connection = { textContent: "" };
/** Every request so far, each waiting for the test to answer it. */
export const requests = [];

let entries, position, now, timers;

function go(to) {
  position = to;
  globalThis.location = new URL(entries[to].address, ORIGIN);
}

/** A fresh tab at this address. */
export function open(address = "/paper") {
  entries = [{ address, state: null }];
  go(0);
  [now, timers, requests.length] = [0, [], 0];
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
    pushState(state, _, address) {
      entries.splice(position + 1, Infinity, { state, address });
      go(position + 1);
    },
    replaceState(state, _, address) {
      entries[position] = { state, address };
      go(position);
    },
    back: () => go(position - 1),
    forward: () => go(position + 1),
  },
});
open();
