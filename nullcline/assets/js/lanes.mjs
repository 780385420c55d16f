// Each lane keeps one request in flight, sends the newest state next, and ends on the last.

import { ask } from "./api.mjs";

/** The lane of the time series and the phase portrait. Every reply is drawn. */
export class FrameLane {
  busy = false;
  #again = false;

  constructor(makeRequest, receive, signal) {
    Object.assign(this, { makeRequest, receive, signal });
  }

  async request() {
    this.#again = true;
    if (this.busy) return;
    this.busy = true;
    try {
      let sent = this.#send();
      while (sent) {
        const { request, answer } = sent;
        const reply = await answer;
        if (!reply) return;
        // The next request travels while this reply is drawn.
        sent = this.#again && this.#send();
        await this.receive(reply, request, !sent);
        sent ||= this.#again && this.#send();
      }
    } finally {
      this.busy = false;
    }
  }

  #send() {
    this.#again = false;
    const request = this.makeRequest();
    return { request, answer: ask("frame", request, this.signal) };
  }
}

// A lane that answers faster than this needs no coarse picture first.
const QUICK_MS = 500;

/**
 * A lane for slower work, which runs when the `key` of its inputs changes.
 * A heavy one is dropped as soon as that happens, and waits for the end of a drag.
 */
export class SlowLane {
  #wanted = null;
  #running = null;
  #done = null;
  #quick = false;

  constructor(name, heavy, { receive, report }) {
    Object.assign(this, { name, heavy, receive, report });
  }

  /** Returns whether the picture on show has just become out of date. */
  want(key, request) {
    const outdated = key !== this.#wanted?.key;
    this.#wanted = key ? { key, request } : null;
    if (outdated) {
      this.#done = null;
      if (this.heavy || !key || !request.dragging) this.stop();
      this.report(key ? "stale" : "idle");
    }
    this.#next();
    return outdated;
  }

  stop() {
    this.#running?.abort();
    this.#running = null;
  }

  async #next() {
    const wanted = this.#wanted;
    if (this.#running || !wanted || wanted.key === this.#done || (this.heavy && wanted.request.dragging)) return;
    const running = (this.#running = new AbortController());
    const began = performance.now();
    for (let stage = !this.heavy && this.#quick ? 1 : 0; ; stage++) {
      const reply = await ask(this.name, { ...wanted.request, stage }, running.signal);
      if (!reply || running.signal.aborted) return;
      const current = wanted.key === this.#wanted?.key;
      this.receive(reply, current);
      if (current) this.report(reply.error ? "failed" : reply.pending ? "refining" : "idle", reply.pending);
      if (!reply.pending) this.#quick = performance.now() - began < QUICK_MS;
      if (!reply.pending && current) this.#done = wanted.key;
      if (!reply.pending || !current) break;
    }
    this.#running = null;
    this.#next();
  }
}
