//! Routers that learn of contacts as they open.
//!
//! The node carries the bundles, and knows from each neighbour's summary which of them it lacks. A
//! router only says which of those the neighbour should get, and in what order. A bundle's own
//! destination always gets it, before any other.

mod contact_log;
mod epidemic;
mod ocgr;
mod prophet;
mod replicator;
mod spray_and_wait;

use lightlag_event::BundleId;
use lightlag_plan::{Bytes, NodeId, PlanTime, Rate};

use crate::options::flag;
use crate::{Algorithm, RouterOption};

pub(crate) const ALGORITHMS: &[Algorithm] =
    &[epidemic::ALGORITHM, prophet::ALGORITHM, spray_and_wait::ALGORITHM, ocgr::ALGORITHM];

/// What an opportunistic router does beyond [`crate::Router`].
pub trait Opportunist {
    /// A link has opened. The numbers cross it in the node's summary.
    fn meet(&mut self, _now: PlanTime, _neighbour: NodeId, _rate: Rate) -> Vec<u64> {
        Vec::new()
    }

    /// What the neighbour's [`Opportunist::meet`] gave has arrived.
    fn hear(&mut self, _now: PlanTime, _neighbour: NodeId, _greeting: &[u64]) {}

    /// The link to the neighbour has closed.
    fn part(&mut self, _now: PlanTime, _neighbour: NodeId) {}

    /// The [`Carried::stake`] of a bundle that is new here, given the note that it came with.
    fn stake(&self, _note: &[u8]) -> f64 {
        0.0
    }

    /// Whether the node keeps its copy of a bundle that it knows the destination to have.
    fn keeps_delivered(&self) -> bool {
        false
    }

    /// Whether a neighbour that lacks the bundle should get a copy. Asking commits to nothing.
    fn offer(&mut self, now: PlanTime, neighbour: NodeId, bundle: &Carried) -> Option<Offer>;
}

/// A bundle that waits for an encounter.
#[derive(Clone, Copy, Debug)]
pub struct Carried {
    /// Its identity.
    pub id: BundleId,
    /// The node that it is for.
    pub destination: NodeId,
    /// The encoded bundle: its payload and all its blocks.
    pub size: Bytes,
    /// When its lifetime ends.
    pub expires: PlanTime,
    /// How many links this copy has crossed.
    pub hops: u8,
    /// A number that the node keeps for the router, such as the copies that it may still give away.
    pub stake: f64,
}

/// The terms on which a neighbour gets a copy.
#[derive(Clone, Debug, PartialEq)]
pub struct Offer {
    /// Among bundles of one priority, the highest leaves first.
    pub rank: u64,
    /// The stake once the copy is on its way. The change is undone if the transfer fails.
    pub kept: f64,
    /// For the neighbour's [`Opportunist::stake`]. Empty means no block.
    pub note: Vec<u8>,
    /// The node gives up its own copy once this one has arrived.
    pub last: bool,
}

impl Offer {
    /// A plain copy, after which the stake is `kept`.
    pub fn copy(kept: f64, rank: u64) -> Self {
        Self { rank, kept, note: Vec::new(), last: false }
    }
}

/// The published algorithms have no rule for ridding a store of delivered bundles.
const FORGET_DELIVERED: RouterOption = flag(
    "forget_delivered",
    false,
    "give up a copy on handing it to its destination, or on learning from it that it has one",
);
