//! All that is kept of a bundle once it is settled.

use lightlag_event::BundleId;
use lightlag_plan::{NodeId, PlanTime, Span};
use lightlag_scenario::FindingKind;

use crate::circumstance::Grounds;
use crate::kind::{Excuse, KindSet};

/// The rest of a row of `bundles.csv` follows from the scenario.
#[derive(Clone, Copy, Debug)]
pub struct Record {
    /// The fields of its [`BundleId`], whose padding would make every record longer.
    stamp: (NodeId, u64, u64),
    service: u32,
    /// When it was due.
    pub created: PlanTime,
    /// When it was first delivered, or else when it came to the state that its reason describes.
    pub ended: PlanTime,
    /// `NEVER` if it could not have arrived before expiry.
    pub best: PlanTime,
    /// Numbers of paths and of a reason. They hold once the bundle is settled, as does `copies`.
    pub path: u32,
    pub best_path: u32,
    pub reason: u32,
    /// Where its history is, or [`Record::SETTLED`].
    pub history: u32,
    pub copies: u16,
    pub deliveries: u16,
    pub findings: KindSet,
    /// What excuses its findings, once the run has ended.
    pub grounds: Option<Grounds>,
    /// Where its itinerary is, once it is settled.
    pub itinerary: u64,
    pub identity: Identity,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Identity {
    /// The record only keeps a place: a later bundle of the flow was heard of first.
    Vacant,
    Anonymous,
    Known,
}

impl Record {
    pub const SETTLED: u32 = u32::MAX;

    pub const VACANT: Self = Self {
        stamp: (NodeId(0), 0, 0),
        service: 0,
        created: PlanTime::ZERO,
        ended: PlanTime::NEVER,
        best: PlanTime::NEVER,
        path: 0,
        best_path: 0,
        reason: 0,
        history: Self::SETTLED,
        copies: 1,
        deliveries: 0,
        findings: KindSet::NONE,
        grounds: None,
        itinerary: 0,
        identity: Identity::Vacant,
    };

    pub fn id(&self) -> Option<BundleId> {
        let ((source, creation_ms, sequence), service) = (self.stamp, self.service);
        let id = BundleId { source, creation_ms, sequence, service };
        (self.identity == Identity::Known).then_some(id)
    }

    pub fn name(&mut self, id: BundleId) {
        self.stamp = (id.source, id.creation_ms, id.sequence);
        (self.service, self.identity) = (id.service, Identity::Known);
    }

    pub fn delivered(&self) -> Option<PlanTime> {
        (self.deliveries > 0).then_some(self.ended)
    }

    pub fn latency(&self) -> Option<Span> {
        self.delivered().map(|at| (at - self.created).max(Span::ZERO))
    }

    pub fn best_latency(&self) -> Option<Span> {
        self.best().map(|best| best - self.created)
    }

    /// Each with its excuse.
    pub fn findings(&self) -> impl Iterator<Item = (FindingKind, Option<Excuse>)> + use<> {
        let excuse = self.grounds.map(|it| it.circumstance.excuse());
        self.findings.iter().map(move |it| (it, excuse.filter(|_| KindSet::EXCUSABLE.contains(it))))
    }

    pub fn best(&self) -> Option<PlanTime> {
        (self.best != PlanTime::NEVER).then_some(self.best)
    }
}

const _: () = assert!(size_of::<Record>() <= 96);
