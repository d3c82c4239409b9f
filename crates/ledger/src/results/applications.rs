//! What the results say of applications' bundles, so as to claim no more than was seen.

use lightlag_event::{FlowId, Label, Priority};
use lightlag_plan::grid::thousands;
use lightlag_scenario::{Check, FindingKind, Submission};
use serde::Serialize;

use super::Results;
use crate::account::{BundleTable, Record};
use crate::applications::{LONGEST_ENDPOINT, MOST_FLOWS};
use crate::kind::KindSet;
use crate::network::Network;

/// The ends of an application's flow, as they were on the wire.
#[derive(Clone, Debug, Serialize)]
pub struct Endpoints {
    pub source: Box<str>,
    pub destination: Box<str>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct ApplicationSummary {
    /// Those that have rows.
    pub bundles: u64,
    /// Of those, the ones that showed only as they left another stack.
    pub seen_on_links: u64,
    /// Those that count as delivered, although no application was seen to take them.
    pub reached_node_only: u64,
    /// Those that the limits on flows left without rows.
    pub unlisted: u64,
    /// The last three in words.
    pub notes: Vec<String>,
}

impl Results {
    pub(super) fn endpoints(&self, flow: FlowId) -> Option<Endpoints> {
        let flow = self.network.applications.flow(flow)?;
        Some(Endpoints { source: flow.source.clone(), destination: flow.destination.clone() })
    }

    /// `None` if no application sent anything.
    pub(super) fn application_summary(&self) -> Option<ApplicationSummary> {
        let (network, applications) = (&self.network, &self.network.applications);
        let (bundles, unlisted) = (applications.listed, applications.unlisted);
        let mut summary = ApplicationSummary { bundles, unlisted, ..Default::default() };
        let flows = applications.numbers().map(FlowId);
        for (label, record) in flows.flat_map(|flow| self.table.register.flow(flow)) {
            let source = network.index(network.scenario.submission(label)?.from)?;
            summary.seen_on_links += u64::from(network.is_foreign(source));
            summary.reached_node_only +=
                u64::from(record.deliveries > 0 && !applications.known(label)?.taken);
        }
        let notes = [
            (summary.seen_on_links, "seen leaving another stack; any that never left are unknown"),
            (
                summary.reached_node_only,
                "delivered to the node; no application was seen to take it",
            ),
            (unlisted, &format!("not listed, for {}", limits())),
        ];
        let notes = notes.iter().filter(|(count, _)| *count > 0);
        summary.notes =
            notes.map(|(count, note)| format!("{} {note}", thousands(*count))).collect();
        (bundles + unlisted > 0).then_some(summary)
    }

    /// `None` if the bundle stated none.
    #[inline]
    pub(super) fn priority(&self, label: Label, submission: &Submission) -> Option<Priority> {
        (!self.network.applications.lacks_priority(label)).then_some(submission.priority)
    }

    /// The `reason` column: where and why the bundle ended, and what was not seen of it.
    pub(super) fn reason(&self, label: Label, record: &Record) -> String {
        let reason = self.table.reasons[record.reason].describe(&self.network, &self.table.paths);
        let parts = [reason].into_iter().filter(|it| !it.is_empty());
        parts.chain(self.caveats(label, record)).collect::<Vec<_>>().join("; ")
    }

    /// What the figures of an application's bundle do not show.
    pub(super) fn caveats(&self, label: Label, record: &Record) -> Vec<String> {
        let network = &self.network;
        let known = network.applications.known(label);
        let Some((known, submission)) = known.zip(network.scenario.submission(label)) else {
            return Vec::new();
        };
        let end = match network.index(submission.to) {
            None => Some("its destination is not known to be a node of the scenario".to_owned()),
            Some(_) if record.deliveries == 0 || known.taken => None,
            Some(node) if network.is_foreign(node) => Some(format!(
                "it reached {}, whose stack does not say whether an application took it",
                network.name(node)
            )),
            Some(node) => {
                Some(format!("{} took it, as no application was registered", network.name(node)))
            }
        };
        let start = "it counts from when it was first seen, as its creation time is not known";
        end.into_iter().chain((!known.creation).then(|| start.to_owned())).collect()
    }

    /// What `check` would have to know of the bundle, and cannot. Such a check does not pass.
    pub(super) fn unknown_to(
        &self,
        check: &Check,
        label: Label,
        record: &Record,
    ) -> Option<&'static str> {
        let network = &self.network;
        let known = network.applications.known(label).filter(|_| record.deliveries > 0)?;
        let is_unseen = network.is_foreign(network.index(network.scenario.submission(label)?.to)?);
        match check {
            Check::MaxLatency(_) | Check::MaxMeanLatency(_) if !known.creation => {
                Some("when it was created")
            }
            Check::MaxDuplicates(_)
            | Check::MaxFindings { kind: Some(FindingKind::DuplicateDelivery), .. }
                if is_unseen =>
            {
                Some("how often its application got it")
            }
            Check::MaxFindings { kind: Some(FindingKind::PayloadChanged), .. } => {
                Some("what its payload should be")
            }
            _ => None,
        }
    }

    /// Why the run is invalid, if an expectation is about bundles that have no rows.
    pub(super) fn unlisted_doubt(&self) -> Option<String> {
        let applications = &self.network.applications;
        let covers_all = self.network.scenario.expectations.iter().any(|it| {
            let is_of_bundles = !matches!(it.check, Check::Command(_));
            is_of_bundles && it.application_flow.is_none() && applications.has(FlowId(0))
        });
        (covers_all && applications.unlisted > 0).then(|| {
            format!(
                "{} of the applications' bundles were not judged, for {}; name a flow in each \
                 expectation, or use fewer endpoints",
                thousands(applications.unlisted),
                limits(),
            )
        })
    }
}

/// Nothing says what should become of a bundle that is for no node of the scenario.
pub(super) fn acquit_strays(network: &Network, table: &mut BundleTable) {
    for flow in network.applications.numbers().map(FlowId) {
        let labels = (1..).map(|seq| Label { flow, seq });
        let all = labels.map_while(|label| Some((label, network.scenario.submission(label)?.to)));
        for (label, _) in all.take_while(|(_, to)| network.index(*to).is_none()) {
            table.register[label].findings = KindSet::NONE;
        }
    }
}

fn limits() -> String {
    let [flows, length] = [MOST_FLOWS, LONGEST_ENDPOINT].map(|it| thousands(it as u64));
    format!("the limit of {flows} pairs of endpoints, of {length} bytes each")
}
