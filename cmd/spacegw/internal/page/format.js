// Figures as people read them.

export const count = n => n.toLocaleString("en");
export const words = reason => reason.replaceAll("_", " ");

export function withPrefix(value, unit, digits = 3) {
  const rounded = Number(value.toPrecision(digits));
  const step = Math.min(4, Math.floor(Math.log10(Math.max(1, rounded)) / 3));
  return `${Number((rounded / 1000 ** step).toPrecision(digits))} ${["", "k", "M", "G", "T"][step]}${unit}`;
}

export const bitRate = value => withPrefix(value, "bit/s");
export const pace = bps => bps ? withPrefix(bps, "bit/s", 5) : "unpaced";
export const size = bytes => withPrefix(bytes, "B");

export function duration(seconds) {
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`;
}

// clock gives the time of day in UTC, as passes are planned in it.
export const clock = date => new Date(date).toISOString().slice(11, 19);

// rounded ends a value at the first digit of its uncertainty, or at the second after a 1.
export function rounded(value, uncertainty) {
  const place = uncertainty > 0 ? Math.floor(Math.log10(uncertainty / 2)) : 0;
  const decimals = Math.min(Math.max(-place, 0), 9), step = 10 ** place;
  return (Math.round(value / step) * step + 0).toLocaleString("en", {minimumFractionDigits: decimals, maximumFractionDigits: decimals});
}

export const measured = (value, uncertainty, unit) => `${rounded(value, uncertainty)} ± ${rounded(uncertainty, uncertainty)} ${unit}`;

// distance is in kilometres, unless it is short.
export function distance(meters, uncertainty, format = (value, doubt, unit) => `${rounded(value, doubt)} ${unit}`) {
  return Math.max(Math.abs(meters), uncertainty) < 1000 ? format(meters, uncertainty, "m") : format(meters / 1000, uncertainty / 1000, "km");
}
