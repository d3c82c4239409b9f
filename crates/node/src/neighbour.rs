//! What a node knows of the link to one neighbour.

use std::sync::Arc;

use lightlag_event::{Priority, Refusal};
use lightlag_plan::overhead::{BundleSize, Framing};
use lightlag_plan::timeline::Timeline;
use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Span};
use lightlag_routing::Queues;
use lightlag_scenario::{Link, Profile};

use crate::Bundle;
use crate::queue::Queue;

/// A neighbour's position among the node's neighbours, which are sorted by id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Peer(pub u32);

pub(crate) struct Neighbour {
    pub link: Link,
    pub framing: Framing,
    /// It runs this same node, so it understands custody, plan updates and summaries.
    pub builtin: bool,
    pub accepts_fragments: bool,
    pub largest_payload: Option<Bytes>,
    /// Both directions are discovered, and the way back is taken to open with the way out.
    pub mutual: bool,
    pub outbound: Arc<Timeline>,
    pub inbound: Arc<Timeline>,
    /// The planned contact that is open or comes next. On a discovered link, the one that is open.
    pub contact: Option<Contact>,
    /// When `contact` next opens or closes.
    pub edge: PlanTime,
    /// Whether the link is up in fact.
    pub up: bool,
    /// Whether it is up during `contact`, so that bundles can leave.
    pub open: bool,
    /// Since when it has been down during `contact`.
    pub silent_since: Option<PlanTime>,
    /// A planned contact that the router has been told not to count on.
    pub written_off: Option<Contact>,
    pub queue: Queue,
    pub on_air_until: PlanTime,
    /// The driver has yet to learn that there is something to send.
    pub announced: bool,
}

impl Neighbour {
    pub fn new(
        link: Link,
        profile: Option<Profile>,
        mutual: bool,
        [outbound, inbound]: [Arc<Timeline>; 2],
    ) -> Self {
        Self {
            link,
            framing: link.framing(),
            builtin: profile.as_ref().is_some_and(Profile::is_builtin),
            accepts_fragments: profile.as_ref().is_none_or(|it| it.accepts_fragments),
            largest_payload: profile.as_ref().and_then(|it| it.largest_payload),
            mutual,
            outbound,
            inbound,
            contact: None,
            edge: PlanTime::NEVER,
            up: false,
            open: false,
            silent_since: None,
            written_off: None,
            queue: Queue::default(),
            on_air_until: PlanTime::ZERO,
            announced: false,
        }
    }

    #[inline]
    pub fn id(&self) -> NodeId {
        self.link.to
    }

    /// The bundle's sizes on the link to this neighbour.
    #[inline]
    pub fn sizes(&self, bundle: &Bundle) -> BundleSize {
        let sizes = bundle.sizes();
        BundleSize { may_fragment: sizes.may_fragment && self.accepts_fragments, ..sizes }
    }

    /// Why its profile says that it does not take the bundle.
    pub fn refusal(&self, bundle: &Bundle) -> Option<Refusal> {
        let needs_fragments = || bundle.is_fragment() || !self.framing.carries(self.sizes(bundle));
        if self.largest_payload.is_some_and(|largest| largest < bundle.total) {
            Some(Refusal::TooLarge)
        } else {
            (!self.accepts_fragments && needs_fragments()).then_some(Refusal::Fragments)
        }
    }

    /// The contact in which the neighbour can answer at `instant`, or next after it.
    #[inline]
    pub fn way_back(&self, instant: PlanTime) -> Option<Contact> {
        if self.mutual { self.contact.map(|it| it.reversed()) } else { self.inbound.at(instant) }
    }

    /// When the answer to something that has left at `sent` can be back, by the plan.
    pub fn earliest_answer(&self, sent: PlanTime) -> Option<PlanTime> {
        let arrival = sent + self.contact.map_or(Span::ZERO, |contact| contact.delay);
        self.way_back(arrival).map(|back| arrival.max(back.window.start) + back.delay)
    }
}

pub(crate) struct Neighbours(pub Vec<Neighbour>);

impl Neighbours {
    #[inline]
    pub fn peer(&self, id: NodeId) -> Option<Peer> {
        self.0.binary_search_by_key(&id, Neighbour::id).ok().map(|index| Peer(index as u32))
    }

    pub fn peers(&self) -> impl Iterator<Item = Peer> + use<> {
        (0..self.0.len() as u32).map(Peer)
    }
}

impl std::ops::Index<Peer> for Neighbours {
    type Output = Neighbour;

    #[inline]
    fn index(&self, peer: Peer) -> &Neighbour {
        &self.0[peer.0 as usize]
    }
}

impl std::ops::IndexMut<Peer> for Neighbours {
    #[inline]
    fn index_mut(&mut self, peer: Peer) -> &mut Neighbour {
        &mut self.0[peer.0 as usize]
    }
}

/// The queues as a router sees them at one instant.
pub(crate) struct Backlogs<'a> {
    pub now: PlanTime,
    pub neighbours: &'a Neighbours,
}

impl Queues for Backlogs<'_> {
    fn backlog(&self, neighbour: NodeId, priority: Priority) -> Bytes {
        let Some(peer) = self.neighbours.peer(neighbour) else { return Bytes::ZERO };
        let neighbour = &self.neighbours[peer];
        let on_air = match neighbour.contact {
            Some(contact) if self.now < neighbour.on_air_until => {
                contact.rate.volume(neighbour.on_air_until - self.now)
            }
            _ => Bytes::ZERO,
        };
        neighbour.queue.backlog(priority) + on_air
    }
}
