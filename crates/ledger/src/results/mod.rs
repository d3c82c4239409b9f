//! A finished run, and the files that are made from it.

mod applications;
mod audit;
mod bottleneck;
mod clock;
mod csv;
mod details;
mod expectation;
mod explanation;
mod fidelity;
mod junit;
mod statistics;
mod summarise;
mod summary;
mod table;

use lightlag_event::Label;
use lightlag_scenario::Scenario;

pub(crate) use expectation::compare;
pub use explanation::{Explanation, Interval, Witness};
pub(crate) use summary::{CommandSummary, FORMAT};
pub use summary::{Outcome, Summary};

use crate::account::BundleTable;
use crate::gauges::{Context, Gauges};
use crate::kind;
use crate::ledger::Transfers;
use crate::network::Network;
use crate::room::Links;
use crate::{FindingCount, LatencyHistogram, Snapshot};

/// Every bundle of a run, settled and judged. The same events always give the same results.
pub struct Results {
    pub(crate) network: Network,
    pub(crate) gauges: Gauges,
    pub(crate) table: BundleTable,
    pub(crate) audit: audit::Audit,
    transfers: Transfers,
    /// Bundles seen on links that belong to no flow, such as a stack's status reports.
    unrelated: u64,
    findings: Vec<FindingCount>,
}

impl Results {
    pub(crate) fn new(
        network: Network,
        gauges: Gauges,
        mut table: BundleTable,
        transfers: Transfers,
        unrelated: u64,
    ) -> Self {
        let context = Context { network: &network, gauges: &gauges };
        table.settle_all(context);
        applications::acquit_strays(&network, &mut table);
        let audit = audit::Audit::new(context, &mut table);

        // The live figures may have been taken before a bundle's creation was reported.
        table.flows.iter_mut().for_each(|flow| flow.latency = LatencyHistogram::default());
        let mut counts = kind::no_counts();
        for (label, record) in table.register.all() {
            let flow = &mut table.flows[label.flow.0 as usize];
            record.latency().into_iter().for_each(|latency| flow.latency.observe(latency));
            for (kind, excuse) in record.findings() {
                let count = &mut counts[kind as usize];
                *(if excuse.is_some() { &mut count.excused } else { &mut count.unexcused }) += 1;
            }
        }
        Self { network, gauges, table, audit, transfers, unrelated, findings: counts }
    }

    /// The run's scenario, with the flows that applications made after its own.
    pub fn scenario(&self) -> &Scenario {
        &self.network.scenario
    }

    /// The final values, which agree with the summary.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::new(self.context(), self.table.flows.clone(), 0, self.findings.clone())
    }

    pub(crate) fn context(&self) -> Context<'_> {
        Context { network: &self.network, gauges: &self.gauges }
    }

    pub(crate) fn links(&self) -> Links<'_> {
        Links { context: self.context(), room: &self.audit.room }
    }

    pub(crate) fn flow_name(&self, label: Label) -> &str {
        self.network.scenario.flow(label.flow).map_or("", |flow| &flow.name)
    }
}
