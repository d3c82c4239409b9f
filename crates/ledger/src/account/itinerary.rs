//! The one chain of stops that decided a bundle's fate, packed small until the run has ended.

use lightlag_plan::{Bytes, PlanTime, Span};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::settlement::Settlement;
use super::stops::Source;
use super::trail::StayId;
use crate::network::{Network, NodeIndex};

/// How a stop ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Exit {
    /// It began to leave for this node. If this is the last stop, it never got there.
    Sent(NodeIndex),
    /// It began to leave for this node, and came back to be routed again.
    Failed(NodeIndex),
    /// Nobody saw how it got to the next stop.
    Unseen,
    /// It stayed to the end, in the queue for this node if that is known.
    Stayed(Option<NodeIndex>),
}

/// Payload bytes, where a bundle travels in fragments.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fragments {
    /// Of the fragment that is followed, as it arrived and as it left.
    pub arrived: Bytes,
    pub left: Bytes,
    /// Of all that the node had received by then, and how much later the last of those came.
    pub gathered: Bytes,
    pub lag: Span,
    /// Of the others that took the same link first.
    pub ahead: Bytes,
}

/// A bundle's time at one node, and on its way from there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stop {
    pub node: NodeIndex,
    pub arrived: PlanTime,
    pub left: PlanTime,
    /// When the next stop began, or the bundle's life ended.
    pub ended: PlanTime,
    pub exit: Exit,
    /// How long after its arrival it first and last lost a place in a queue, if that was reported.
    pub requeued: Option<[Span; 2]>,
    pub fragments: Option<Fragments>,
}

impl Stop {
    /// The neighbour to which it began to leave.
    pub fn sent_to(&self) -> Option<NodeIndex> {
        if let Exit::Sent(to) | Exit::Failed(to) = self.exit { Some(to) } else { None }
    }

    /// When it first and last lost a place in a queue.
    pub fn requeued_at(&self) -> Option<[PlanTime; 2]> {
        self.requeued.map(|spans| spans.map(|after| self.arrived + after))
    }

    /// The neighbour that it was meant for, if that is known.
    pub fn bound_for(&self) -> Option<NodeIndex> {
        if let Exit::Stayed(to) = self.exit { to } else { self.sent_to() }
    }
}

/// A node, the times to its arrival and from there to its leaving, and the rest of a [`Stop`].
type PackedStop = (NodeIndex, Span, Span, Exit, Option<[Span; 2]>, Option<Fragments>);
type PackedStops = SmallVec<[PackedStop; 8]>;

#[derive(Default)]
pub struct Itinerary {
    /// Never empty. They follow each other without a gap, from the hand-over to the end.
    pub stops: Vec<Stop>,
    /// The other copies of a bundle that was replicated.
    pub copies: Vec<Stop>,
}

pub struct Itineraries {
    packed: Vec<u8>,
    /// For each link, the longest that a bundle could still be under way after crossing it.
    pub transit: Vec<Span>,
}

impl Itineraries {
    pub fn new(network: &Network) -> Self {
        Self { packed: Vec::new(), transit: vec![Span::ZERO; network.scenario.links.len()] }
    }

    /// Gives the position by which to read it. Times are kept from `due`.
    pub fn add(
        &mut self,
        network: &Network,
        [due, end]: [PlanTime; 2],
        source: &Source,
        settlement: Settlement,
    ) -> u64 {
        let mut chain: SmallVec<[StayId; 8]> =
            std::iter::successors(Some(settlement.stay), |&stay| source.trail[stay].previous)
                .collect();
        chain.reverse();
        let (mut stops, mut clock) = (PackedStops::new(), due);
        for (position, &id) in chain.iter().enumerate() {
            let next = chain.get(position + 1).map(|&next| &source.trail[next]);
            for stop in
                source.stops(&source.trail[id], next, settlement.reason).into_iter().flatten()
            {
                let wait = (stop.left - stop.arrived).max(Span::ZERO);
                let flight = if source.taken { stop.arrived - clock } else { Span::FOREVER };
                stops.push((stop.node, flight, wait, stop.exit, stop.requeued, stop.fragments));
                clock = stop.arrived + wait;
                let link = stop.sent_to().and_then(|to| network.link(stop.node, to));
                if let Some(link) = link {
                    self.transit[link] = self.transit[link].max(end - stop.left);
                }
            }
        }
        let others = (0..)
            .zip(source.trail.stays())
            .filter(|(id, _)| source.replicated && !chain.contains(id));
        let mut copies: PackedStops = others
            .map(|(_, it)| {
                (
                    it.node,
                    it.arrived - due,
                    it.until - it.arrived,
                    Exit::Stayed(None),
                    None,
                    source.fragments(it, it.until, None, it.extent),
                )
            })
            .collect();
        copies.dedup_by_key(|copy| copy.0);
        let position = self.packed.len() as u64;
        // Writing to a vector cannot fail.
        let _ = postcard::to_io(&(stops, copies), &mut self.packed);
        position
    }

    /// Reads the one at `position` into `into`, within the bundle's `life`.
    ///
    /// Observers' clocks may disagree a little, so each time is kept from going backwards.
    pub fn read(&self, position: u64, [due, end]: [PlanTime; 2], into: &mut Itinerary) {
        let (stops, copies): (PackedStops, PackedStops) =
            postcard::from_bytes(&self.packed[position as usize..]).unwrap_or_default();
        let (mut clock, mut latest) = (due, due);
        let mut after = |span| {
            clock += span;
            latest = clock.clamp(latest, end.max(due));
            latest
        };
        into.stops.clear();
        for (node, flight, wait, exit, requeued, fragments) in stops {
            let (arrived, left, ended) = (after(flight), after(wait), end.max(due));
            into.stops.last_mut().into_iter().for_each(|previous| previous.ended = arrived);
            let left = if matches!(exit, Exit::Stayed(_)) { ended } else { left };
            into.stops.push(Stop { node, arrived, left, ended, exit, requeued, fragments });
        }
        into.copies.clear();
        into.copies.extend(copies.into_iter().map(
            |(node, after, held, exit, requeued, fragments)| {
                let (arrived, left) = (due + after, due + after + held);
                Stop { node, arrived, left, ended: left, exit, requeued, fragments }
            },
        ));
    }
}
