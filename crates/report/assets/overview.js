// The verdict, and the tables.

function showVerdict({ summary, manifest, nodes }) {
  const { bundles, findings, latency_s: latency } = summary;
  const unmet = summary.expectations.filter((expectation) => !expectation.passed);
  const how = manifest.mode === "run" ? `Real packets at ${manifest.time_scale}× speed` : "Simulated";
  const runs = [...new Set(nodes.map((node) => node.runs))].join(", ");
  const length = span(summary.end_s - summary.start_s);
  const figure = (name, value, remark, tone = "") =>
    html("div", {}, html("dt", {}, name), html("dd", { class: `value ${tone}` }, value),
      html("dd", { class: "note" }, remark));
  const expected = summary.expectations.length;

  fill(byId("verdict"), {}, [
    html("div", { class: "title" }, html("h1", {}, summary.scenario),
      html("span", { class: `badge ${summary.outcome}` }, summary.outcome)),
    note([how, length, plural(nodes.length, "node"), runs, `seed ${manifest.seed}`].join(" · ")),
    summary.outcome === "killed" &&
      html("p", { class: "problem warn" }, "The run was killed. These results go as far as its events do."),
    summary.detail && html("p", { class: "problem warn" }, summary.detail),
    unmet.slice(0, 3).map((it) => html("p", { class: "problem bad" }, `${it.name}, but found ${it.actual}`)),
    html("dl", { class: "figures" },
      figure("Delivered", percent(summary.delivery_ratio),
        `${count(bundles.delivered)} of ${plural(bundles.created, "bundle")}`),
      figure("Median latency", span(latency.median), `longest ${span(latency.max)}`),
      figure("Mean hops", summary.hops.mean?.toFixed(1) ?? "–",
        `overhead ratio ${summary.overhead_ratio?.toFixed(2) ?? "–"}`),
      figure("Findings", count(findings.unexcused), `and ${count(findings.excused)} excused`,
        findings.unexcused ? "bad" : ""),
      figure("Expectations", expected ? `${expected - unmet.length} of ${expected}` : "–",
        expected ? "held" : "none set", unmet.length ? "bad" : "")),
  ]);
}

function showFlows({ summary }) {
  const LISTED = 50;
  const row = (flow, index) => [
    [swatch(index), flow.name],
    count(flow.bundles.created),
    count(flow.bundles.delivered),
    percent(flow.delivery_ratio),
    ...["median", "p95", "max"].map((figure) => span(flow.latency_s[figure])),
    flow.paths.slice(0, 3).map((it) => html("div", {}, `${arrows(it.path)} (${count(it.bundles)})`)),
  ];
  const headings = ["Flow", ">Created", ">Delivered", ">Share", ">Median", ">95%", ">Longest", "Commonest paths"];
  const reasons = summary.undelivered.map((it) => [count(it.bundles), words(it.fate), it.reason]);
  byId("flows").hidden = summary.flows.length === 0;
  fill(byId("flows"), {}, [
    table(headings, summary.flows.slice(0, LISTED).map(row)),
    summary.flows.length > LISTED && note(`summary.json has all ${count(summary.flows.length)} flows.`),
    (summary.applications?.notes ?? []).map((it) => note(`Applications' bundles: ${it}.`)),
    reasons.length > 0 && table([">Not delivered", "Fate", "Where and why"], reasons),
  ]);
}

function showFindings({ summary }) {
  const example = (finding) => {
    const flow = summary.flows.findIndex((it) => it.name === finding.flow);
    const link = html("a", { href: `#bundle=${flow}.${finding.seq}` }, `${finding.flow} #${finding.seq}`);
    return html("div", {}, link, ` at ${finding.node}: ${arrows(finding.evidence)}`);
  };
  const row = ([kind, found]) => [
    words(kind),
    html("span", { class: found.unexcused ? "bad" : undefined }, count(found.unexcused)),
    Object.entries(found.excuses).map(([why, bundles]) => html("div", {}, `${count(bundles)}\u00a0${why}`)),
    found.examples.slice(0, 3).map(example),
  ];
  const rows = Object.entries(summary.findings.kinds).filter(([, found]) => found.count > 0).map(row);
  fill(byId("findings"), {}, rows.length > 0
    ? [table(["Kind", ">Unexcused", "Excused", "Examples"], rows), note("findings.csv lists them.")]
    : [note("None.")]);
}

/** Fills a section with the first rows of a table, or hides it if there are none. */
function showList(id, headings, rows) {
  const LISTED = 50;
  byId(id).hidden = rows.length === 0;
  fill(byId(id), {}, [
    table(headings, rows.slice(0, LISTED)),
    rows.length > LISTED && note(`summary.json has all ${count(rows.length)}.`),
  ]);
}

function showCommands({ summary }) {
  const succeeded = (command) => command.exit_code === 0;
  const row = (it) => [
    it.node,
    it.name,
    html("span", { class: succeeded(it) ? "good" : "warn" }, it.result.replaceAll(" ", "\u00a0")),
    it.last_line ?? "",
  ];
  const commands = [...summary.commands].sort((a, b) => succeeded(a) - succeeded(b));
  showList("commands", ["Node", "Command", "Result", "Last line of output"], commands.map(row));
}

function showDrops({ summary }) {
  const drops = summary.links.flatMap((link) =>
    Object.entries(link.drops).map(([reason, packets]) => ({ link, reason, packets })));
  const row = ({ link, reason, packets }) => [`${link.from} → ${link.to}`, words(reason), count(packets)];
  showList("drops", ["Link", "Reason", ">Packets"], drops.sort((a, b) => b.packets - a.packets).map(row));
}

function showExpectations({ summary }) {
  const row = (it) => [
    html("span", { class: it.passed ? "good" : "bad" }, it.passed ? "held" : "failed"), it.name, it.actual,
  ];
  const rows = summary.expectations.map(row);
  byId("expectations").append(rows.length > 0 ? table(["", "Expected", "Found"], rows) : note("None set."));
}

function showFidelity({ summary: { fidelity }, manifest }) {
  const late = fidelity.lateness_s;
  const stacks = Object.entries(manifest.stacks).map((stack) => stack.join(" ")).join(", ");
  const measured = [
    ["Fidelity", html("span", { class: fidelity.within_tolerance ? "good" : "bad" },
      `${fidelity.within_tolerance ? "within" : "outside"} tolerance`)],
    ["Packets", `${count(fidelity.packets)} on the ${manifest.engine} engine`],
    ["Lateness, wall time", late
      ? `median ${span(late.p50)}, 99% ${span(late.p99)}, worst ${span(late.max)}`
      : "not measured"],
    ["Dropped by the emulator", count(fidelity.emulator_drops)],
    ...fidelity.starved_links.slice(0, 3).map(({ from, to, idle_share: idle }) =>
      [`${from} → ${to}`, html("span", { class: "warn" }, `idle for ${percent(idle)} of the time: its sender was too slow`)]),
    ["Tolerated", `99% within ${span(fidelity.tolerance.lateness_s)}, ${plural(fidelity.tolerance.drops, "drop")}`],
    ["Not tracked, not decoded", `${count(fidelity.untracked_packets)}, ${count(fidelity.undecodable_packets)}`],
  ];
  byId("fidelity").append(table(["Measure", "Value"], [
    ...(manifest.mode === "run" ? measured : [["Fidelity", "exact: virtual time, no packets"]]),
    ["Stacks", stacks || "none"],
    ["Host", `Linux ${manifest.kernel}, ${plural(manifest.cpus, "CPU")}`],
    ["Made by", `lightlag ${manifest.version}, ${manifest.started}`],
  ]));
}
