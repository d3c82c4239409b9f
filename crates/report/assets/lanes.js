// The lane diagram: a lane for each node, with the contacts on which it can send as bars.

const MAX_LANES = 20;
const MAX_ROWS = 4;
const ROW = 13;
const CONTACT = { fill: "#cfd9e5", edge: "#7f8fa4" };

/** The nodes that get a lane, in the order in which the busiest flow would meet them. */
function laneOrder({ nodes, links, bundles }, selected) {
  const weight = nodes.map(() => 0);
  for (const bundle of bundles) for (const stay of bundle.stays) weight[stay.node] += 1;
  for (const stay of selected?.route ?? []) weight[stay.node] = Infinity;
  for (const leg of selected?.legs ?? []) weight[leg.from] = weight[leg.to] = Infinity;
  const needed = weight.filter((it) => it === Infinity).length;
  const shown = [...nodes.keys()].sort((a, b) => Math.sign(weight[b] - weight[a]) || 0)
    .slice(0, Math.max(MAX_LANES, needed));

  // Each node goes to its mean place along the routes, taking those that run back in reverse.
  const places = nodes.map(() => []);
  const place = (node) => places[node].length > 0
    ? places[node][0] / places[node][1] : undefined;
  const deliveredFirst = bundles.filter((it) => it.route.length > 1)
    .sort((a, b) => (b.fate === "delivered") - (a.fate === "delivered"));
  for (const { route } of deliveredFirst) {
    const [first, last] = [route[0], route.at(-1)].map((stay) => place(stay.node));
    const start = first ?? (last < 0.5 ? 1 : 0);
    const end = last ?? (start > 0.5 ? 0 : 1);
    route.forEach((stay, index) => {
      const [sum = 0, visits = 0] = places[stay.node];
      places[stay.node] = [sum + start + ((end - start) * index) / (route.length - 1), visits + 1];
    });
  }
  const beside = (node) => {
    const known = links.filter((it) => it.from === node).map((it) => place(it.to)).filter((it) => it >= 0);
    return known.length > 0 ? known.reduce((a, b) => a + b) / known.length : 2;
  };
  const key = new Map(shown.map((node) => [node, Math.round((place(node) ?? beside(node)) * 1e4)]));
  return shown.sort((a, b) => key.get(a) - key.get(b) || a - b);
}

/** A row for each link from a node. The idlest share the last row. */
function contactRows({ nodes, links, summary }, node, order) {
  const all = links.filter((link) => link.from === node && link.actual.length + link.planned.length > 0);
  const rows = all.map((link) => ({ ...link, name: `to ${nodes[link.to].name}` }));
  if (rows.length > MAX_ROWS) {
    const rest = rows.splice(MAX_ROWS - 1);
    const [planned, actual] = ["planned", "actual"].map((kind) => rest.flatMap((link) => link[kind]));
    rows.push({ name: `to ${rest.length} others`, planned, actual, bundles: 0 });
  }
  const rank = (row) => (order.includes(row.to) ? order.indexOf(row.to) : order.length);
  for (const row of rows) row.idle = row.bundles === 0 && summary.bundles.created > 0;
  return rows.sort((a, b) => rank(a) - rank(b));
}

/** Contacts to the lanes above are drawn above the band in which bundles wait, and the rest below. */
function layOut(run, selected) {
  const order = laneOrder(run, selected);
  const band = order.length > 10 ? 20 : order.length > 6 ? 32 : 48;
  const lanes = new Map();
  let top = 4;
  for (const [position, node] of order.entries()) {
    const rows = contactRows(run, node, order);
    const above = rows.filter((row) => order.slice(0, position).includes(row.to)).length;
    rows.forEach((row, index) => (row.top = top + 5 + index * ROW + (index < above ? 0 : band)));
    const height = 10 + rows.length * ROW + band - 3;
    lanes.set(node, { node, top, height, rows, band, middle: top + 4 + above * ROW + band / 2 });
    top += height + 5;
  }
  return { lanes, bottom: top };
}

function drawLane(run, lane, { view, x, left }) {
  const node = run.nodes[lane.node];
  const row = (link) => {
    const outline = (windows) => bars(windows, view, x, link.top, ROW - 5);
    const about = link.rate ? `, ${rate(link.rate)}, ${plural(link.bundles, "transfer")}` : "";
    return svg("g", { opacity: link.idle ? 0.55 : 1 }, tooltip(`${node.name} ${link.name}${about}`),
      label(left - 8, link.top + 8, shorten(link.name, 20), { "text-anchor": "end", "font-size": 10 }),
      svg("path", { d: outline(link.actual), fill: CONTACT.fill }),
      stroke(outline(link.planned), CONTACT.edge, { "stroke-width": link.planned.length > 100 ? 0.25 : 0.75 }));
  };
  return [
    label(left - 8, lane.middle + 4, [shorten(node.name, 17), tooltip(`${node.name} (${node.runs})`)],
      { "text-anchor": "end", "font-size": 13, "font-weight": 600, fill: INK }),
    lane.rows.map(row),
    svg("path", { d: bars(node.down, view, x, lane.top, lane.height), fill: BAD, opacity: 0.13 },
      tooltip(`${node.name} is down`)),
  ];
}

