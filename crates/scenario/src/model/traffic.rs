//! Flows, and the bundles that they create.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::slice;

use lightlag_event::{FlowId, Label, Priority};
use lightlag_plan::{Bytes, LinkType, NodeId, PlanTime, Span};
use serde::{Deserialize, Serialize};

use super::Scenario;

/// A named series of bundles.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Flow {
    /// Any text, but unique.
    pub name: String,
    /// Only the bundles that are created while the scenario runs. The first has `seq` 1.
    pub schedule: Schedule,
    /// The ipn service numbers of the sending and the receiving endpoint.
    pub services: [u32; 2],
    /// Copied to every neighbour that has a route.
    pub critical: bool,
    /// Asks each node to take custody.
    pub custody: bool,
    /// The link types on which it may leave certain nodes.
    pub restrictions: Vec<Restriction>,
}

/// When a flow's bundles are created, and what they are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Schedule {
    /// Like bundles at even intervals.
    Periodic {
        /// The first bundle. The others differ only in their time.
        first: Submission,
        /// The time between bundles.
        every: Span,
        /// How many there are.
        count: u64,
    },
    /// Sorted by time.
    Listed(Vec<Submission>),
}

/// One payload for a stack to send.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Submission {
    /// When it is due.
    pub at: PlanTime,
    /// The source.
    pub from: NodeId,
    /// The destination.
    pub to: NodeId,
    /// The payload's length.
    pub size: Bytes,
    /// Its class of service.
    pub priority: Priority,
    /// From its creation, in plan time.
    pub lifetime: Span,
}

impl Submission {
    /// The lifetime of a bundle that is given none.
    pub const DEFAULT_LIFETIME: Span = Span::from_secs(30 * 86_400);
}

/// The flow may leave `node` only on contacts of these types.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Restriction {
    /// Where the restriction applies.
    pub node: NodeId,
    /// The types that are allowed there.
    pub link_types: Vec<LinkType>,
}

impl Flow {
    /// How many bundles it creates.
    pub fn count(&self) -> u64 {
        match &self.schedule {
            Schedule::Periodic { count, .. } => *count,
            Schedule::Listed(all) => all.len() as u64,
        }
    }

    /// Each run of like bundles: the first, the time between them, and their count.
    pub fn batches(&self) -> impl Iterator<Item = (&Submission, Span, u64)> {
        let (bundles, every, count) = match &self.schedule {
            Schedule::Periodic { first, every, count } => (slice::from_ref(first), *every, *count),
            Schedule::Listed(all) => (&all[..], Span::ZERO, 1),
        };
        bundles.iter().map(move |bundle| (bundle, every, count))
    }

    /// The bundle numbered `seq`, counting from 1.
    pub fn submission(&self, seq: u64) -> Option<Submission> {
        let index = seq.checked_sub(1)?;
        match &self.schedule {
            Schedule::Periodic { first, every, count } if index < *count => {
                Some(Submission { at: first.at + *every * i64::try_from(index).ok()?, ..*first })
            }
            Schedule::Periodic { .. } => None,
            Schedule::Listed(all) => all.get(usize::try_from(index).ok()?).copied(),
        }
    }
}

impl Scenario {
    /// The flow with this number.
    pub fn flow(&self, id: FlowId) -> Option<&Flow> {
        self.flows.get(id.0 as usize)
    }

    /// The bundle that `label` names.
    pub fn submission(&self, label: Label) -> Option<Submission> {
        self.flow(label.flow)?.submission(label.seq)
    }
}

/// Walks through a scenario's bundles in order of time, and within one instant in order of flow.
#[derive(Clone, Debug)]
pub struct TrafficCursor {
    upcoming: BinaryHeap<Reverse<(PlanTime, Label)>>,
}

impl TrafficCursor {
    /// A cursor before the first bundle.
    pub fn new(scenario: &Scenario) -> Self {
        let mut cursor = Self { upcoming: BinaryHeap::new() };
        for flow in 0..scenario.flows.len() {
            cursor.expect(scenario, Label { flow: FlowId(flow as u32), seq: 1 });
        }
        cursor
    }

    /// When the next bundle is due.
    pub fn next_time(&self) -> Option<PlanTime> {
        self.upcoming.peek().map(|Reverse((at, _))| *at)
    }

    /// Takes the next bundle.
    pub fn next(&mut self, scenario: &Scenario) -> Option<(Label, Submission)> {
        let Reverse((_, label)) = self.upcoming.pop()?;
        self.expect(scenario, Label { seq: label.seq + 1, ..label });
        Some((label, scenario.submission(label)?))
    }

    fn expect(&mut self, scenario: &Scenario, label: Label) {
        self.upcoming.extend(scenario.submission(label).map(|next| Reverse((next.at, label))));
    }
}
