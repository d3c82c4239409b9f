//! The dead ends and outages that a bundle has met, which it carries as its note. Most have none.

use lightlag_plan::{Contact, NodeId, PlanTime};
use smallvec::SmallVec;

/// The most outages that one bundle remembers.
const MAX_OUTAGES: usize = 32;

/// A contact that its sender found to be down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Outage {
    pub from: NodeId,
    pub to: NodeId,
    pub end: PlanTime,
}

impl Outage {
    pub fn of(contact: &Contact) -> Self {
        Self { from: contact.from, to: contact.to, end: contact.window.end }
    }
}

pub(super) type Outages = SmallVec<[Outage; 1]>;

/// In CBOR: `[returns, [[from, to, end], ...]]`.
#[derive(Debug, Default)]
pub(super) struct Trail {
    /// How often it has turned back from a dead end.
    pub returns: u8,
    /// Without these, the neighbours of a node that is down would pass its bundles round and round.
    pub outages: Outages,
}

impl Trail {
    /// Leaves out outages that are over, and those of `here`, which knows better.
    #[inline]
    pub fn read(note: &[u8], here: NodeId, now: PlanTime) -> Self {
        if note.is_empty() {
            return Self::default();
        }
        let (returns, outages): (u8, Vec<(u64, u64, i64)>) =
            minicbor::decode(note).unwrap_or_default();
        let outages = outages.into_iter().take(MAX_OUTAGES).map(|(from, to, end)| Outage {
            from: NodeId(from),
            to: NodeId(to),
            end: PlanTime::from_nanos(end),
        });
        Self { returns, outages: outages.filter(|it| it.from != here && it.end > now).collect() }
    }

    #[inline]
    pub fn write(&self, own: &[Outage], note: &mut Vec<u8>) {
        if self.returns > 0 || !self.outages.is_empty() || !own.is_empty() {
            let outages = own.iter().chain(&self.outages).take(MAX_OUTAGES);
            let outages: Vec<_> = outages.map(|it| (it.from.0, it.to.0, it.end.nanos())).collect();
            *note = minicbor::to_vec((self.returns, outages)).unwrap_or_default();
        }
    }
}
