//! The table that closes a run.

use std::cmp::Reverse;
use std::fmt::{self, Formatter, Write};

use super::summary::{Measures, Outcome, Summary};
use crate::{Fate, kind};
use lightlag_plan::grid::{Grid, rough_percent, rough_seconds, thousands};
use lightlag_plan::text::printable;

/// The rows of any one list. `summary.json` has the rest.
const ROWS: usize = 12;

impl Outcome {
    /// As `summary.json` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::Invalid => "invalid",
            Self::Interrupted => "interrupted",
            Self::Killed => "killed",
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.show_flows(f)?;
        self.show_applications(f)?;
        self.show_undelivered(f)?;
        self.show_bottleneck(f)?;
        self.show_findings(f)?;
        self.show_drops(f, ROWS)?;
        self.show_commands(f, ROWS)?;
        self.show_expectations(f)?;
        self.show_fidelity(f)?;
        self.virtual_clock.iter().try_for_each(|clock| write!(f, "{clock}"))?;
        writeln!(f, "{}: {}", printable(&self.scenario), self.verdict())
    }
}

impl Summary {
    /// As in `passed, 15 of 15 bundles delivered`.
    pub(crate) fn verdict(&self) -> String {
        let [delivered, created] =
            [self.all.bundles[Fate::Delivered], self.all.bundles.created()].map(thousands);
        let outcome = match self.outcome {
            Outcome::Passed | Outcome::Failed => self.outcome.name().to_owned(),
            Outcome::Invalid => "invalid (it says nothing about the routing)".to_owned(),
            _ => format!("{} at {}", self.outcome.name(), rough_seconds(Some(self.end_s))),
        };
        match self.all.bundles.created() {
            0 => format!("{outcome}, no bundles"),
            _ => format!("{outcome}, {delivered} of {created} bundles delivered"),
        }
    }

    fn show_flows(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.all.bundles.created() == 0 {
            return Ok(());
        }
        let mut grid = Grid::new("lrrrrrrl").indented();
        grid.row(["flow", "created", "delivered", "", "median", "max", "hops", "usual path"]);
        for flow in self.flows.iter().take(ROWS) {
            let path = flow.paths.first().map_or(String::new(), |usual| match flow.paths.len() {
                1 => usual.path.clone(),
                _ => format!("{} ({})", usual.path, thousands(usual.bundles)),
            });
            grid.row(flow_row(&flow.name, &flow.measures, path));
        }
        if self.flows.len() > 1 {
            grid.row(flow_row(
                &format!("all {} flows", self.flows.len()),
                &self.all,
                String::new(),
            ));
        }
        writeln!(f, "Delivery and latency\n{grid}")
    }

    fn show_applications(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let notes = self.applications.as_ref().map_or(&[][..], |it| &it.notes);
        list(f, "Applications' bundles", "", notes.iter().map(|it| vec![it.clone()]), ROWS)
    }

    fn show_undelivered(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut unlisted = self.all.bundles.created() - self.all.bundles[Fate::Delivered];
        if unlisted == 0 {
            return Ok(());
        }
        let mut grid = Grid::new("rll").indented();
        for reason in self.undelivered.iter().take(ROWS) {
            grid.row([&thousands(reason.bundles), reason.fate.name(), &reason.reason]);
            unlisted -= reason.bundles;
        }
        if unlisted > 0 {
            grid.row([&thousands(unlisted), "", "for other reasons, which bundles.csv gives"]);
        }
        writeln!(f, "Not delivered\n{grid}")
    }

    fn show_findings(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut grid = Grid::new("rll").indented();
        for (&kind, summary) in &self.findings.kinds {
            let Some(example) = summary.examples.first() else { continue };
            let name = kind::name(kind);
            if summary.unexcused > 0 {
                let bundle = format!("{} #{} at {}", example.flow, example.seq, example.node);
                let evidence = format!("{bundle}: {}", example.evidence);
                grid.row([&thousands(summary.unexcused), name, &evidence]);
            }
        }
        if self.findings.unexcused > 0 { writeln!(f, "Findings\n{grid}") } else { Ok(()) }
    }

    fn show_bottleneck(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.bottleneck
            .iter()
            .try_for_each(|it| writeln!(f, "{}\n", printable(&it.sentence).replace(". ", ".\n")))
    }

