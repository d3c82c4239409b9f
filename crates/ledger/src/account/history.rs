//! What has been seen of a bundle that is not yet settled.

use lightlag_event::{Discard, Hold, Label, Setback};
use lightlag_plan::PlanTime;
use smallvec::SmallVec;

use super::Record;
use crate::Fate;
use crate::network::NodeIndex;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Queued,
    Held(Hold),
    Sent,
    Released,
    Returned(Setback),
    Received,
    Delivered { intact: bool },
    Discarded(Discard),
}

/// An event in 24 bytes.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub at: PlanTime,
    pub node: NodeIndex,
    /// The other end of the hop. The node itself, for an action that has none.
    pub peer: NodeIndex,
    /// The number of a fragment's extent, or [`Step::WHOLE`].
    pub part: u32,
    pub action: Action,
}

impl Step {
    pub const WHOLE: u32 = 0;
}

pub struct History {
    pub label: Label,
    /// In the order in which they were reported. A backlog of millions has one each.
    pub steps: SmallVec<[Step; 1]>,
    /// When its stack was handed the payload, if that has been reported.
    pub handed_over: Option<PlanTime>,
    /// The time of the latest step.
    pub latest: PlanTime,
    /// Some copy has been delivered or discarded.
    has_ending: bool,
    /// It has an ending, and has changed since a sweep last found copies still about.
    pub may_be_over: bool,
    /// What the last snapshot made of it, unless it has changed since.
    pub provisional: Option<Provisional>,
}

#[derive(Clone, Copy, Debug)]
pub struct Provisional {
    pub fate: Fate,
    pub finished: bool,
}

impl History {
    pub fn new(label: Label, latest: PlanTime) -> Self {
        Self {
            label,
            steps: SmallVec::new(),
            handed_over: None,
            latest,
            has_ending: false,
            may_be_over: false,
            provisional: None,
        }
    }

    /// Whether anything shows that the bundle's stack took it.
    pub fn is_taken(&self, record: &Record) -> bool {
        self.handed_over.is_some() || !self.steps.is_empty() || record.id().is_some()
    }

    pub fn push(&mut self, step: Step) {
        // Growing by doubling from one would copy a short journey four times.
        if self.steps.len() == self.steps.capacity() {
            self.steps.reserve_exact(if self.steps.len() == 1 { 4 } else { self.steps.len() + 12 });
        }
        self.steps.push(step);
        self.provisional = None;
        self.latest = self.latest.max(step.at);
        self.has_ending |= matches!(step.action, Action::Delivered { .. } | Action::Discarded(_));
        self.may_be_over = self.has_ending;
    }
}
