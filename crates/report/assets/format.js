// Numbers as people read them.

const count = (number) => number.toLocaleString("en-US");
const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const threeFigures = (number) => String(Number(number.toPrecision(3)));
const words = (name) => name.replaceAll("_", " ");
const arrows = (text) => text.replace(/(?<=\w)>(?=[\w?])|(?<=\?)>/g, "\u2009→\u2009");
const shorten = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);

const TIME_UNITS = [
  { name: "d", seconds: 86400, from: 259200 },
  { name: "h", seconds: 3600, from: 14400 },
  { name: "min", seconds: 60, from: 300 },
  { name: "s", seconds: 1, from: 1 },
  { name: "ms", seconds: 1e-3, from: 1e-3 },
  { name: "µs", seconds: 1e-6, from: 0 },
];

const timeUnit = (seconds) => TIME_UNITS.find((unit) => Math.abs(seconds) >= unit.from);

function span(seconds) {
  if (seconds === null) return "–";
  if (Math.abs(seconds) < 5e-7) return "0";
  const unit = timeUnit(seconds);
  return `${threeFigures(seconds / unit.seconds)} ${unit.name}`;
}

/** A time of the plan, exact enough to find in events.jsonl. */
const instant = (seconds) =>
  `${seconds.toLocaleString("en-US", { minimumFractionDigits: 3, maximumFractionDigits: 3 })} s`;

function withPrefix(value, unit) {
  const rounded = Number(value.toPrecision(3));
  const power = Math.min(4, Math.floor(Math.log10(Math.max(rounded, 1)) / 3));
  return `${threeFigures(rounded / 1000 ** power)} ${["", "k", "M", "G", "T"][power]}${unit}`;
}

const size = (bytes) => withPrefix(bytes, "B");
const rate = (bitsPerSecond) => withPrefix(bitsPerSecond, "bit/s");

/** Reads 100% or 0% only if it is. */
function percent(share) {
  if (share === null) return "–";
  if (share <= 0 || share >= 1) return `${Math.round(share * 100)}%`;
  return `${Math.min(99.9, Math.max(0.1, share * 100)).toFixed(1)}%`;
}
