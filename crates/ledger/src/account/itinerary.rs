//! The one chain of stops that decided a bundle's fate, packed small until the run has ended.

use lightlag_event::Setback;
use lightlag_plan::{Bytes, PlanTime, Span};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::history::{Action, Step};
use super::intern::Interned;
use super::parts::Extent;
use super::reason::{CopyState, Reason};
use super::settlement::Settlement;
use super::trail::{Stay, StayId, Trail};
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
    pub fragments: Option<Fragments>,
}

impl Stop {
    /// The neighbour to which it began to leave.
    pub fn sent_to(&self) -> Option<NodeIndex> {
        if let Exit::Sent(to) | Exit::Failed(to) = self.exit { Some(to) } else { None }
    }

    /// The neighbour that it was meant for, if that is known.
    pub fn bound_for(&self) -> Option<NodeIndex> {
        if let Exit::Stayed(to) = self.exit { to } else { self.sent_to() }
    }
}

/// A node, the times to its arrival and from there to its leaving, and the rest of a [`Stop`].
type PackedStop = (NodeIndex, Span, Span, Exit, Option<Fragments>);
type PackedStops = SmallVec<[PackedStop; 8]>;

#[derive(Default)]
pub struct Itinerary {
    /// Never empty. They follow each other without a gap, from the hand-over to the end.
    pub stops: Vec<Stop>,
    /// The other copies of a bundle that was replicated.
    pub copies: Vec<Stop>,
}

/// What an itinerary is made from.
pub struct Source<'a> {
    pub trail: &'a Trail,
    pub steps: &'a [Step],
    pub extents: &'a Interned<Extent>,
    pub size: u64,
    /// If its stack never took it, all its life was the wait for that.
    pub taken: bool,
    pub replicated: bool,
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
                stops.push((stop.node, flight, wait, stop.exit, stop.fragments));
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
        for (node, flight, wait, exit, fragments) in stops {
            let (arrived, left, ended) = (after(flight), after(wait), end.max(due));
            into.stops.last_mut().into_iter().for_each(|previous| previous.ended = arrived);
            let left = if matches!(exit, Exit::Stayed(_)) { ended } else { left };
            into.stops.push(Stop { node, arrived, left, ended, exit, fragments });
        }
        into.copies.clear();
        into.copies.extend(copies.into_iter().map(|(node, after, held, exit, fragments)| {
            let (arrived, left) = (due + after, due + after + held);
            Stop { node, arrived, left, ended: left, exit, fragments }
        }));
    }
}

impl Source<'_> {
    /// One stop for a stay, after one for its transfers that failed.
    fn stops(&self, stay: &Stay, next: Option<&Stay>, reason: Reason) -> [Option<Stop>; 2] {
        let (piece, until) = next.map_or((stay.extent, PlanTime::NEVER), |it| (it.extent, it.left));
        let of_piece = |step: &&Step| {
            step.node == stay.node
                && (stay.arrived..=until).contains(&step.at)
                && self.extent(step).overlaps(piece)
        };
        let steps = || self.steps.iter().filter(of_piece);
        let first_sent = |since, to: Option<NodeIndex>| {
            let sent = steps().filter(|it| it.action == Action::Sent && it.at >= since);
            sent.filter(|it| to.is_none_or(|to| to == it.peer)).min_by_key(|it| it.at)
        };
        let stop = |arrived, sent: Option<&Step>, exit| {
            let left = sent.map_or(next.map_or(arrived, |it| it.left), |it| it.at);
            let leaving = sent.map_or(piece, |it| self.extent(it));
            let fragments = self.fragments(stay, left, sent.map(|it| it.peer), leaving);
            Stop { node: stay.node, arrived, left, ended: left, exit, fragments }
        };

        let failed = |it: &&Step| {
            use Setback::{CustodyRefused, CustodyTimeout, TransferFailed};
            matches!(it.action, Action::Returned(TransferFailed | CustodyRefused | CustodyTimeout))
                && !(self.replicated && next.is_some_and(|next| next.node != it.peer))
        };
        let resumed = steps().filter(failed).map(|it| it.at).max();
        let attempt = resumed
            .and_then(|resumed| first_sent(stay.arrived, None).filter(|it| it.at <= resumed));
        let arrived = resumed.filter(|_| attempt.is_some()).unwrap_or(stay.arrived);
        let to = next.map_or(reason.next_hop(), |next| Some(next.node).filter(|_| !next.unseen));
        let queued = next.is_none() && matches!(reason.state(), Some(CopyState::Queued(_)));
        let sent = to.filter(|_| !queued).and_then(|to| first_sent(arrived, Some(to)));
        let exit = match (next, to) {
            (Some(_), None) => Exit::Unseen,
            (_, Some(to)) if next.is_some() || sent.is_some() => Exit::Sent(to),
            _ => Exit::Stayed(to),
        };
        let attempt = attempt.map(|it| stop(stay.arrived, Some(it), Exit::Failed(it.peer)));
        [attempt, Some(stop(arrived, sent, exit))]
    }

    fn fragments(
        &self,
        stay: &Stay,
        left: PlanTime,
        to: Option<NodeIndex>,
        leaving: Extent,
    ) -> Option<Fragments> {
        if leaving.length() >= self.size && stay.extent.length() >= self.size {
            return None;
        }
        let here = |it: &&Stay| {
            it.node == stay.node && (to.is_none() || it.arrived <= left.max(stay.arrived))
        };
        let gathered = self.trail.stays().iter().filter(here);
        let earlier = |it: &&Step| {
            (it.action, it.node, Some(it.peer)) == (Action::Sent, stay.node, to)
                && (stay.arrived..left).contains(&it.at)
        };
        let bytes = |lengths: &mut dyn Iterator<Item = u64>| {
            Bytes(lengths.fold(0, u64::saturating_add).min(self.size))
        };
        Some(Fragments {
            arrived: Bytes(stay.extent.length()),
            left: Bytes(leaving.length()),
            lag: gathered.clone().map(|it| it.arrived - stay.arrived).max().unwrap_or_default(),
            gathered: bytes(&mut gathered.map(|it| it.extent.length())),
            ahead: bytes(&mut self.steps.iter().filter(earlier).map(|it| self.extent(it).length())),
        })
    }

    #[inline]
    fn extent(&self, step: &Step) -> Extent {
        if step.part == Step::WHOLE {
            Extent { start: 0, end: self.size }
        } else {
            self.extents[step.part]
        }
    }
}
