// Fetches the frames of a slider's stops before the hand gets there, with the server's spare time.

import { ask, pause } from "./api.mjs";
import { MOST_BYTES, split } from "./kept.mjs";

/** @import { KeptFrames } from "./kept.mjs" */

/**
 * Where a hand is on a slider.
 * @typedef {object} Hand
 * @property {ApiRequest} request Of a frame of this slider.
 * @property {string[]} endings For each stop, the end of its query.
 * @property {number} stop
 * @property {number} heading 1 or -1 in a drag, and 0 while the pointer only rests on the slider.
 * @property {boolean} guessed Whether the pointer is not even there yet.
 */

// The server takes no more at once.
const BATCH = 32;
// As shares of the slider.
const REACH = { resting: 1, ahead: 0.45, behind: 0.15 };
// A stop counts as this much further away than it is, so that near ones do not all come first.
const NEARNESS = 0.05;
// The most that is fetched for a slider that the user may never touch.
const GUESS_BYTES = 8_000_000;
// For each such time on the network, another batch travels while one is computed.
const TRIP_MS = 40;
const MOST_BATCHES = 3;
// A longer trip means a crowded network.
const CROWDED_MS = 600;
// A batch that took the server longer is of a model so slow that it would hold up real frames.
const SLOW_SERVER_MS = 150;
const FIRST_REST_MS = 300;
const LONGEST_REST_MS = 4000;

/**
 * The stops within reach, the most urgent first: those that lie ahead, and every fourth and every
 * second before the rest, since a quick hand skips stops anyway.
 * @param {number} count
 * @param {number} stop
 * @param {number} heading
 */
export function byUrgency(count, stop, heading) {
  const stops = Array.from({ length: count }, (_, k) => {
    const distance = Math.abs(k - stop) / count;
    const reach = !heading ? REACH.resting : (k - stop) * heading > 0 ? REACH.ahead : REACH.behind;
    const fineness = k % 4 === 0 ? 1 : k % 2 === 0 ? 1.5 : 6;
    return { k, within: distance <= reach, rank: ((distance + NEARNESS) * fineness) / reach };
  });
  return stops
    .filter(({ within }) => within)
    .sort((a, b) => a.rank - b.rank)
    .map(({ k }) => k);
}

export class Ahead {
  /** @type {Set<string[]>} */
  #batches = new Set();
  /**
   * By track, those whose frame was an error, which only a real request reports.
   * @type {WeakMap<object, Set<string>>}
   */
  #failed = new WeakMap();
  #places = 1;
  #restMs = 0;

  /**
   * @param {KeptFrames} kept
   * @param {() => Hand | null} findHand
   * @param {() => void} onArrival
   * @param {AbortSignal} signal
   */
  constructor(kept, findHand, onArrival, signal) {
    this.kept = kept;
    this.findHand = findHand;
    this.onArrival = onArrival;
    this.signal = signal;
  }

  /** Goes on until nothing is missing within the hand's reach. */
  async fetch() {
    const hand = this.#batches.size < this.#places && this.findHand();
    if (!hand) return;
    const track = this.kept.trackOf(hand.request);
    const failed = this.#failed.get(track) ?? new Set();
    this.#failed.set(track, failed);
    const taken = new Set([...failed, ...[...this.#batches].flat()]);
    const endings = byUrgency(hand.endings.length, hand.stop, hand.heading)
      .map((k) => hand.endings[k])
      .filter((ending) => !track.frames.has(ending) && !taken.has(ending))
      .slice(0, BATCH);
    if (!endings.length || track.bytes >= (hand.guessed ? GUESS_BYTES : MOST_BYTES)) return;

    this.#batches.add(endings);
    const [began, query] = [performance.now(), split(hand.request).base];
    const reply = await ask("ahead", { ...hand.request, query, endings }, this.signal);
    if (!reply) return;
    const { frames = [], sizes = [], busy = true } = reply.extra ?? {};
    const { serverMs = Infinity } = reply;
    frames.forEach((frame, k) => {
      if (frame?.extra) this.kept.keep(hand.request, { ...frame, bytes: sizes[k] }, endings[k]);
      else if (frame) failed.add(endings[k]);
    });
    const trip = performance.now() - began - serverMs;
    const givesWay = busy || serverMs > SLOW_SERVER_MS || trip > CROWDED_MS;
    this.#places = givesWay
      ? 1
      : Math.min(1 + Math.floor(Math.max(trip, 0) / TRIP_MS), MOST_BATCHES);
    this.#restMs = givesWay ? Math.min(2 * this.#restMs || FIRST_REST_MS, LONGEST_REST_MS) : 0;
    this.onArrival();
    if (givesWay) await pause(this.#restMs * (0.5 + Math.random()));
    this.#batches.delete(endings);
    if (hand.guessed && this.#restMs === LONGEST_REST_MS) return;
    for (let k = 0; k < this.#places; k++) this.fetch();
  }
}
