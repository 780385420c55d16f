// The pictures on the home page.

import { ask } from "./api.mjs";
import { all, dataOf, svg } from "./dom.mjs";
import { sketch } from "./sketch.mjs";

/** @import { Scale } from "./sketch.mjs" */

const [WIDTH, HEIGHT, MARGIN] = [340, 170, 8];

/** @type {(interval: Interval, from: number, to: number) => Scale} */
const scale = ([low, high], from, to) => ({
  start: Math.min(from, to),
  length: Math.abs(to - from),
  toPixel: (value) => from + ((value - low) / (high - low)) * (to - from),
});

/** @param {HTMLElement} root */
export async function showCovers(root) {
  for (const holder of all(root, "[data-cover]")) {
    const reply = await ask("cover", {
      path: dataOf(holder, "cover"),
      query: holder.dataset.query,
    });
    if (!holder.isConnected) return;
    if (!reply?.extra) continue;
    const [across, up] = reply.extra.window;
    const axes = [scale(across, MARGIN, WIDTH - MARGIN), scale(up, HEIGHT - MARGIN, MARGIN)];
    holder.replaceChildren(
      svg(
        "svg",
        { viewBox: `0 0 ${WIDTH} ${HEIGHT}` },
        sketch(reply.extra.data, () => axes),
      ),
    );
  }
}
