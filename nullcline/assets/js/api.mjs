// Requests to the server. A server that does not answer is asked again until it does.

import { find } from "./dom.mjs";

/** @type {string} */
export const ROOT = JSON.parse(
  find(document, "#_dash-config").textContent,
).requests_pathname_prefix;

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 2000;
// What a proxy answers while the server behind it restarts.
const GATEWAY_ERRORS = [502, 503, 504];
// For a reply whose length a proxy has left out.
const USUAL_BYTES = 50_000;

let failing = 0;

/** @param {number} change */
function noteFailing(change) {
  failing += change;
  const status = document.getElementById("connection");
  if (status) status.textContent = failing ? "Reconnecting… Your settings are safe." : "";
}

/** @param {string} base64 */
function bytesOf(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/**
 * @param {{ bdata?: unknown }} value
 * @returns {value is { bdata: string, dtype: "f4" | "f8", shape: number[] }}
 */
const isPacked = (value) => typeof value.bdata === "string";

/**
 * With every packed array unpacked. A reviver in `JSON.parse` takes several times as long.
 * @param {object} value
 * @returns {object}
 */
function unpacked(value) {
  if (!isPacked(value)) {
    const members = /** @type {Record<string, unknown>} */ (value);
    for (const key in members) {
      const member = members[key];
      if (member && typeof member === "object") members[key] = unpacked(member);
    }
    return value;
  }
  const bytes = bytesOf(value.bdata);
  const numbers = new (value.dtype === "f4" ? Float32Array : Float64Array)(bytes.buffer);
  if (value.shape.length < 2) return numbers;
  const [rows, columns] = value.shape;
  return Array.from({ length: rows }, (_, row) =>
    numbers.subarray(row * columns, (row + 1) * columns),
  );
}

/** @type {(ms: number) => Promise<void>} */
export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * The reply, `{error}` for input that the server refuses, or null if `signal` was aborted.
 * @template {keyof Extras} Route
 * @param {Route} route
 * @param {ApiRequest} body
 * @param {AbortSignal} [signal]
 * @param {() => boolean} [outdated] If so after a wait for a busy server, the result is null too.
 * @returns {Promise<Reply<Route> | null>}
 */
export async function ask(route, body, signal, outdated) {
  let failed = false;
  try {
    for (let wait = FIRST_RETRY_MS; !signal?.aborted; wait = Math.min(2 * wait, LONGEST_RETRY_MS)) {
      try {
        const headers = { "Content-Type": "application/json" };
        const response = await fetch(`${ROOT}api/${route}`, {
          method: "POST",
          headers,
          body: JSON.stringify(body),
          signal,
        });
        if (response.status === 413)
          return { error: "That is too large for the server to accept." };
        if (response.ok) {
          const reply = /** @type {Reply<Route> & { busy?: true }} */ (
            unpacked(await response.json())
          );
          const serverMs = Number(
            response.headers.get("Server-Timing")?.match(/work;dur=([\d.]+)/)?.[1] ?? Infinity,
          );
          const bytes = Number(response.headers.get("Content-Length") ?? USUAL_BYTES);
          if (!reply.busy) return { ...reply, serverMs, bytes };
          // Others' work of this kind has the server's attention.
          await pause(wait * (0.5 + Math.random()));
          if (outdated?.()) break;
          continue;
        }
        if (!GATEWAY_ERRORS.includes(response.status))
          return { error: `The server refused (status ${response.status}).` };
      } catch {
        if (signal?.aborted) break;
      }
      if (!failed) noteFailing(+1);
      failed = true;
      await pause(wait);
    }
    return null;
  } finally {
    if (failed) noteFailing(-1);
  }
}
