// How every plot looks. Colours and sizes come from the style sheet, so themes live in one place.

/**
 * Plotly's markers, as paths that begin at their centre.
 * @type {Record<string, (radius: number) => string>}
 */
export const SHAPES = {
  circle: (r) => `m${r},0a${r},${r} 0 1,1 ${-2 * r},0a${r},${r} 0 1,1 ${2 * r},0z`,
  square: (r) => `m${r},${r}h${-2 * r}v${-2 * r}h${2 * r}z`,
  diamond: (r) =>
    `m${1.3 * r},0l${-1.3 * r},${1.3 * r}l${-1.3 * r},${-1.3 * r}l${1.3 * r},${-1.3 * r}z`,
};

/**
 * The lengths of Plotly's dashes and gaps.
 * @param {Stroke} line
 */
export function dashesOf({ dash = "solid", width }) {
  const unit = Math.max(width, 3);
  return { dot: [unit, unit], dash: [3 * unit, 3 * unit] }[dash] ?? [];
}

/**
 * Undoes the escaping that keeps Plotly from reading tags in a label.
 * @param {string} text
 */
export const unescaped = (text) =>
  text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

/**
 * A copy with every CSS variable resolved, since Plotly reads only literal colours.
 * @template T
 * @param {T} value
 * @param {CSSStyleDeclaration} css
 */
export const resolved = (value, css) => /** @type {T} */ (copied(value, css));

/** @type {(value: unknown, css: CSSStyleDeclaration) => unknown} */
function copied(value, css) {
  if (typeof value === "string")
    return value.startsWith("var(--") ? css.getPropertyValue(value.slice(4, -1)).trim() : value;
  if (Array.isArray(value)) return value.map((item) => copied(item, css));
  if (value === null || typeof value !== "object" || ArrayBuffer.isView(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copied(item, css)]));
}

/**
 * @param {Trace} trace
 * @param {number} factor
 * @returns {Trace}
 */
export function thickened(trace, factor) {
  if (factor === 1) return trace;
  const line = trace.line && { ...trace.line, width: trace.line.width * factor };
  const marker = trace.marker && {
    ...trace.marker,
    size: Array.isArray(trace.marker.size) ? trace.marker.size : trace.marker.size * factor ** 0.7,
  };
  return { ...trace, ...(line && { line }), ...(marker && { marker }) };
}

/**
 * A vertical title that would be cut off keeps only its symbol and unit.
 * @type {(layout: Layout, height: number, css: { fontSize: string }) => Layout}
 */
export function withRoom(layout, height, { fontSize }) {
  const text = layout.yaxis?.title?.text ?? "";
  const letters = text.replace(/<[^>]*>/g, "").length;
  // A letter is about half as wide as it is high, and the title is centred above the other axis.
  if (!layout.yaxis || (letters / 2 + 2) * parseFloat(fontSize) < height) return layout;
  const title = { text: text.slice(Math.max(text.indexOf("<i>"), 0)) };
  return { ...layout, yaxis: { ...layout.yaxis, title } };
}

/**
 * @param {Layout} layout
 * @param {CSSStyleDeclaration} css
 */
export function fullLayout(layout, css, size = parseFloat(css.fontSize), family = css.fontFamily) {
  /** @param {Axis} given */
  const axis = (given) => ({
    gridcolor: "var(--grid)",
    linecolor: "var(--faint)",
    tickcolor: "var(--faint)",
    showline: true,
    // An equilibrium on an axis keeps its mark whole.
    layer: "below traces",
    zeroline: false,
    ticks: "outside",
    ticklen: 3,
    nticks: 7,
    exponentformat: "power",
    minexponent: 4,
    automargin: true,
    tickfont: { color: "var(--soft)", size: 0.92 * size },
    ...given,
    title: { standoff: 0.4 * size, font: { size }, ...given.title },
  });
  /** @type {(axes: object, more?: object) => Record<string, unknown>} */
  const styled = (axes, more) =>
    Object.fromEntries(
      Object.entries(axes).map(([key, value]) => [
        key,
        /^[xyz]axis/.test(key) ? { ...axis(value), ...more } : value,
      ]),
    );
  const margin = { l: 4.1 * size, r: size, t: 0.6 * size, b: 2.9 * size, ...layout.margin };
  if (layout.margin?.r) margin.r *= size / 13;
  const scene = layout.scene && {
    // The camera stays where the user has turned it.
    uirevision: "kept",
    aspectmode: "cube",
    camera: { eye: { x: 1.7, y: -1.9, z: 0.9 }, center: { x: 0, y: 0, z: -0.15 } },
    ...styled(layout.scene, { nticks: 5, gridcolor: "var(--rule)" }),
  };
  return {
    paper_bgcolor: "var(--paper)",
    plot_bgcolor: "var(--paper)",
    font: { family, size, color: "var(--ink)" },
    showlegend: false,
    hovermode: "closest",
    hoverdistance: 8,
    hoverlabel: {
      bgcolor: "var(--paper)",
      bordercolor: "var(--faint)",
      font: { color: "var(--ink)", family },
    },
    // On a touch screen a swipe scrolls the page.
    dragmode: scene ? "turntable" : matchMedia("(pointer: coarse)").matches ? false : "zoom",
    ...styled(layout),
    margin: scene ? { l: 0, r: 0, t: 0, b: 0 } : margin,
    ...(scene && { scene }),
  };
}
