//! What changed from one run to another, and whether it is a regression.

mod baseline;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fmt;

use lightlag_plan::Span;

pub use baseline::Baseline;
use baseline::{Figures, Flow};

use lightlag_plan::grid::{Grid, escape_markdown, rough_percent, rough_seconds, thousands};
use lightlag_plan::text::printable;

/// Keeps a change of exactly the tolerance within it.
const ROUNDING: f64 = 1e-9;

/// How much worse a run may be without being a regression.
#[derive(Clone, Copy, Debug)]
pub struct Tolerances {
    /// The fall in the share delivered, from 0 to 1.
    pub delivery: f64,
    /// The rise in a latency, as a share of the baseline's.
    pub latency: f64,
    /// A rise in latency that is always tolerated, since real runs are never quite alike.
    pub latency_floor: Span,
    /// The share of a flow's delivered bundles that may change path.
    pub paths: f64,
    /// The further findings of each kind that nothing excuses.
    pub findings: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Trend {
    Same,
    Changed,
    Better,
    Regression,
}

#[derive(Clone, Debug)]
struct Row {
    subject: String,
    measure: String,
    values: [String; 2],
    change: String,
    trend: Trend,
}

/// Displays as text for a terminal.
#[derive(Clone, Debug)]
pub struct Comparison {
    scenarios: [String; 2],
    tolerances: Tolerances,
    rows: Vec<Row>,
}

impl Comparison {
    /// Compares `after` with `before`.
    pub fn new(before: &Baseline, after: &Baseline, tolerances: Tolerances) -> Self {
        let scenarios = [before, after].map(|run| run.scenario.clone());
        let mut comparison = Self { scenarios, tolerances, rows: Vec::new() };
        let overall = before.flows.len() != 1;
        if overall {
            comparison.figures("all flows", [before.all, after.all]);
        }
        let always_shown = comparison.rows.len();
        comparison.flows(&before.flows, &after.flows);
        if overall {
            let changed = comparison.rows.split_off(always_shown).into_iter();
            comparison.rows.extend(changed.filter(|row| row.trend != Trend::Same));
        }
        comparison.findings(before, after);
        comparison.expectations(before, after);
        comparison
    }

    /// How many figures are worse by more than their tolerance.
    pub fn regressions(&self) -> usize {
        self.rows.iter().filter(|row| row.trend == Trend::Regression).count()
    }

    /// For a pull request's comment or a job's summary.
    pub fn markdown(&self) -> String {
        format!("### {}\n\n{}", escape_markdown(&self.verdict()), self.grid().markdown())
    }

    fn flows(&mut self, before: &[Flow], after: &[Flow]) {
        let now: HashMap<_, _> = after.iter().map(|flow| (&flow.name, flow)).collect();
        for old in before {
            if let Some(new) = now.get(&old.name) {
                self.figures(&old.name, [old.figures, new.figures]);
                self.paths([old, new]);
            } else {
                self.add(&old.name, "flow", ["present", "absent"], "", Trend::Regression);
            }
        }
        let known: HashSet<_> = before.iter().map(|flow| &flow.name).collect();
        for new in after.iter().filter(|flow| !known.contains(&flow.name)) {
            self.add(&new.name, "flow", ["absent", "present"], "", Trend::Changed);
        }
    }

    fn figures(&mut self, subject: &str, runs: [Figures; 2]) {
        let [old, new] =
            runs.map(|it| it.bundles.delivered as f64 / it.bundles.created.max(1) as f64);
        let counts =
            runs.map(|it| [it.bundles.delivered, it.bundles.created].map(thousands).join(" of "));
        let change = format!("{:+.1} points", (new - old) * 100.0);
        self.add(subject, "delivered", counts, &change, trend(old - new, self.tolerances.delivery));

        // Bundles that used not to arrive are the slow ones, and must not count against the run.
        // A few of them cannot lift the median past what was the 95th percentile.
        let latencies = runs.map(|run| run.latency_s);
        let far_slower = self.latency_trend([latencies[0].p95, latencies[1].median]);
        let delivers_more =
            new > old + ROUNDING && (far_slower != Trend::Regression || new > old * 1.9);
        for (measure, pair) in [
            ("mean latency", latencies.map(|latency| latency.mean)),
            ("median latency", latencies.map(|latency| latency.median)),
            ("95% latency", latencies.map(|latency| latency.p95)),
        ] {
            let [Some(old), Some(new)] = pair else { continue };
            let trend = match self.latency_trend(pair) {
                Trend::Regression if delivers_more => Trend::Changed,
                trend => trend,
            };
            let change = format!("{:+.1}%", (new - old) / old.max(ROUNDING) * 100.0);
            self.add(subject, measure, pair.map(rough_seconds), &change, trend);
        }
    }

