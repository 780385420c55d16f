// Each lane bounds its requests in flight, sends the newest state next, and ends on the last.

import { ask, pause } from "./api.mjs";

/** @typedef {"stale" | "refining" | "idle" | "failed"} Status */

const MOST_IN_FLIGHT = 3;
// Frames that come closer together than this could not all be drawn.
const SHORTEST_FRAME_MS = 20;
const TRIPS_REMEMBERED = 6;

/**
 * The lane of the time series and the phase portrait. A reply is drawn unless a newer one has been.
 * It keeps one request in flight, and more only to fill the time spent on the network.
 */
export class FrameLane {
  #again = false;
  #inFlight = 0;
  #places = 1;
  #atRest = false;
  #sent = 0;
  #drawn = 0;
  /** @type {number[]} */
  #trips = [];
  #drawing = Promise.resolve();

  /**
   * @param {() => ApiRequest} makeRequest
   * @param {(reply: Reply<"frame">, request: ApiRequest, latest: boolean) => Promise<void>} receive
   * @param {AbortSignal} signal
   */
  constructor(makeRequest, receive, signal) {
    this.makeRequest = makeRequest;
    this.receive = receive;
    this.signal = signal;
  }

  async request() {
    this.#again = this.#inFlight >= (this.#atRest ? 1 : this.#places);
    if (this.#again) return;
    const [number, request, began] = [++this.#sent, this.makeRequest(), performance.now()];
    this.#inFlight++;
    // A frame at rest may change the axes, so nothing must overtake it.
    this.#atRest = !request.dragging;
    const reply = await ask("frame", request, this.signal);
    this.#inFlight--;
    if (!reply) return;
    this.#learn(performance.now() - began, reply.serverMs);
    // The next request travels while this reply is drawn.
    if (this.#again) this.request();
    if (number < this.#drawn) return;
    this.#drawn = number;
    const draw = () => this.receive(reply, request, number === this.#sent && !this.#again);
    this.#drawing = this.#drawing.then(draw, draw);
    await this.#drawing;
  }

  /** @param {number} waitedMs */
  #learn(waitedMs, serverMs = Infinity) {
    // The quickest recent trip, since a busy browser or a queue also makes a reply late.
    this.#trips = [...this.#trips, Math.max(waitedMs - serverMs, 0)].slice(-TRIPS_REMEMBERED);
    const spare = Math.floor(Math.min(...this.#trips) / Math.max(serverMs, SHORTEST_FRAME_MS));
    this.#places = Math.min(1 + spare, MOST_IN_FLIGHT);
  }
}

// A lane that answers faster than this needs no coarse picture first.
const QUICK_MS = 500;
// Words and tables that changed more often during a drag could not be read.
const READING_MS = 150;

/**
 * A lane for slower work, which runs when the `key` of its inputs changes.
 * A heavy one is dropped as soon as that happens, and waits for the end of a drag.
 * One that previews is dropped when a drag begins, and always starts from its first stage.
 * A wordy one keeps to a reader's pace during a drag.
 */
export class SlowLane {
  /** @type {{ key: string, request: ApiRequest } | null} */
  #wanted = null;
  /** @type {AbortController | null} */
  #running = null;
  /** @type {string | null} */
  #done = null;
  #quick = false;

  /**
   * @param {SlowLaneName} name
   * @param {boolean} heavy
   * @param {object} options
   * @param {(reply: Reply<SlowLaneName>, current: boolean) => void} options.receive
   * @param {(status: Status, text?: string) => void} options.report
   * @param {boolean} [options.wordy]
   * @param {boolean} [options.previews]
   */
  constructor(name, heavy, { receive, report, wordy = false, previews = false }) {
    this.name = name;
    this.heavy = heavy;
    this.receive = receive;
    this.report = report;
    this.wordy = wordy;
    this.previews = previews;
  }

  /**
   * Returns whether the picture on show has just become out of date.
   * @param {string | undefined} key
   * @param {ApiRequest} request
   */
  want(key, request) {
    const outdated = key !== this.#wanted?.key;
    const interrupted = this.previews && !this.#wanted?.request.dragging;
    this.#wanted = key ? { key, request } : null;
    if (outdated) {
      this.#done = null;
      if (this.heavy || interrupted || !key || !request.dragging) this.stop();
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
    if (
      this.#running ||
      !wanted ||
      wanted.key === this.#done ||
      (this.heavy && wanted.request.dragging)
    )
      return;
    const running = new AbortController();
    this.#running = running;
    const began = performance.now();
    for (let stage = !this.heavy && !this.previews && this.#quick ? 1 : 0; ; stage++) {
      const reply = await ask(this.name, { ...wanted.request, stage }, running.signal);
      if (!reply || running.signal.aborted) return;
      const current = wanted.key === this.#wanted?.key;
      this.receive(reply, current);
      if (current)
        this.report(reply.error ? "failed" : reply.pending ? "refining" : "idle", reply.pending);
      if (!reply.pending) this.#quick = performance.now() - began < QUICK_MS;
      if (!reply.pending && current) this.#done = wanted.key;
      if (!reply.pending || !current) break;
    }
    if (this.wordy && wanted.request.dragging) await pause(began + READING_MS - performance.now());
    if (running.signal.aborted) return;
    this.#running = null;
    this.#next();
  }
}
