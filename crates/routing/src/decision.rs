//! What a router answers.

use lightlag_event::Priority;
use lightlag_plan::overhead::BundleSize;
use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Window};

use crate::ContactGraph;
use crate::graph::ContactId;
use crate::search::{bottleneck, carry};

/// Where one bundle goes. A node reuses one, so that routing allocates nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Decision {
    /// More than one means a copy for each.
    pub hops: Vec<Hop>,
    /// What to do if there is no hop.
    pub otherwise: Otherwise,
    /// Bundles that the hops have pushed out of their contacts.
    pub overbooked: Vec<Overbooking>,
    /// Bytes for the next router, which travel in an extension block. Empty means no block.
    pub note: Vec<u8>,
}

impl Decision {
    /// Makes it the default again, and keeps its memory.
    pub fn clear(&mut self) {
        self.hops.clear();
        self.otherwise = Otherwise::Hold;
        self.overbooked.clear();
        self.note.clear();
    }
}

/// What becomes of a bundle that has no next hop.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Otherwise {
    /// There is no route now. A gateway may take it; if not, it is stored.
    #[default]
    Hold,
    /// There is no route. A gateway may take it; if not, it is discarded.
    Refuse,
    /// The router wants it stored, and to be asked again at this time.
    AskAgain(PlanTime),
    /// It is stored for the [`crate::opportunistic::Opportunist`] to hand on.
    AwaitEncounter,
}

/// A place in one neighbour's queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hop {
    /// The neighbour.
    pub to: NodeId,
    /// The contact in which it is expected to leave.
    pub contact: Window,
    /// If it has not left by then it is routed again. Bundles on one route share this time.
    pub forfeit: PlanTime,
    /// Only so many leading bytes of the payload take this hop. The rest is routed afresh.
    pub fragment: Option<Bytes>,
    /// What the router has booked for it.
    pub booking: Booking,
}

impl Hop {
    /// A whole bundle that is to leave in `contact`, and is routed again if it has not.
    pub(crate) fn during(contact: &Contact, booking: Booking) -> Self {
        let Contact { to, window, .. } = *contact;
        Self { to, contact: window, forfeit: window.end, fragment: None, booking }
    }

    /// The same for a route, which lapses when any of its contacts ends.
    pub(crate) fn along(graph: &ContactGraph, path: &[ContactId], booking: Booking) -> Self {
        let ends = path.iter().map(|&id| graph.contact(id).window.end);
        let forfeit = ends.fold(PlanTime::NEVER, PlanTime::min);
        Self { forfeit, ..Self::during(graph.contact(path[0]), booking) }
    }
}

/// A router's record of a queued bundle, to be handed back once to [`crate::Router::release`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Booking {
    /// The link volume that it is expected to take.
    pub cost: Bytes,
    /// The bundle's priority.
    pub priority: Priority,
    pub(crate) route: u32,
    /// What the costs on the later links of the route follow from.
    pub(crate) size: BundleSize,
}

impl Booking {
    /// For a bundle that is queued without a route. Every router ignores its release.
    pub fn unrouted(cost: Bytes, priority: Priority) -> Self {
        Self { cost, priority, route: u32::MAX, size: BundleSize::default() }
    }

    /// For a router that keeps no record of its routes.
    pub(crate) fn unrecorded(cost: Bytes, priority: Priority) -> Self {
        Self { route: u32::MAX - 1, ..Self::unrouted(cost, priority) }
    }
}

/// A contact has more booked than it can carry.
///
/// Of the bundles queued for it below the new bundle's priority, the node takes back the least
/// urgent, last first, until their costs reach `excess`. It releases them all, then routes them again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Overbooking {
    /// The contact's receiver.
    pub neighbour: NodeId,
    /// The contact's window.
    pub contact: Window,
    /// The volume that must be taken back.
    pub excess: Bytes,
}

/// The routes that a router sees for a bundle.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Explanation {
    /// Best first.
    pub routes: Vec<Route>,
    /// How the router chooses among them, as a sentence.
    pub rule: String,
}

/// One route of an [`Explanation`].
#[derive(Clone, Debug, PartialEq)]
pub struct Route {
    /// The contacts, in order.
    pub contacts: Vec<Contact>,
    /// By the router's own reckoning.
    pub arrival: PlanTime,
    /// The most that the route can still carry.
    pub volume: Bytes,
    /// Why this bundle cannot take it.
    pub objection: Option<&'static str>,
}

impl Route {
    pub(crate) const TOO_LATE: &str = "it arrives after the bundle expires";
    pub(crate) const NO_ROOM: &str = "a contact has too little volume left";
    pub(crate) const BARRED: &str = "the bundle may not leave that way";

    /// The route as a lone bundle of `size` would find it, taking each contact as soon as it can.
    pub(crate) fn idle(contacts: Vec<Contact>, now: PlanTime, size: Bytes) -> Self {
        let cross = |size| contacts.iter().try_fold(now, |ready, it| carry(it, ready, size));
        let whole = cross(size);
        Self {
            arrival: whole.or_else(|| cross(Bytes::ZERO)).unwrap_or(PlanTime::NEVER),
            volume: bottleneck(&contacts, now),
            objection: whole.is_none().then_some(Self::NO_ROOM),
            contacts,
        }
    }
}