    /// The commonest first.
    pub(super) fn show_drops(&self, f: &mut impl Write, most: usize) -> fmt::Result {
        let mut drops = Vec::new();
        for link in &self.links {
            drops.extend(link.counters.drops.iter().map(|(reason, count)| (*count, link, reason)));
        }
        drops.sort_by_key(|(count, ..)| Reverse(*count));
        let rows = drops.into_iter().map(|(count, link, reason)| {
            vec![thousands(count), format!("{}>{}", link.from, link.to), reason.name().to_owned()]
        });
        list(f, "Packets dropped by links", "rll", rows, most)
    }

    /// Those that did not exit 0 first.
    pub(super) fn show_commands(&self, f: &mut impl Write, most: usize) -> fmt::Result {
        let mut commands: Vec<_> = self.commands.iter().collect();
        commands.sort_by_key(|it| it.exit_code == Some(0));
        let rows = commands.into_iter().map(|it| {
            let last_line = it.last_line.clone().unwrap_or_default();
            vec![it.node.clone(), it.name.clone(), it.result.clone(), last_line]
        });
        list(f, "Commands", "", rows, most)
    }

    fn show_expectations(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.expectations.is_empty() {
            return Ok(());
        }
        if self.outcome == Outcome::Invalid {
            return writeln!(f, "Expectations: not judged, as the run is invalid\n");
        }
        let held = self.expectations.iter().filter(|it| it.passed).count();
        let brief = self.expectations.len() > ROWS;
        let mut grid = Grid::new("lll").indented();
        for it in self.expectations.iter().filter(|it| !(brief && it.passed)) {
            grid.row([if it.passed { "ok" } else { "FAILED" }, &it.name, &it.actual]);
        }
        writeln!(f, "Expectations: {held} of {} held\n{grid}", self.expectations.len())
    }

    fn show_fidelity(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let fidelity = &self.fidelity;
        if let Some(worst) = fidelity.starved_links.first() {
            let [from, to] = [&worst.from, &worst.to].map(|name| printable(name));
            writeln!(
                f,
                "Warning: {from} was too slow to keep {from}>{to} full: it stood idle for {} of the \
                 time that it had data; lower time_scale or use a quieter host",
                rough_percent(Some(worst.idle_share)),
            )?;
        }
        if let Some(worst) = &fidelity.told_late {
            writeln!(
                f,
                "Warning: the stack of {} heard of a link's opening or closing {} late; make its \
                 hooks quicker, lower time_scale or use a quieter host",
                printable(&worst.node),
                rough_seconds(Some(worst.late_s)),
            )?;
        }
        if fidelity.packets == 0 {
            return Ok(());
        }
        write!(f, "Testbed: {} packets", thousands(fidelity.packets))?;
        if let Some(lateness) = fidelity.lateness_s {
            write!(f, ", 99% within {} of their time", rough_seconds(Some(lateness.p99)))?;
        }
        write!(f, ", {} dropped by the emulator", thousands(fidelity.emulator_drops))?;
        if fidelity.untracked_packets > 0 {
            write!(f, ", {} not tracked", thousands(fidelity.untracked_packets))?;
        }
        writeln!(f)
    }
}

/// Shows the first `most` rows under `title`, and nothing if there are none.
fn list(
    f: &mut impl Write,
    title: &str,
    alignment: &'static str,
    rows: impl ExactSizeIterator<Item = Vec<String>>,
    most: usize,
) -> fmt::Result {
    let more = match rows.len() {
        0 => return Ok(()),
        all if all > most => format!("  and {} more, which summary.json has\n", all - most),
        _ => String::new(),
    };
    writeln!(f, "{title}\n{}{more}", Grid::new(alignment).indented().rows(rows.take(most)))
}

fn flow_row(name: &str, measures: &Measures, path: String) -> [String; 8] {
    [
        name.to_owned(),
        thousands(measures.bundles.created()),
        thousands(measures.bundles[Fate::Delivered]),
        rough_percent(measures.delivery_ratio),
        rough_seconds(measures.latency_s.median),
        rough_seconds(measures.latency_s.max),
        measures.hops.mean.map_or("-".to_owned(), |hops| format!("{hops:.1}")),
        path,
    ]
}
