// The frames that the page has seen or fetched ahead, so that a drag need not wait for them.

/**
 * The frames along one slider, while all else stays as it is. They go by the end of their query.
 * @typedef {{ frames: Map<string, Answer<Extras["frame"]>>, bytes: number }} Track
 */

export const MOST_BYTES = 48_000_000;

/**
 * A drag's query ends with the dragged setting.
 * @param {ApiRequest} request
 */
export function split({ query = "" }) {
  const at = query.lastIndexOf("&");
  return { base: query.slice(0, at), ending: query.slice(at) };
}

export class KeptFrames {
  /**
   * The least recently used first.
   * @type {Map<string, Track>}
   */
  #tracks = new Map();

  /**
   * The track that a drag's request lies on.
   * @param {ApiRequest} request
   */
  trackOf(request) {
    const key = JSON.stringify(request.hold) + split(request).base;
    const track = this.#tracks.get(key) ?? { frames: new Map(), bytes: key.length };
    this.#tracks.delete(key);
    this.#tracks.set(key, track);
    return track;
  }

  /**
   * A failure is not kept, since the next attempt may succeed.
   * @param {ApiRequest} request
   * @param {Reply<"frame">} reply
   */
  keep(request, reply, ending = split(request).ending) {
    if (!request.dragging || !reply.extra) return;
    const track = this.trackOf(request);
    if (track.frames.has(ending) || track.bytes >= MOST_BYTES) return;
    track.frames.set(ending, reply);
    track.bytes += reply.bytes;
    let total = [...this.#tracks.values()].reduce((sum, { bytes }) => sum + bytes, 0);
    for (const [key, oldest] of this.#tracks) {
      if (total <= MOST_BYTES || oldest === track) break;
      this.#tracks.delete(key);
      total -= oldest.bytes;
    }
  }
}
