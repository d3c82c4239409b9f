// Reads the run's data, and keeps the page in step with the selection and the stretch of time in view.

/** Names the columns of a bundle's rows, and finds the stays along its path. */
function unpack(bundle, { summary }) {
  const stays = [];
  for (const [node, previous, left, arrived, until, length, unseen] of bundle.journey?.stays ?? []) {
    stays.push({ node, previous: stays[previous], left, arrived, until, length, unseen });
  }
  const route = [];
  for (let stay = stays[bundle.journey?.main]; stay; stay = stay.previous) route.unshift(stay);
  return {
    ...bundle,
    name: `${summary.flows[bundle.flow].name} #${bundle.seq}`,
    stays,
    route,
    unarrived: (bundle.journey?.unarrived ?? []).map(([from, to, left]) => ({ from: stays[from], to, left })),
    legs: bundle.legs.map(([from, to, departs, arrives]) => ({ from, to, departs, arrives })),
  };
}

function readRun() {
  const run = JSON.parse(byId("data").textContent);
  run.bundles = run.bundles.map((bundle) => unpack(bundle, run));
  // Each flow has its own part of a band, in which its bundles take turns.
  const flows = Math.min(run.summary.flows.length, 4);
  const byFlow = run.summary.flows.map(() => []);
  for (const bundle of run.bundles) byFlow[bundle.flow].push(bundle);
  for (const [flow, bundles] of byFlow.entries()) {
    const places = Math.min(bundles.length, Math.ceil(16 / flows));
    bundles.forEach((bundle, index) => {
      bundle.offset = 0.5 - ((flow % flows) + ((index % places) + 0.5) / places) / flows;
    });
  }
  return run;
}

function saveDiagram(name) {
  const text = new XMLSerializer().serializeToString(byId("lanes").firstChild);
  const href = URL.createObjectURL(new Blob([text], { type: "image/svg+xml" }));
  html("a", { href, download: `${name}.svg` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function wireControls(run, state, actions) {
  const flows = [...new Set(run.bundles.map((bundle) => bundle.flow))];
  fill(byId("flow"), {}, flows.map((flow) => html("option", { value: flow }, run.summary.flows[flow].name)));
  for (const id of ["flow", "previous", "seq", "next", "fit"]) byId(id).hidden = flows.length === 0;

  const inFlow = () => run.bundles.filter((bundle) => bundle.flow === Number(byId("flow").value));
  const nearest = (seq) => inFlow().reduce((a, b) => (Math.abs(b.seq - seq) < Math.abs(a.seq - seq) ? b : a));
  const step = (by) => {
    const from = state.selected ? run.bundles.indexOf(state.selected) : Math.min(0, -by);
    actions.select(run.bundles.at((from + by) % run.bundles.length));
  };
  const fit = () => {
    const { created, ended, best, route } = state.selected;
    const end = Math.min(run.summary.end_s, Math.max(ended, best ?? 0, route.at(-1)?.until ?? 0));
    const margin = (end - created) * 0.04;
    actions.zoom([created - margin, end + margin]);
  };
  byId("flow").onchange = () => actions.select(inFlow()[0]);
  byId("seq").onchange = ({ target }) => actions.select(target.value ? nearest(Number(target.value)) : null);
  byId("previous").onclick = () => step(-1);
  byId("next").onclick = () => step(1);
  byId("fit").onclick = fit;
  byId("reset").onclick = () => actions.zoom(null);
  byId("save").onclick = () => saveDiagram(run.summary.scenario);
  addEventListener("keydown", ({ key }) => key === "Escape" && actions.select(null));
}

function main() {
  const run = readRun();
  const whole = [run.summary.start_s, Math.max(run.summary.end_s, run.summary.start_s + 1e-3)];
  const address = (bundle) => `#bundle=${bundle.flow}.${bundle.seq}`;
  const addressed = () => run.bundles.find((bundle) => address(bundle) === location.hash);
  const state = { view: whole, selected: addressed() };
  const actions = {
    select(bundle) {
      state.selected = bundle;
      // The address names the selection, so that it can be sent to someone. Sandboxed frames refuse this.
      try {
        history.replaceState(null, "", bundle ? address(bundle) : "#");
      } catch {}
      redraw();
    },
    zoom(view) {
      const [start, end] = view ? [Math.max(view[0], whole[0]), Math.min(view[1], whole[1])] : whole;
      state.view = [start, Math.max(end, start + 1e-4)];
      redraw();
    },
  };
  function redraw() {
    byId("reset").disabled = state.view[0] === whole[0] && state.view[1] === whole[1];
    for (const show of [showLanes, showSelection, showLatency, showUse]) show(run, state, actions);
  }

  const tables = [showFlows, showFindings, showCommands, showDrops, showExpectations, showFidelity];
  for (const show of [showVerdict, ...tables]) show(run);
  wireControls(run, state, actions);
  addEventListener("resize", redraw);
  addEventListener("hashchange", () => {
    actions.select(addressed());
    byId("journeys").scrollIntoView();
  });
  redraw();
}

main();
