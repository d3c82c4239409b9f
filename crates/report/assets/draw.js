// Elements, scales and axes. Text only ever enters the page as text nodes.

const INK = "#1c2430";
const SOFT = "#5d6878";
const RULE = "#dde2e9";
const BAD = "#c22f2f";
const FONT = 'Inter, "Helvetica Neue", "Liberation Sans", Arial, sans-serif';

// After Okabe and Ito, whose colours stay apart for readers who are colour-blind.
const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a"];
const flowColour = (flow) => PALETTE[flow % PALETTE.length];

const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== undefined) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) {
    if (child !== null && child !== undefined && child !== false) element.append(child);
  }
  return element;
}

const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** A picture carries its own styles, so that it looks the same when it is saved. */
function picture(width, height, label, ...children) {
  const frame = { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label };
  return svg("svg", { ...frame, "font-family": FONT, "font-size": 11, fill: SOFT }, children);
}

const label = (x, y, text, more = {}) => svg("text", { x, y, ...more }, text);
const tooltip = (text) => svg("title", {}, text);
const point = (x, y) => `${x.toFixed(1)} ${y.toFixed(1)}`;
const stroke = (d, colour, more = {}) => svg("path", { d, fill: "none", stroke: colour, ...more });
const note = (...children) => html("p", { class: "note" }, children);
const swatch = (flow) => html("span", { class: "swatch", style: `background: ${flowColour(flow)}` });

/** A heading that starts with `>` makes a column of numbers. */
function table(headings, rows) {
  const align = (column) => ({ class: headings[column].startsWith(">") ? "number" : undefined });
  const head = headings.map((text, column) => html("th", align(column), text.replace(/^>/, "")));
  const body = rows.map((row) => html("tr", {}, row.map((cell, at) => html("td", align(at), cell))));
  const grid = html("table", {}, html("thead", {}, html("tr", {}, head)), html("tbody", {}, body));
  return html("div", { class: "scroll" }, grid);
}

function linear([low, high], [start, end]) {
  const scale = (value) => start + ((value - low) / (high - low)) * (end - start);
  scale.invert = (position) => low + ((position - start) / (end - start)) * (high - low);
  return scale;
}

function logarithmic([low, high], range) {
  const scale = linear([Math.log(low), Math.log(high)], range);
  return (value) => scale(Math.log(Math.max(value, low)));
}

/** About `wanted` round times between `low` and `high`, all in one unit. */
function timeTicks([low, high], wanted) {
  const unit = timeUnit(high - low);
  const least = (high - low) / unit.seconds / wanted;
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].find((times) => times * decade >= least) * decade;
  const ticks = [];
  for (let index = Math.ceil(low / unit.seconds / step); ticks.length <= wanted; index++) {
    const at = index * step * unit.seconds;
    if (at > high) break;
    const shown = unit.seconds < 1 && high >= 1 ? [at, "s"] : [index * step, unit.name];
    const number = shown[0].toLocaleString("en-US", { maximumFractionDigits: 6 });
    ticks.push({ at, text: `${number} ${shown[1]}` });
  }
  return ticks;
}

function logTicks([low, high]) {
  const round = [1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 1, 10, 60, 600, 3600, 21600, 86400, 864000, 8640000];
  const names = { 60: "1 min", 3600: "1 h", 86400: "1 d" };
  return round.filter((at) => low <= at && at <= high).map((at) => ({ at, text: names[at] ?? span(at) }));
}

/** Grid lines from `top` to `bottom`, with their labels below. */
const horizontalAxis = (ticks, x, top, bottom) =>
  ticks.map(({ at, text }) => [
    stroke(`M${point(x(at), top)}V${bottom + 4}`, RULE, { "stroke-width": 0.75 }),
    label(x(at), bottom + 16, text, { "text-anchor": "middle" }),
  ]);

const verticalAxis = (ticks, y, left, right) =>
  ticks.map(({ at, text }) => [
    stroke(`M${point(left - 4, y(at))}H${right}`, RULE, { "stroke-width": 0.75 }),
    label(left - 8, y(at) + 4, text, { "text-anchor": "end" }),
  ]);

/** The outline of the `windows` that are in `view`, each wide enough to be seen. */
function bars(windows, view, x, top, height) {
  const visible = windows.filter(([start, end]) => end > view[0] && start < view[1]);
  const bar = ([start, end]) => {
    const [left, right] = [x(Math.max(start, view[0])), x(Math.min(end, view[1]))];
    return `M${point(left, top)}H${Math.max(right, left + 0.7).toFixed(1)}v${height}H${left.toFixed(1)}Z`;
  };
  return visible.map(bar).join("");
}
