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
   * @param {(request: ApiRequest, reply: Reply<"frame">) => void} [keep] Gets overtaken replies too.
   */
  constructor(makeRequest, receive, signal, keep) {
    this.keep = keep;
    this.makeRequest = makeRequest;
    this.receive = receive;
    this.signal = signal;
  }

  /** Whether a frame at rest is on its way. */
  get framing() {
    return this.#atRest && this.#inFlight > 0;
  }

  async request() {
    this.#again = this.#inFlight >= (this.#atRest ? 1 : this.#places);
    if (this.#again) return;
    const [number, request, began] = [++this.#sent, this.makeRequest(), performance.now()];
    this.#inFlight++;
    // A frame at rest may change the axes, so nothing must overtake it.
    this.#atRest = !request.dragging;
    const outdated = () => !this.#atRest && (this.#again || number < this.#sent);
    const reply = await ask("frame", request, this.signal, outdated);
    this.#inFlight--;
    if (this.signal.aborted) return;
    if (reply) {
      this.#learn(performance.now() - began, reply.serverMs);
      this.keep?.(request, reply);
    }
    // The next request travels while this reply is drawn.
    if (this.#again) this.request();
    if (reply) await this.#draw(number, reply, request);
  }

  /**
   * Draws a frame that needs no request. It overtakes those in flight.
   * @param {Reply<"frame">} reply
   * @param {ApiRequest} request
   * @param {boolean} wanted Whether it is of the present state, and not just nearer to it.
   */
  offer(reply, request, wanted) {
    this.#again = false;
    return this.#draw(++this.#sent, reply, request, wanted);
  }

  /**
   * @param {number} number
   * @param {Reply<"frame">} reply
   * @param {ApiRequest} request
   */
  #draw(number, reply, request, wanted = true) {
    if (number < this.#drawn) return;
    this.#drawn = number;
    const draw = () =>
      this.receive(reply, request, wanted && number === this.#sent && !this.#again);
    this.#drawing = this.#drawing.then(draw, draw);
    return this.#drawing;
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
const READING_MS = 400;
// But they follow at once when the hand has rested for so long.
const RESTED_MS = 100;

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
  #changedAt = 0;

  /**
   * @param {SlowLaneName} name
   * @param {boolean} heavy
   * @param {object} options
   * @param {(reply: Reply<SlowLaneName>, current: boolean) => void} options.receive
   * @param {(status: Status, text?: string) => void} options.report
   * @param {() => void} [options.rest] Called when a piece of its work has ended.
   * @param {boolean} [options.wordy]
   * @param {boolean} [options.previews]
   */
  constructor(name, heavy, { receive, report, rest, wordy = false, previews = false }) {
    this.name = name;
    this.heavy = heavy;
    this.receive = receive;
    this.report = report;
    this.rest = rest;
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
      this.#changedAt = performance.now();
      if (this.heavy || interrupted || !key || !request.dragging) this.stop();
      this.report(key ? "stale" : "idle");
    }
    this.#next();
    return outdated;
  }

  get busy() {
    return this.#running !== null;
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
    const [began, outdated] = [performance.now(), () => wanted.key !== this.#wanted?.key];
    for (let stage = !this.heavy && !this.previews && this.#quick ? 1 : 0; ; stage++) {
      const reply = await ask(this.name, { ...wanted.request, stage }, running.signal, outdated);
      if (running.signal.aborted) return;
      if (!reply) break;
      const current = !outdated();
      this.receive(reply, current);
      if (current)
        this.report(reply.error ? "failed" : reply.pending ? "refining" : "idle", reply.pending);
      if (!reply.pending) this.#quick = performance.now() - began < QUICK_MS;
      if (!reply.pending && current) this.#done = wanted.key;
      if (!reply.pending || !current) break;
    }
    const due = () => Math.min(began + READING_MS, this.#changedAt + RESTED_MS) - performance.now();
    while (this.wordy && wanted.request.dragging && due() > 0) await pause(Math.ceil(due()));
    if (running.signal.aborted) return;
    this.#running = null;
    this.#next();
    this.rest?.();
  }
}
