// Numbers for links: as short as the gesture that made them allows.

export const written = (value) => String(value).replace("e+", "e");

/** Rounded to the largest power of ten that is no coarser than `resolution`. */
export function tidy(value, resolution) {
  const step = 10 ** Math.floor(Math.log10(resolution));
  return step > 0 && Number.isFinite(step)
    ? Number((Math.round(value / step) * step).toPrecision(12))
    : value;
}

export function writtenRange([low, high]) {
  const resolution = (end) => Math.min(high - low, low > 0 ? 20 * end : Infinity) / 200;
  return [low, high].map((end) => written(tidy(end, resolution(end)))).join(":");
}
