// Latency, storage and link use.

/** The frame of a chart whose horizontal axis is latency. */
function latencyFrame({ low, high, log }, width) {
  const [left, right, top, bottom] = [64, width - 16, 8, 268];
  const scale = (range) => (log ? logarithmic : linear)([low, high], range);
  const ticks = log ? logTicks([low, high]) : timeTicks([low, high], 7);
  const [x, y] = [scale([left, right]), scale([bottom, top])];
  const draw = (across, up, ...marks) =>
    picture(width, bottom + 38, `${up} against ${across}`, horizontalAxis(ticks, x, top, bottom), marks,
      label((left + right) / 2, bottom + 34, across, { "text-anchor": "middle", fill: INK }),
      label(0, 0, up, { "text-anchor": "middle", fill: INK, transform: `translate(10 ${(top + bottom) / 2}) rotate(-90)` }));
  return { left, right, top, bottom, ticks, x, y, draw };
}

function drawScatter(run, width, selected, actions) {
  const { left, right, top, bottom, ticks, x, y, draw } = latencyFrame(run.latency.axis, width);
  const dot = (bundle) => svg("circle", {
    class: "point", cx: x(bundle.best - bundle.created), cy: y(bundle.ended - bundle.created),
    r: bundle === selected ? 5.5 : 3, fill: flowColour(bundle.flow), "fill-opacity": bundle === selected ? 1 : 0.6,
    stroke: bundle === selected ? INK : "none", onclick: () => actions.select(bundle),
  }, tooltip(bundle.name));
  const { side, cells } = run.latency;
  const most = Math.max(...cells.map((it) => it[2]));
  const [wide, tall] = [(right - left) / side, (bottom - top) / side];
  const cell = ([column, row, bundles]) => svg("rect", {
    x: left + column * wide, y: bottom - (row + 1) * tall, width: wide, height: tall, fill: PALETTE[0],
    opacity: 0.15 + (0.85 * Math.log(bundles + 1)) / Math.log(most + 1),
  }, tooltip(plural(bundles, "bundle")));

  const comparable = run.bundles.filter((bundle) => bundle.fate === "delivered" && bundle.best !== null);
  const isWhole = run.bundles.length === run.summary.bundles.created;
  return [
    draw("Best possible latency", "Latency", verticalAxis(ticks, y, left, right),
      stroke(`M${left} ${bottom}L${right} ${top}`, INK, { ...BEST_ROUTE, "stroke-width": 1 }),
      isWhole ? comparable.map(dot) : [cells.map(cell), comparable.filter((it) => it === selected).map(dot)]),
    note(`${isWhole ? "A dot for each delivered bundle." : "Darker cells hold more bundles, on a logarithmic scale."}`,
      " On the dashed line a bundle was as quick as it could be."),
  ];
}

function drawDistribution({ latency, summary }, width) {
  const { left, right, top, bottom, draw } = latencyFrame(latency.axis, width);
  const y = linear([0, 1], [bottom, top]);
  const curve = (steps) => {
    let arrived = 0;
    const x = linear([0, steps.length], [left, right]);
    const rises = steps.map((bundles, at) =>
      bundles ? `H${x(at + 0.5).toFixed(1)}V${y((arrived += bundles) / summary.bundles.created).toFixed(1)}` : "");
    return `M${left} ${bottom}${rises.join("")}H${right}`;
  };
  const shares = [0, 0.25, 0.5, 0.75, 1].map((at) => ({ at, text: `${at * 100}%` }));
  return [
    draw("Latency", "Bundles arrived", verticalAxis(shares, y, left, right),
      stroke(curve(latency.best), INK, { ...BEST_ROUTE, "stroke-width": 1 }),
      stroke(curve(latency.actual), PALETTE[0], { "stroke-width": 2 })),
    note("The share of all bundles that arrived within a time. Dashed: if each had been alone, on its best route."),
  ];
}

function showLatency(run, { selected }, actions) {
  const section = byId("latency");
  section.hidden = run.latency === null;
  if (section.hidden) return;
  const halves = [html("div"), html("div")];
  section.replaceChildren(section.firstChild, html("div", { class: "columns" }, halves));
  fill(halves[0], {}, drawScatter(run, halves[0].clientWidth, selected, actions));
  fill(halves[1], {}, drawDistribution(run, halves[1].clientWidth));
}

/** Small area charts, one under the other, each with a scale of its own. */
function showStrips(id, strips, { view, origin, colour, unit, scaleToLimit, caption }) {
  byId(id).hidden = strips.length === 0;
  if (strips.length === 0) return;
  const holder = byId(id).lastChild;
  const [width, pitch, tall] = [holder.clientWidth, 50, 30];
  const x = linear(view, [14, width - 24]);
  const clamp = (time) => x(Math.min(view[1], Math.max(view[0], time))).toFixed(1);

  const draw = ({ name, series: { slice, means }, limit, open = [] }, index) => {
    const [floor, peak] = [(index + 1) * pitch, Math.max(...means)];
    const y = linear([0, Math.max(peak, scaleToLimit ? limit ?? 1 : 1)], [floor, floor - tall]);
    const edge = means.map((mean, at) => `V${y(mean).toFixed(1)}H${clamp(origin + (at + 1) * slice)}`);
    return [
      svg("path", { d: bars(open, view, x, floor - tall, tall), fill: CONTACT.fill, opacity: 0.5 }),
      svg("path", { d: `M14 ${floor}${edge.join("")}V${floor}Z`, fill: colour, opacity: 0.8 }),
      stroke(`M14 ${floor}H${width - 24}`, CONTACT.edge, { "stroke-width": 0.75 }),
      label(14, floor - tall - 4, shorten(name, 44), { fill: INK, "font-size": 12 }),
      label(width - 24, floor - tall - 4, `up to ${unit(peak)}${limit ? ` of ${unit(limit)}` : ""}`, { "text-anchor": "end" }),
    ];
  };
  const bottom = strips.length * pitch;
  const axis = horizontalAxis(timeTicks(view, Math.floor(width / 80)), x, bottom, bottom);
  holder.replaceChildren(picture(width, bottom + 22, caption, axis, strips.map(draw)), note(caption));
}

function showUse(run, { view }) {
  const { nodes, links, summary } = run;
  const stores = run.storage.map(({ node, series }) => ({ name: nodes[node].name, limit: nodes[node].storage, series }));
  showStrips("storage", stores, {
    view, origin: summary.start_s, colour: PALETTE[2], unit: size,
    caption: "Payload at the nodes that held the most, as a mean over short slices of time.",
  });
  const uses = run.linkUse.map(({ from, to, series }) => {
    const link = links.find((it) => it.from === from && it.to === to);
    return { name: `${nodes[from].name} → ${nodes[to].name}`, limit: link?.rate, open: link?.actual, series };
  });
  showStrips("link-use", uses, {
    view, origin: summary.start_s, colour: PALETTE[0], unit: rate, scaleToLimit: true,
    caption: "Bundles sent on the busiest links. Grey is the capacity of their contacts.",
  });
}
