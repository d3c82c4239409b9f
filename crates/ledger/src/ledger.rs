//! Takes each event to the bundle, node or link that it is about.

mod adoption;
mod entry;

use std::sync::Arc;

use lightlag_event::{BundleId, Discard, Event, Happening, Label, Piece, Priority, Setback};
use lightlag_plan::{Bytes, Coverage, NodeId, PlanTime};
use lightlag_scenario::{Scenario, Schedule, Submission};
use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::account::{Action, BundleTable};
use crate::findings::LiveChecks;
use crate::gauges::{Context, Gauges};
use crate::network::Network;
use crate::{Progress, Results, Snapshot};

/// The events between two sweeps for finished bundles.
const SWEEP_EVERY: usize = 1 << 15;

/// An identity that no label has claimed after so many sweeps, two million events, is forgotten.
const UNCLAIMED_SWEEPS: u8 = 64;

const WHOLE: Piece = Piece { offset: Bytes::ZERO, length: Bytes::MAX };

/// The measures of the ONE simulator. A bundle in fragments counts by its first.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Transfers {
    pub started: u64,
    pub relayed: u64,
    pub aborted: u64,
    pub dropped: u64,
}

/// An event about a bundle, apart from the bundle's name.
#[derive(Clone, Copy)]
struct Sighting {
    at: PlanTime,
    node: NodeId,
    peer: NodeId,
    piece: Piece,
    action: Action,
}

/// Sightings of an identity that no label has claimed yet. It may be a stack's own bundle.
#[derive(Default)]
struct Unclaimed {
    sightings: Vec<Sighting>,
    /// The sweeps that it has survived unseen.
    idle: u8,
    /// It has been counted as an application's bundle that is past the limits.
    unlisted: bool,
}

/// Turns a run's events into its results.
pub struct Ledger {
    network: Network,
    gauges: Gauges,
    table: BundleTable,
    live: LiveChecks,
    transfers: Transfers,
    unclaimed: FxHashMap<BundleId, Unclaimed>,
    forgotten: u64,
    /// What foreign destinations have of applications' bundles that come in fragments.
    arriving: FxHashMap<Label, Coverage>,
    /// Events come in runs about one bundle.
    recent: Option<(BundleId, Label, Submission)>,
    most_urgent: Priority,
    prompt_handovers: bool,
    sweep_every: usize,
    until_sweep: usize,
}

impl Ledger {
    /// A ledger for a simulation, whose times are exact.
    pub fn new(scenario: Arc<Scenario>) -> Self {
        let network = Network::new(scenario);
        Self {
            gauges: Gauges::new(&network),
            table: BundleTable::new(&network),
            live: LiveChecks::new(&network),
            transfers: Transfers::default(),
            unclaimed: FxHashMap::default(),
            forgotten: 0,
            arriving: FxHashMap::default(),
            recent: None,
            most_urgent: most_urgent(&network.scenario),
            prompt_handovers: false,
            sweep_every: SWEEP_EVERY,
            until_sweep: SWEEP_EVERY,
            network,
        }
    }

    /// Allows for the time that real processes take to react.
    pub fn in_real_time(mut self) -> Self {
        self.gauges.real_time = true;
        self
    }

    /// Counts a bundle's life from its hand-over if that came within the slack, and only otherwise
    /// from when it was due. Results that were first worked out so then keep their figures.
    pub fn forgiving_prompt_handovers(mut self) -> Self {
        self.prompt_handovers = true;
        self
    }

    #[cfg(test)]
    pub(crate) fn sweeping_every(self, events: usize) -> Self {
        Self { sweep_every: events, until_sweep: events, ..self }
    }

    #[cfg(test)]
    pub(crate) fn open_histories(&self) -> usize {
        self.table.open_histories()
    }

