//! The state of a live run. `status --json` prints it as it is, so its field names are fixed.

use std::fmt::{self, Display, Formatter};

use lightlag_ledger::{Fate, Snapshot};
use lightlag_plan::grid::Grid;
use lightlag_plan::quantity::rough_size;
use lightlag_plan::{Bytes, NodeId, PlanTime, Rate};
use lightlag_scenario::ClockKind;
use lightlag_scenario::Scenario;
use serde::{Deserialize, Serialize};

use super::Identity;

/// The most rows in each table of the text form.
const ROWS: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    Starting,
    Running,
    Stopping,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Status {
    #[serde(flatten)]
    run: Identity,
    phase: Phase,
    now_s: f64,
    start_s: f64,
    end_s: f64,
    time_scale: f64,
    #[serde(default, rename = "virtual_clock")]
    is_virtual: bool,
    /// `created`, and a count for each fate.
    bundles: serde_json::Map<String, serde_json::Value>,
    nodes: Vec<NodeStatus>,
    links: Vec<LinkStatus>,
}

#[derive(Debug, Serialize, Deserialize)]
struct NodeStatus {
    name: String,
    id: NodeId,
    address: std::net::Ipv4Addr,
    up: bool,
    stored_bundles: u64,
    stored_bytes: Bytes,
}

#[derive(Debug, Serialize, Deserialize)]
struct LinkStatus {
    from: String,
    to: String,
    open: bool,
    cut: bool,
    rate_bits_per_s: Rate,
    queued_bytes: Bytes,
    in_flight_bytes: Bytes,
    sent_bytes: Bytes,
}

impl Status {
    pub fn new(run: Identity, phase: Phase, now: PlanTime, of: &Scenario, seen: &Snapshot) -> Self {
        let name = |id| of.node(id).map_or_else(String::new, |node| node.name.clone());
        let fates = Fate::ALL.map(|fate| (fate.name(), seen.bundles[fate]));
        let counts = [("created", seen.bundles.created())].into_iter().chain(fates);
        let nodes = of.nodes.iter().zip(&seen.nodes).map(|(node, state)| NodeStatus {
            name: node.name.clone(),
            id: node.id,
            address: node.address,
            up: state.up,
            stored_bundles: state.stored_bundles,
            stored_bytes: state.stored_bytes,
        });
        let links = seen.links.iter().map(|link| LinkStatus {
            from: name(link.from),
            to: name(link.to),
            open: link.up,
            cut: link.cut,
            rate_bits_per_s: link.rate,
            queued_bytes: link.counters.queued_bytes,
            in_flight_bytes: link.counters.in_flight_bytes,
            sent_bytes: link.counters.sent_bytes,
        });
        Self {
            run,
            phase,
            now_s: now.secs_f64(),
            start_s: of.window.start.secs_f64(),
            end_s: of.window.end.secs_f64(),
            time_scale: of.time_scale,
            is_virtual: of.clock == ClockKind::Virtual,
            bundles: counts.map(|(name, count)| (name.to_owned(), count.into())).collect(),
            nodes: nodes.collect(),
            links: links.collect(),
        }
    }

    fn link_rows(&self) -> Vec<Vec<String>> {
        let is_active =
            |link: &&LinkStatus| link.open || link.cut || link.in_flight_bytes > Bytes::ZERO;
        let mut links: Vec<_> = self.links.iter().filter(is_active).collect();
        links.sort_by_key(|link| std::cmp::Reverse((link.cut, link.queued_bytes)));
        let row = |link: &LinkStatus| {
            let state = if link.open {
                format!("open, {}", link.rate_bits_per_s)
            } else {
                if link.cut { "cut" } else { "closed" }.to_owned()
            };
            let sizes = [link.queued_bytes, link.in_flight_bytes, link.sent_bytes].map(rough_size);
            [format!("{} > {}", link.from, link.to), state].into_iter().chain(sizes).collect()
        };
        links.into_iter().map(row).collect()
    }

    fn node_rows(&self) -> Vec<Vec<String>> {
        let mut nodes: Vec<_> = self.nodes.iter().collect();
        nodes.sort_by_key(|node| (node.up, std::cmp::Reverse(node.stored_bytes)));
        let row = |node: &NodeStatus| {
            let state = if node.up { "up" } else { "down" }.to_owned();
            let (bundles, size) = (node.stored_bundles.to_string(), rough_size(node.stored_bytes));
            vec![node.name.clone(), node.address.to_string(), state, bundles, size]
        };
        nodes.into_iter().map(row).collect()
    }
}

impl Display for Status {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { run, now_s, end_s, time_scale, .. } = self;
        writeln!(f, "run      {} (process {}), results in {}", run.scenario, run.pid, run.results)?;
        let left = (end_s - now_s) / time_scale;
        match self.phase {
            Phase::Starting => writeln!(f, "clock    waiting for the nodes to start"),
            Phase::Running if self.is_virtual => {
                writeln!(f, "clock    {now_s:.1} of {end_s:.1} s, virtual")
            }
            Phase::Running => {
                writeln!(f, "clock    {now_s:.1} of {end_s:.1} s, {left:.0} s of wall time left")
            }
            Phase::Stopping => writeln!(f, "clock    stopped at {now_s:.1} s"),
        }?;
        let counts = self.bundles.iter().filter(|(name, count)| **count != 0 || *name == "created");
        let counts: Vec<_> =
            counts.map(|(name, count)| format!("{count} {}", name.replace('_', " "))).collect();
        writeln!(f, "bundles  {}", counts.join(", "))?;
        match self.link_rows() {
            rows if rows.is_empty() => writeln!(f, "\nno contact is open")?,
            rows => table(f, ["link", "state", "queued", "in flight", "sent"], rows)?,
        }
        table(f, ["node", "address", "state", "bundles", "stored"], self.node_rows())
    }
}

fn table(f: &mut Formatter<'_>, header: [&str; 5], rows: Vec<Vec<String>>) -> fmt::Result {
    let left_out = rows.len().saturating_sub(ROWS);
    write!(f, "\n{}", Grid::new("").rows([header]).rows(rows.iter().take(ROWS)))?;
    if left_out > 0 {
        writeln!(f, "and {left_out} more, which --json shows")?;
    }
    Ok(())
}