function drawLegend({ summary, nodes, bundles }, selected, left, right, top) {
  const box = (fill, edge) => svg("rect", { y: -8, width: 20, height: 8, fill, stroke: edge, "stroke-width": 0.75 });
  const line = (colour, more) => stroke("M0 -4h20", colour, { "stroke-width": 2, ...more });
  const entries = [
    ["planned contact", box("none", CONTACT.edge)],
    ["actual contact", box(CONTACT.fill, "none")],
    ...summary.flows.slice(0, PALETTE.length).map((flow, at) => [shorten(flow.name, 24), line(flowColour(at))]),
  ];
  if (nodes.some((node) => node.down.length > 0)) entries.push(["node down", box("#f7e4e4", "none")]);
  if (bundles.some((it) => FINAL.includes(it.fate))) entries.push(["expired, dropped or lost", cross(14, -4, 3)]);
  if (selected?.legs.length > 0) entries.push(["best route", line(INK, BEST_ROUTE)]);

  let [x, y] = [left, top];
  const items = entries.map(([text, mark]) => {
    const width = 44 + text.length * 5.8;
    if (x + width > right && x > left) [x, y] = [left, y + 16];
    const item = svg("g", { transform: `translate(${point(x, y)})` }, mark, label(26, 0, text));
    x += width;
    return item;
  });
  return { items, bottom: y + 8 };
}

/** Dragging across the picture zooms to that stretch of time. */
function attachBrush(diagram, { x, left, right, bottom }, actions) {
  const brush = svg("rect", { height: bottom, width: 0, fill: PALETTE[0], opacity: 0.12, "pointer-events": "none" });
  const position = (event) => Math.min(right, Math.max(left, event.clientX - diagram.getBoundingClientRect().left));
  diagram.append(brush);
  diagram.addEventListener("dblclick", () => actions.zoom(null));
  diagram.addEventListener("pointerdown", (down) => {
    const stretch = (event) => [position(down), position(event)].sort((a, b) => a - b);
    const drag = new AbortController();
    addEventListener("pointermove", (move) => {
      const [start, end] = stretch(move);
      fill(brush, { x: start, width: end - start }, []);
    }, { signal: drag.signal });
    addEventListener("pointerup", (up) => {
      drag.abort();
      brush.setAttribute("width", 0);
      const [start, end] = stretch(up);
      if (end - start > 6) actions.zoom([x.invert(start), x.invert(end)]);
    }, { signal: drag.signal });
  });
}

function showLanes(run, { view, selected }, actions) {
  const width = Math.max(byId("lanes").clientWidth, 480);
  const { lanes, bottom } = layOut(run, selected);
  const names = [...lanes.keys()].map((node) => run.nodes[node].name.length);
  const [left, right] = [Math.min(140, 44 + 6.5 * Math.max(5, ...names)), width - 24];
  const frame = { view, lanes, left, right, bottom, x: linear(view, [left, right]) };
  const legend = drawLegend(run, selected, left, right, bottom + 40);
  const backdrop = ({ top, height }) => svg("rect", { x: left, y: top, width: right - left, height, fill: "#f6f8fa" });

  const diagram = picture(width, legend.bottom, "Contacts and bundles' journeys over time",
    svg("clipPath", { id: "plot" }, svg("rect", { x: left - 4, width: right - left + 8, height: bottom })),
    [...lanes.values()].map(backdrop),
    horizontalAxis(timeTicks(view, Math.floor(width / 100)), frame.x, 4, bottom - 4),
    [...lanes.values()].map((lane) => drawLane(run, lane, frame)),
    svg("g", { "clip-path": "url(#plot)", "stroke-linejoin": "round" }, drawJourneys(run, selected, frame, actions)),
    legend.items);
  attachBrush(diagram, frame, actions);
  byId("lanes").replaceChildren(diagram);

  const { created } = run.summary.bundles;
  const drawn = run.bundles.filter((bundle) => bundle.stays.length > 0).length;
  byId("lanes-note").textContent = [
    created > 0 && "A bundle runs level while it waits at a node, and slants from its first byte leaving to its last arriving.",
    drawn < created && `This is a sample of ${count(drawn)} from ${count(created)} bundles; the charts below count them all.`,
    lanes.size < run.nodes.length && `The ${lanes.size} busiest of ${count(run.nodes.length)} nodes are shown.`,
    created > 0 ? "Click a bundle to follow it, and drag to zoom." : "Drag to zoom.",
  ].filter(Boolean).join(" ");
}