    /// Events of different observers may come in any order. One that names a node or a label that
    /// the scenario lacks is ignored.
    pub fn record(&mut self, event: &Event) {
        let at = event.at;
        if self.gauges.ended.is_none() {
            self.gauges.now = self.gauges.now.max(at);
        }
        let mut hop = |bundle, node, peer, piece, action| {
            self.sight(bundle, Sighting { at, node, peer, piece, action })
        };
        match event.what {
            Happening::Queued { node, bundle, piece, to } => {
                hop(bundle, node, to, piece, Action::Queued);
            }
            Happening::Held { node, bundle, piece, reason } => {
                hop(bundle, node, node, piece, Action::Held(reason));
            }
            Happening::Sent { node, bundle, piece, to } => {
                let claimed = hop(bundle, node, to, piece, Action::Sent);
                if let Some(link) = self.network.link_between(node, to) {
                    let bundle = self.recent.filter(|_| claimed);
                    // A bundle that is not known to be less urgent takes room from every other.
                    let priority = bundle.map_or(self.most_urgent, |(_, label, it)| {
                        let is_assumed = self.network.applications.lacks_priority(label);
                        if is_assumed { Priority::Expedited } else { it.priority }
                    });
                    let since = bundle.filter(|_| self.gauges.real_time).map(|(_, label, _)| {
                        self.table.there_since(label, self.network.ends(link)[0])
                    });
                    self.gauges.transfer_began(
                        &self.network,
                        link,
                        at,
                        (piece.length, priority),
                        since.unwrap_or(at),
                    );
                }
            }
            Happening::Released { node, bundle, piece, to } => {
                hop(bundle, node, to, piece, Action::Released);
            }
            Happening::Returned { node, bundle, piece, to, reason } => {
                hop(bundle, node, to, piece, Action::Returned(reason));
                let refused = self
                    .network
                    .link_between(node, to)
                    .filter(|_| reason == Setback::CustodyRefused);
                if let Some(link) = refused {
                    self.gauges.refused_custody[link] = self.gauges.refused_custody[link].min(at);
                }
            }
            Happening::Received { node, bundle, piece, from, .. } => {
                hop(bundle, node, from, piece, Action::Received);
            }
            Happening::Discarded { node, bundle, piece, reason } => {
                hop(bundle, node, node, piece, Action::Discarded(reason));
                let full = matches!(reason, Discard::StorageFull | Discard::Evicted);
                if let Some(node) = self.network.index(node).filter(|_| full) {
                    self.gauges.was_full(node, at);
                }
            }
            Happening::Delivered { node, bundle, intact } => self.deliver(at, node, bundle, intact),
            Happening::Created { label, bundle } => self.introduce(label, bundle, Some(at)),
            Happening::Identified { label, bundle } => self.introduce(label, Some(bundle), None),
            Happening::ApplicationBundle(ref bundle) => _ = self.adopt(at, bundle),
            Happening::NodeDown { .. } | Happening::NodeUp { .. } => {
                self.gauges.record(&self.network, event);
                self.table.forget_provisional();
            }
            _ => _ = self.gauges.record(&self.network, event),
        }
        self.until_sweep -= 1;
        if self.until_sweep == 0 {
            self.sweep();
        }
    }

    /// The totals so far. It looks at no bundle.
    pub fn progress(&self) -> Progress {
        let (created, delivered) = (self.table.created, self.table.delivered);
        Progress { now: self.gauges.now, created, delivered }
    }

    /// Looks at every bundle that has changed since the last call: meant for about once a second.
    pub fn snapshot(&mut self) -> Snapshot {
        let context = Context { network: &self.network, gauges: &self.gauges };
        let (flows, unfinished) = self.table.flows_so_far(context);
        Snapshot::new(context, flows, unfinished, self.table.observations.certain())
    }

    /// Settles every bundle as the last event leaves it.
    pub fn close(mut self) -> Results {
        self.table.open_all_due(&self.network, self.gauges.now);
        let unrelated = self.forgotten + self.unclaimed.len() as u64;
        let Self { network, gauges, table, transfers, .. } = self;
        Results::new(network, gauges, table, transfers, unrelated)
    }

    fn sweep(&mut self) {
        self.table.sweep(Context { network: &self.network, gauges: &self.gauges });
        let before = self.unclaimed.len();
        self.unclaimed.retain(|_, unclaimed| {
            unclaimed.idle += 1;
            unclaimed.idle < UNCLAIMED_SWEEPS
        });
        self.forgotten += (before - self.unclaimed.len()) as u64;
        // A sweep passes over every open history, so a large backlog is swept less often.
        self.until_sweep = self.sweep_every.max(self.table.open_histories() / 4);
    }
}

fn most_urgent(scenario: &Scenario) -> Priority {
    let submissions = scenario.flows.iter().flat_map(|flow| match &flow.schedule {
        Schedule::Periodic { first, .. } => std::slice::from_ref(first),
        Schedule::Listed(all) => all,
    });
    submissions.map(|submission| submission.priority).max().unwrap_or_default()
}
