// The pictures on the home page.

import { ask } from "./api.mjs";
import { Painter } from "./canvas.mjs";
import { all, dataOf, element } from "./dom.mjs";

/** @import { Scale } from "./canvas.mjs" */

const [WIDTH, HEIGHT, MARGIN] = [340, 170, 8];
// A card can be wider than that.
const SHARPNESS = 1.5;

/** @type {WeakMap<Element, () => void>} */
const painters = new WeakMap();

/** For a change of theme. */
export function redrawCovers() {
  for (const holder of all(document, "[data-cover]")) painters.get(holder)?.();
}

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
    const [canvas, { data }] = [element("canvas"), reply.extra];
    const paint = () =>
      new Painter(canvas, [WIDTH, HEIGHT], () => axes, SHARPNESS * devicePixelRatio).paint(data);
    holder.replaceChildren(canvas);
    painters.set(holder, paint);
    paint();
  }
}
