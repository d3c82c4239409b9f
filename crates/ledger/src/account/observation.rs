//! Findings that are seen as they happen.

use lightlag_event::Label;
use lightlag_plan::PlanTime;
use lightlag_scenario::FindingKind;
use rustc_hash::FxHashMap;

use super::{Paths, Record};
use crate::FindingCount;
use crate::kind::{KINDS, KindSet, no_counts};
use crate::network::NodeIndex;

/// A finding whose evidence is not in the bundle's record.
#[derive(Clone, Copy, Debug)]
pub enum Observation {
    Looped { path: u32 },
    SentOutsideContact { to: NodeIndex },
    SentExpired { to: NodeIndex },
    DeliveredAgain,
    Overtaken { to: NodeIndex, by: Label, waiting_since: PlanTime },
    PayloadChanged,
}

impl Observation {
    fn kind(self) -> FindingKind {
        match self {
            Self::Looped { .. } => FindingKind::Loop,
            Self::SentOutsideContact { .. } => FindingKind::OutsideContact,
            Self::SentExpired { .. } => FindingKind::ForwardedExpired,
            Self::DeliveredAgain => FindingKind::DuplicateDelivery,
            Self::Overtaken { .. } => FindingKind::PriorityInversion,
            Self::PayloadChanged => FindingKind::PayloadChanged,
        }
    }
}

#[derive(Default)]
pub struct Observations {
    /// The earliest of each kind for each bundle.
    pub earliest: FxHashMap<(Label, FindingKind), (NodeIndex, PlanTime, Observation)>,
    counts: [u64; KINDS.len()],
}

impl Observations {
    pub fn note(
        &mut self,
        label: Label,
        record: &mut Record,
        node: NodeIndex,
        at: PlanTime,
        observation: Observation,
    ) {
        let kind = observation.kind();
        self.counts[kind as usize] += u64::from(!record.findings.contains(kind));
        record.findings = record.findings.with(kind);
        let known = self.earliest.entry((label, kind)).or_insert((node, at, observation));
        if at < known.1 {
            *known = (node, at, observation);
        }
    }

    /// The node that closed the bundle's first loop, if it made one.
    pub fn closer(&self, label: Label, paths: &Paths) -> Option<NodeIndex> {
        let (.., Observation::Looped { path }) = self.earliest.get(&(label, FindingKind::Loop))?
        else {
            return None;
        };
        paths[*path].iter().rev().nth(1).copied()
    }

    /// The findings so far that no hindsight can excuse.
    pub fn certain(&self) -> Vec<FindingCount> {
        let mut counts = no_counts();
        for count in counts.iter_mut().filter(|it| !KindSet::EXCUSABLE.contains(it.kind)) {
            count.unexcused = self.counts[count.kind as usize];
        }
        counts
    }
}
