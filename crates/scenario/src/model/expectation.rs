//! What a run must show to pass.

use lightlag_event::FlowId;
use lightlag_plan::{NodeId, Span};
use serde::{Deserialize, Serialize};

/// One condition. An entry under `expect` with several keys gives one for each.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Expectation {
    /// `None` covers every flow.
    pub flow: Option<FlowId>,
    /// Narrows it to the bundles with these numbers, as inclusive ranges. Empty covers all.
    pub seq: Vec<(u64, u64)>,
    /// What must hold for those bundles.
    pub check: Check,
}

/// A condition on some bundles.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Check {
    /// At least this many arrive.
    Delivered(Amount),
    /// At most this many arrive.
    MaxDelivered(Amount),
    /// No delivered bundle took longer.
    MaxLatency(Span),
    /// No delivered bundle was quicker.
    MinLatency(Span),
    /// A bound on the mean over the delivered bundles.
    MaxMeanLatency(Span),
    /// Every delivered bundle took this path, from source to destination.
    Path(Vec<NodeId>),
    /// No delivered bundle took more hops.
    MaxHops(u32),
    /// No delivered bundle took fewer hops.
    MinHops(u32),
    /// Deliveries beyond each bundle's first.
    MaxDuplicates(u64),
    /// At most this many findings of one kind, or of any, leaving out those that congestion excuses.
    MaxFindings {
        /// `None` counts all kinds together.
        kind: Option<FindingKind>,
        /// The most that pass.
        count: u64,
    },
}

/// A number of bundles.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Amount {
    /// This many.
    Count(u64),
    /// Of the bundles created, from 0 to 1.
    Share(f64),
}

/// A kind of fault in how a bundle was handled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FindingKind {
    /// It could have arrived and did not.
    MissedDelivery,
    /// It arrived later than `best_s`.
    Late,
    /// It came back to a node.
    Loop,
    /// It took more hops than it needed.
    NeedlessHops,
    /// A node sent it outside a planned contact.
    OutsideContact,
    /// A node forwarded it after its expiry.
    ForwardedExpired,
    /// It was delivered more than once.
    DuplicateDelivery,
    /// A less urgent bundle left before it.
    PriorityInversion,
    /// Its payload arrived changed.
    PayloadChanged,
    /// It was still in a store at the end, although it could have left.
    Stuck,
}
