//! What a router is told about a bundle and about its node's queues.

use lightlag_event::{BundleId, Priority};
use lightlag_plan::overhead::BundleSize;
use lightlag_plan::{Bytes, LinkType, NodeId, PlanTime};

/// One bundle or fragment that needs a next hop.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    /// The time of the request.
    pub now: PlanTime,
    /// The bundle's identity.
    pub bundle: BundleId,
    /// The node to route to: the bundle's destination, or a gateway to it.
    pub destination: NodeId,
    /// The payload that this bundle or fragment carries.
    pub payload: Bytes,
    /// Where the payload starts in that of the whole bundle.
    pub offset: Bytes,
    /// The payload of the whole bundle, which is `payload` unless this is a fragment.
    pub total: Bytes,
    /// The encoded bundle: its payload and all its blocks.
    pub size: Bytes,
    /// Its class of service.
    pub priority: Priority,
    /// When its lifetime ends.
    pub expires: PlanTime,
    /// It goes to every neighbour that has a route.
    pub critical: bool,
    /// Whether it may be cut into fragments.
    pub may_fragment: bool,
    /// The node that it came from. `None` at its source, and when it is free to go back.
    pub previous: Option<NodeId>,
    /// Neighbours that it must not be sent to.
    pub excluded: &'a [NodeId],
    /// It may leave this node only on contacts of these types.
    pub link_types: Option<&'a [LinkType]>,
    /// The [`crate::Decision::note`] that it arrived with. Empty if none.
    pub note: &'a [u8],
}

impl Request<'_> {
    /// A bundle of normal priority that never expires, at its source, with no bytes beside its payload.
    pub fn new(now: PlanTime, source: NodeId, destination: NodeId, payload: Bytes) -> Self {
        Self {
            now,
            bundle: BundleId::new(source, 0, 0),
            destination,
            payload,
            offset: Bytes::ZERO,
            total: payload,
            size: payload,
            priority: Priority::Normal,
            expires: PlanTime::NEVER,
            critical: false,
            may_fragment: false,
            previous: None,
            excluded: &[],
            link_types: None,
            note: &[],
        }
    }

    /// Its sizes, from which its cost on a link follows.
    #[inline]
    pub fn bundle_size(&self) -> BundleSize {
        let bare =
            BundleSize::new(Bytes::ZERO, self.offset, self.payload.min(self.size), self.total);
        let header = (self.size - self.payload).0.try_into().unwrap_or(u32::MAX);
        BundleSize { header, may_fragment: self.may_fragment, ..bare }
    }

    /// How many neighbours it may be sent to at once.
    pub(crate) fn most_hops(&self) -> usize {
        if self.critical { usize::MAX } else { 1 }
    }

    /// Whether it may leave this node on such a contact. This does not rule out the previous node.
    pub fn may_leave(&self, to: NodeId, link_type: Option<LinkType>) -> bool {
        !self.excluded.contains(&to)
            && self.link_types.is_none_or(|types| link_type.is_some_and(|it| types.contains(&it)))
    }
}

/// The node's outbound queues.
pub trait Queues {
    /// What a new bundle for `neighbour` would wait behind: the [`crate::Booking::cost`] of all that is
    /// queued at `priority` or above, and the unsent rest of the bundle that is on the air.
    fn backlog(&self, neighbour: NodeId, priority: Priority) -> Bytes;
}

/// Queues with nothing in them.
#[derive(Clone, Copy, Debug)]
pub struct Idle;

impl Queues for Idle {
    fn backlog(&self, _: NodeId, _: Priority) -> Bytes {
        Bytes::ZERO
    }
}
