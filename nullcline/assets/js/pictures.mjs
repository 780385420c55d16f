// A plot as an SVG or PNG file, with its legend and any words above and below it.
// Plotly's own legend clips its text wherever a viewer's font is wider, so this sets its own.

import { element, required, svg } from "./dom.mjs";
import { KEY, legendEntries } from "./legend.mjs";
import { fullLayout, resolved } from "./style.mjs";

/** @import { Plot } from "./plot.mjs" */

/** @typedef {{ title?: string, lines?: string[] }} Words */

const [WIDTH, HEIGHT, MARGIN, PNG_SCALE] = [900, 520, 24, 2];
const [SIZE, TITLE_SIZE, SMALL_SIZE, LEADING] = [14, 19, 12, 1.5];
// Fonts of the same widths that every system has, since the page's own do not travel with a file.
const FONT = "Arial, Helvetica, 'Liberation Sans', sans-serif";
// Room for a viewer whose font is wider all the same.
const SLACK = 1.15;

/** @type {(text: string, size: number) => number} */
function widthOf(text, size) {
  const context = required(element("canvas").getContext("2d"), "canvas");
  context.font = `${size}px ${FONT}`;
  return SLACK * context.measureText(text).width;
}

/**
 * As few lines as hold the text.
 * @param {string} text
 * @param {(text: string) => boolean} fits
 */
export function wrapped(text, fits) {
  /** @type {string[]} */
  const lines = [];
  for (const word of text.split(" ")) {
    if (lines.length && fits(`${lines.at(-1)} ${word}`)) lines[lines.length - 1] += ` ${word}`;
    else lines.push(word);
  }
  return lines;
}

/** Things set one below the other. */
class Sheet {
  /** @type {Element[]} */
  nodes = [];
  y = MARGIN / 2;

  /** @type {(text: string, size: number, fill: string, x?: number, more?: Attributes) => void} */
  write(text, size, fill, x = MARGIN, more = {}) {
    for (const line of wrapped(text, (part) => widthOf(part, size) <= WIDTH - MARGIN - x)) {
      this.y += LEADING * size;
      const attributes = { x, y: this.y - 0.4 * size, "font-size": size, fill, ...more };
      this.nodes.push(svg("text", attributes, [line]));
    }
  }

  /** @param {[picture: Element[], name: string][]} entries */
  legend(entries) {
    let x = WIDTH;
    for (const [picture, name] of entries) {
      const width = KEY.width + 6 + widthOf(name, SIZE);
      if (x + width > WIDTH - MARGIN) x = MARGIN;
      else this.y -= LEADING * SIZE;
      this.nodes.push(svg("g", { transform: `translate(${x},${this.y + 3.5})` }, picture));
      this.write(name, SIZE, "var(--ink)", x + KEY.width + 6, { class: "legendtext" });
      x += width + 12;
    }
  }
}

/** @type {(plot: Plot, css: CSSStyleDeclaration) => Promise<Element>} */
async function drawn(plot, css) {
  const layout = fullLayout(required(plot.figure, "figure").layout, css, SIZE, FONT);
  const figure = resolved({ data: plot.traces, layout }, css);
  const camera = plot.graph._fullLayout?.scene?.camera;
  if (figure.layout.scene) Object.assign(figure.layout.scene, { camera });
  const options = { format: "svg", width: WIDTH, height: HEIGHT, imageDataOnly: true };
  const text = await required(plot.library, "Plotly").toImage(figure, options);
  return new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
}

/** @type {(plot: Plot, words: Words) => Promise<{ text: string, height: number }>} */
async function composed(plot, { title, lines = [] }) {
  const css = getComputedStyle(plot.graph);
  const sheet = new Sheet();
  if (title) sheet.write(title, TITLE_SIZE, "var(--ink)");
  sheet.nodes.push(svg("g", { transform: `translate(0,${sheet.y})` }, [await drawn(plot, css)]));
  sheet.y += HEIGHT;
  sheet.legend(legendEntries(plot.traces));
  sheet.y += lines.length ? SMALL_SIZE / 2 : 0;
  for (const line of lines) sheet.write(line, SMALL_SIZE, "var(--soft)");
  const height = Math.ceil(sheet.y + MARGIN / 2);
  const attributes = {
    width: WIDTH,
    height,
    viewBox: `0 0 ${WIDTH} ${height}`,
    "font-family": FONT,
  };
  const paper = svg("rect", { width: WIDTH, height, fill: "var(--paper)" });
  const whole = svg("svg", attributes, [paper, ...sheet.nodes]);
  // Colours are resolved in attributes alone, since a label may say anything.
  for (const node of whole.querySelectorAll("*"))
    for (const attribute of node.attributes)
      attribute.value = attribute.value.replace(/var\((--[\w-]+)\)/g, (_, name) =>
        css.getPropertyValue(name).trim(),
      );
  return { text: new XMLSerializer().serializeToString(whole), height };
}

/** @type {(plot: Plot, words: Words) => Promise<string>} */
export const svgOf = async (plot, words) => (await composed(plot, words)).text;

/** @type {(plot: Plot, words: Words) => Promise<Blob>} */
export async function pngOf(plot, words) {
  const { text, height } = await composed(plot, words);
  const image = element("img", { src: `data:image/svg+xml,${encodeURIComponent(text)}` });
  await image.decode();
  const canvas = element("canvas", { width: PNG_SCALE * WIDTH, height: PNG_SCALE * height });
  required(canvas.getContext("2d"), "canvas").drawImage(image, 0, 0, canvas.width, canvas.height);
  return required(await new Promise((resolve) => canvas.toBlob(resolve)), "picture");
}
