// Numbers for links: as short as the gesture that made them allows.

/** @param {number | string} value */
export const written = (value) => String(value).replace("e+", "e");

/**
 * Rounded to the largest power of ten that is no coarser than `resolution`.
 * @param {number} value
 * @param {number} resolution
 */
export function tidy(value, resolution) {
  const step = 10 ** Math.floor(Math.log10(resolution));
  return step > 0 && Number.isFinite(step)
    ? Number((Math.round(value / step) * step).toPrecision(12))
    : value;
}

/** @param {Interval} range */
export function writtenRange([low, high]) {
  /** @param {number} end */
  const resolution = (end) => Math.min(high - low, low > 0 ? 20 * end : Infinity) / 200;
  return [low, high].map((end) => written(tidy(end, resolution(end)))).join(":");
}
