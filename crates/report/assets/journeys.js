// Bundles' journeys, drawn across the lanes.

const FINAL = ["expired", "dropped", "lost"];
const BEST_ROUTE = { "stroke-width": 1.5, "stroke-dasharray": "5 3" };

const cross = (x, y, arm) =>
  stroke(`M${point(x - arm, y - arm)}l${2 * arm} ${2 * arm}m0 ${-2 * arm}l${-2 * arm} ${2 * arm}`, BAD,
    { "stroke-width": 1.5 });

/** A line through `[time, node]` corners, broken where a node has no lane. */
function outline(corners, x, y) {
  let pen = "M";
  return corners.map(([time, node]) => {
    const visible = y(node) !== undefined;
    const step = visible ? pen + point(x(time), y(node)) : "";
    pen = visible ? "L" : "M";
    return step;
  }).join("");
}

/** The hop that led to `stay`, from the time that the bundle reached the node before. */
const approach = (stay) =>
  [[stay.previous.arrived, stay.previous.node], [stay.left, stay.previous.node], [stay.arrived, stay.node]];

function routeCorners({ route }) {
  const last = route.at(-1);
  return [[route[0].arrived, route[0].node], ...route.slice(1).flatMap(approach), [last.until, last.node]];
}

const bestCorners = ({ created, legs }) =>
  [[created, legs[0].from], ...legs.flatMap((leg) => [[leg.departs, leg.from], [leg.arrives, leg.to]])];

/** Bundles that wait at a node are fanned out across its band. The rest pass through the middle. */
function heights({ route, offset }, lanes, x) {
  const waits = (stay, index) => x(route[index + 1]?.left ?? stay.until) - x(stay.arrived) > 2;
  const waiting = route.filter((stay, index) => index === 0 || waits(stay, index)).map((stay) => stay.node);
  return (node) => {
    const lane = lanes.get(node);
    return lane && lane.middle + (waiting.includes(node) ? offset * (lane.band - 8) : 0);
  };
}

/** A dot at each node on the way, to tell the lanes that it used from those that it only crosses. */
function stopMarks({ route }, x, y, width) {
  const shown = route.slice(0, -1).filter((stay) => y(stay.node) !== undefined);
  const dots = shown.map((stay) => `M${point(x(stay.arrived), y(stay.node))}h0`);
  return stroke(dots.join(""), undefined, { "stroke-width": width, "stroke-linecap": "round" });
}

function endMark(bundle, x, y, radius) {
  const last = bundle.route.at(-1);
  if (y(last.node) === undefined) return null;
  const [cx, cy] = [x(last.until), y(last.node)];
  if (FINAL.includes(bundle.fate)) return cross(cx, cy, radius + 0.5);
  const colour = flowColour(bundle.flow);
  return svg("circle", { cx, cy, r: radius, stroke: colour, "stroke-width": 1, fill: bundle.fate === "delivered" ? colour : "#fff" });
}

function drawJourneys(run, selected, { view, x, lanes }, actions) {
  const inView = ({ route }) => route.length > 0 && route[0].arrived < view[1] && route.at(-1).until >= view[0];
  const visible = run.bundles.filter(inView);
  const crowd = Math.min(1, 7 / Math.sqrt(visible.length));
  const opacity = Math.max(0.12, crowd * (selected ? 0.4 : 0.85));
  const draw = (bundle) => {
    const y = heights(bundle, lanes, x);
    const d = outline(routeCorners(bundle), x, y);
    const attributes = {
      class: "journey", opacity, stroke: flowColour(bundle.flow), "stroke-width": 0.6 + 0.7 * crowd,
      onclick: () => actions.select(bundle),
    };
    return svg("g", attributes, tooltip(`${bundle.name}: ${words(bundle.fate)}`),
      stroke(d, undefined), stroke(d, "none", { "stroke-width": 6, "pointer-events": "stroke" }),
      crowd > 0.3 && stopMarks(bundle, x, y, 1 + 2.6 * crowd), endMark(bundle, x, y, 1 + 1.3 * crowd));
  };
  return [visible.map(draw), selected && drawSelected(selected, x, lanes)];
}

/** With its other copies and fragments, the transfers that did not arrive, and its best route. */
function drawSelected(bundle, x, lanes) {
  const [y, colour] = [heights(bundle, lanes, x), flowColour(bundle.flow)];
  const branches = bundle.stays.filter((stay) => stay.previous && !bundle.route.includes(stay));
  const unarrived = ({ from, to, left }) => {
    if (y(from.node) === undefined || y(to) === undefined) return null;
    const halfway = (y(from.node) + y(to)) / 2;
    return [
      stroke(`M${point(x(from.arrived), y(from.node))}H${x(left)}V${halfway}`, colour, { "stroke-dasharray": "2 2" }),
      bundle.fate !== "in_flight" && cross(x(left), halfway, 3),
    ];
  };
  const route = bundle.route.length > 0 ? outline(routeCorners(bundle), x, y) : "";
  const belowIt = (node) => y(node) && y(node) + 4;
  return svg("g", { id: "selected", stroke: colour, "pointer-events": "none" },
    stroke(branches.map((stay) => outline(approach(stay), x, y)).join(""), colour, { opacity: 0.8 }),
    bundle.unarrived.map(unarrived),
    stroke(route, "#fff", { "stroke-width": 5, opacity: 0.8 }),
    stroke(route, colour, { "stroke-width": 2.6 }),
    bundle.legs.length > 0 && stroke(outline(bestCorners(bundle), x, belowIt), INK, BEST_ROUTE),
    stopMarks(bundle, x, y, 6.5),
    route && endMark(bundle, x, y, 4));
}
