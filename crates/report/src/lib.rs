//! `report.html`: one page that needs no network, of bounded size however large the run.
//!
//! The page is made from a [`Run`], which `lightlag_ledger::Results::for_report` gives.

#![warn(missing_docs)]

mod charts;
mod lanes;
mod markup;

use std::io::{self, Write};

use lightlag_plan::{Bytes, PlanTime, Span, Window};
use lightlag_routing::ContactGraph;
use lightlag_scenario::Scenario;
use serde::Serialize;
use serde_json::{Value, json};

pub use markup::escape_markup;

const PAGE: &str = include_str!("../assets/page.html");
const STYLE: &str = include_str!("../assets/report.css");
const SCRIPTS: [&str; 8] = [
    include_str!("../assets/format.js"),
    include_str!("../assets/draw.js"),
    include_str!("../assets/overview.js"),
    include_str!("../assets/lanes.js"),
    include_str!("../assets/journeys.js"),
    include_str!("../assets/selection.js"),
    include_str!("../assets/charts.js"),
    include_str!("../assets/main.js"),
];

/// What the page shows of a finished run.
pub struct Run<'a, L> {
    /// What ran.
    pub scenario: &'a Scenario,
    /// From the start to the last event.
    pub elapsed: Window,
    /// The contacts that routers were told of.
    pub planned: &'a ContactGraph,
    /// The contacts as they turned out.
    pub actual: &'a ContactGraph,
    /// In the scenario's order.
    pub nodes: Vec<NodeUse>,
    /// In the scenario's order.
    pub links: Vec<LinkUse>,
    /// Each bundle's best latency and its actual one.
    pub latencies: L,
    /// The bundles that can be shown one by one, as `main.js` reads them.
    pub bundles: Vec<Value>,
    /// Every nth bundle of a flow is among `bundles`.
    pub stride: u64,
}

/// One node over time.
pub struct NodeUse {
    /// When it was down.
    pub down: Vec<Window>,
    /// The payload bytes that it held.
    pub storage: Series,
}

/// One direction of a link over time.
pub struct LinkUse {
    /// The bundles and fragments that began to cross it.
    pub bundles: u64,
    /// Their payload.
    pub payload: Bytes,
    /// Their bits a second.
    pub throughput: Series,
}

/// A quantity's mean in equal slices of time, from the run's start.
#[derive(Serialize)]
pub struct Series {
    /// The length of a slice, in seconds.
    pub slice: f64,
    /// One for each slice.
    pub means: Vec<u64>,
}

impl<L: Iterator<Item = [Option<Span>; 2]> + Clone> Run<'_, L> {
    /// Writes the page. `summary` and `manifest` have the keys of their files, and `summary`
    /// displays as the closing table.
    pub fn write(
        &self,
        mut out: impl Write,
        summary: &(impl Serialize + std::fmt::Display),
        manifest: &impl Serialize,
    ) -> io::Result<()> {
        let data = json!({
            "summary": serde_json::to_value(summary)?,
            "manifest": serde_json::to_value(manifest)?,
            "nodes": lanes::nodes(self),
            "links": lanes::links(self),
            "stride": self.stride,
            "bundles": self.bundles,
            "latency": charts::latency(&self.latencies),
            "storage": charts::storage(&self.nodes),
            "linkUse": charts::link_use(self),
        });
        // One pass over the page, so that nothing put into it is taken for a placeholder.
        for piece in PAGE.split("@@") {
            let text = match piece {
                "title" => escape_markup(&self.scenario.name),
                "table" => escape_markup(&summary.to_string()),
                "style" => STYLE.to_owned(),
                "script" => SCRIPTS.join("\n"),
                // Without `<` the data cannot end its element, and JSON reads the escape the same.
                "data" => data.to_string().replace('<', "\\u003c"),
                markup => markup.to_owned(),
            };
            out.write_all(text.as_bytes())?;
        }
        Ok(())
    }
}

/// A time as the page has it: in seconds, to the microsecond, which keeps its numbers short.
pub fn seconds(at: PlanTime) -> f64 {
    (at.nanos() / 1_000) as f64 / 1e6
}