    fn latency_trend(&self, pair: [Option<f64>; 2]) -> Trend {
        let [Some(old), Some(new)] = pair else { return Trend::Same };
        let Tolerances { latency, latency_floor, .. } = self.tolerances;
        trend(new - old, (old * latency).max(latency_floor.secs_f64()))
    }

    fn paths(&mut self, flows: [&Flow; 2]) {
        let delivered = flows.map(|flow| flow.figures.bundles.delivered);
        let mut shares = BTreeMap::<_, [f64; 2]>::new();
        for (side, flow) in flows.iter().enumerate().filter(|_| !delivered.contains(&0)) {
            for used in &flow.paths {
                shares.entry(&used.path).or_default()[side] =
                    used.bundles as f64 / delivered[side] as f64;
            }
        }
        let moved: f64 = shares.values().map(|[old, new]| (old - new).abs() / 2.0).sum();
        let tolerated = moved <= self.tolerances.paths + ROUNDING;
        for (path, pair @ [old, new]) in shares {
            if (old - new).abs() > ROUNDING {
                let trend = if tolerated || new < old { Trend::Changed } else { Trend::Regression };
                let change = format!("{:+.1} points", (new - old) * 100.0);
                let shares = pair.map(Some).map(rough_percent);
                self.add(&flows[0].name, &format!("path {path}"), shares, &change, trend);
            }
        }
    }

    fn findings(&mut self, before: &Baseline, after: &Baseline) {
        for (kind, found) in &after.findings.kinds {
            // A kind that the baseline's version did not look for cannot have grown.
            let Some(known) = before.findings.kinds.get(kind) else { continue };
            let (old, new) = (known.unexcused, found.unexcused);
            if old > 0 || new > 0 {
                let rise = new as f64 - old as f64;
                let trend = trend(rise, self.tolerances.findings as f64);
                self.add("findings", kind, [old, new].map(thousands), &format!("{rise:+}"), trend);
            }
        }
    }

    fn expectations(&mut self, before: &Baseline, after: &Baseline) {
        let held: HashMap<_, _> =
            before.expectations.iter().map(|it| (&it.name, it.passed)).collect();
        for it in after.expectations.iter().filter(|it| held.get(&it.name) == Some(&!it.passed)) {
            let states = [!it.passed, it.passed].map(|held| if held { "held" } else { "failed" });
            let trend = if it.passed { Trend::Better } else { Trend::Regression };
            self.add("expectation", &it.name, states, "", trend);
        }
    }

    fn add(
        &mut self,
        subject: &str,
        measure: &str,
        values: [impl Into<String>; 2],
        change: &str,
        trend: Trend,
    ) {
        let values = values.map(Into::into);
        let change = if values[0] == values[1] && trend == Trend::Same { "" } else { change };
        let [subject, measure, change] = [subject, measure, change].map(str::to_owned);
        self.rows.push(Row { subject, measure, values, change, trend });
    }

    fn grid(&self) -> Grid {
        let mut grid = Grid::new("llrrrl").indented();
        grid.row(["", "", "baseline", "now", "change", ""]);
        for Row { subject, measure, values: [old, new], change, trend } in &self.rows {
            let remark = match trend {
                Trend::Same => "",
                Trend::Changed => "changed",
                Trend::Better => "better",
                Trend::Regression => "REGRESSION",
            };
            grid.row([subject, measure, old, new, change, remark]);
        }
        grid
    }

    fn verdict(&self) -> String {
        let [old, new] = &self.scenarios;
        let name = if old == new { new.clone() } else { format!("{new} against {old}") };
        match self.regressions() {
            0 => format!("{name}: no regression"),
            1 => format!("{name}: 1 regression"),
            count => format!("{name}: {count} regressions"),
        }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n{}", self.grid(), printable(&self.verdict()))
    }
}

fn trend(worse_by: f64, tolerance: f64) -> Trend {
    match worse_by.abs() > tolerance + ROUNDING {
        false => Trend::Same,
        true if worse_by > 0.0 => Trend::Regression,
        true => Trend::Better,
    }
}
