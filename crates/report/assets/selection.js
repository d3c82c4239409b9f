// The selected bundle in words and figures: its hops and waits, beside its best route.

const HOP_HEADINGS = ["Hop", ">Waited", ">Left", ">Took", ">Arrived"];

const hopRow = (name, ready, left, arrived) =>
  [name, span(left - ready), instant(left), span(arrived - left), instant(arrived)];

function takenRoute(bundle, { nodes }) {
  if (bundle.route.length === 0) {
    return note(`${arrows(bundle.path)}. The times of its hops are not in this page's sample.`);
  }
  const row = (stay) => {
    const hop = `${nodes[stay.previous.node].name} → ${nodes[stay.node].name}`;
    if (stay.unseen) return [`${hop} (not seen)`, "–", "–", "–", instant(stay.arrived)];
    const part = stay.length < bundle.size ? ` (${size(stay.length)} fragment)` : "";
    return hopRow(hop + part, stay.previous.arrived, stay.left, stay.arrived);
  };
  const hops = bundle.route.slice(1);
  const others = bundle.stays.length - bundle.route.length;
  return [
    hops.length > 0 ? table(HOP_HEADINGS, hops.map(row)) : note("It reached no other node."),
    others > 0 && note(`Other copies or fragments made the ${plural(others, "hop")} drawn in thin lines.`),
    bundle.unarrived.length > 0 && note(`${plural(bundle.unarrived.length, "transfer")} began and did not arrive.`),
  ];
}

function bestRoute(bundle, { nodes }) {
  if (bundle.best === null) return note("No route could have carried it whole before it expired.");
  const row = (leg, index) => {
    const ready = index === 0 ? bundle.created : bundle.legs[index - 1].arrives;
    return hopRow(`${nodes[leg.from].name} → ${nodes[leg.to].name}`, ready, leg.departs, leg.arrives);
  };
  return table(HOP_HEADINGS, bundle.legs.map(row));
}

function fateInWords(bundle) {
  const reason = bundle.reason ? `: ${bundle.reason}` : "";
  if (bundle.fate !== "delivered") return words(bundle.fate) + reason;
  const lag = bundle.ended - bundle.best;
  const against = bundle.best === null ? "" : `, ${span(Math.abs(lag))} ${lag < 0 ? "before" : "after"} its best`;
  return `delivered in ${span(bundle.ended - bundle.created)}${against}${reason}`;
}

function showSelection(run, { selected: bundle }) {
  byId("seq").value = bundle?.seq ?? "";
  byId("fit").disabled = !bundle;
  byId("selection").replaceChildren();
  if (!bundle) return;
  byId("flow").value = bundle.flow;

  const facts = [size(bundle.size), bundle.priority, `created at ${instant(bundle.created)}`,
    bundle.copies > 1 && `${count(bundle.copies)} copies`, bundle.id];
  const finding = ([kind, node, excuse, evidence]) =>
    html("p", {}, html("span", { class: excuse ? "warn" : "bad" }, words(kind) + (excuse ? `, excused by ${excuse}` : "")),
      ` at ${node}: ${arrows(evidence)}`);
  fill(byId("selection"), {}, [
    html("h3", {}, swatch(bundle.flow), `${bundle.name}, ${fateInWords(bundle)}`),
    note(facts.filter(Boolean).join(" · ")),
    bundle.findings.map(finding),
    html("div", { class: "columns" },
      html("div", { id: "hops" }, html("h3", {}, "Its route"), takenRoute(bundle, run)),
      html("div", { id: "best-hops" }, html("h3", {}, "Its best route, alone in the network"), bestRoute(bundle, run))),
  ]);
}
