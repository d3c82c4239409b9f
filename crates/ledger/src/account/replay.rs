//! Follows every copy and fragment of one bundle through its history, in order of time.
//!
//! A built-in node reports each copy from start to end. A foreign one is seen only from its links,
//! late and with gaps, so any step may concern a copy that is not known to be there yet.

use std::borrow::Cow;

use lightlag_event::{Discard, Hold};
use lightlag_plan::{PlanTime, Span};

use super::copies::{Copies, Ending, Flight, FlightState, Holding};
use super::history::{Action, Step};
use super::intern::Interned;
use super::parts::{Extent, Then};
use super::reason::{CopyState, Reason};
use super::trail::{Stay, StayId, Trail};
use crate::gauges::{Context, Downtime};
use crate::network::NodeIndex;

/// How a bundle began.
#[derive(Clone, Copy, Debug, Default)]
pub struct Origin {
    pub source: NodeIndex,
    pub created: PlanTime,
    pub lifetime: Span,
    /// At least 1, so that an empty payload has a byte to follow.
    pub size: u64,
    pub identified: bool,
}

/// Used for one bundle after another, so that none allocates.
#[derive(Default)]
pub struct Replay {
    pub trail: Trail,
    pub(super) origin: Origin,
    pub(super) copies: Vec<Copies>,
    pub(super) involved: Vec<NodeIndex>,
    pub(super) endings: Vec<Ending>,
    /// The stays whose bytes made up the first delivery, and its time.
    pub(super) delivered: Vec<StayId>,
    pub(super) delivered_at: PlanTime,
    landing: Vec<(Extent, Flight)>,
    wipes: Vec<(PlanTime, Downtime)>,
}

impl Replay {
    pub fn run(
        &mut self,
        context: Context,
        origin: Origin,
        steps: &[Step],
        extents: &Interned<Extent>,
    ) {
        self.begin(context, origin);
        let mut steps = Cow::Borrowed(steps);
        if !steps.is_sorted_by_key(|step| step.at) {
            steps.to_mut().sort_by_key(|step| step.at);
        }
        for step in &*steps {
            self.wipe_until(context, step.at);
            let extent = if step.part == Step::WHOLE { self.whole() } else { extents[step.part] };
            self.take(step, extent);
        }
        self.wipe_until(context, PlanTime::NEVER);
    }

    pub(super) fn whole(&self) -> Extent {
        Extent { start: 0, end: self.origin.size }
    }

    fn begin(&mut self, context: Context, origin: Origin) {
        self.copies.resize_with(context.network.scenario.nodes.len(), Copies::default);
        for node in self.involved.drain(..) {
            let here = &mut self.copies[node as usize];
            here.holdings.clear();
            here.inbound.clear();
            (here.latest, here.involved) = (None, false);
        }
        self.trail.clear();
        self.endings.clear();
        self.delivered.clear();
        self.origin = origin;

        let Origin { source: node, created: at, .. } = origin;
        let first = Stay::first(node, self.whole(), at);
        if !origin.identified && context.gauges.was_down(node, at) {
            let (extent, stay) = (first.extent, self.trail.push(first));
            self.endings.push(Ending { extent, stay, at, reason: Reason::SourceDown { node } });
        } else {
            self.arrive(first);
        }

        // A node's own events and the news of its fall and return are stamped by different
        // observers. Halfway through, all of the former life is over and none of the next begun.
        let halfway = |down: &Downtime| {
            let (start, end) = (down.window.start.nanos(), down.window.end.nanos());
            (PlanTime::from_nanos(start.midpoint(end)), *down)
        };
        let wipes = context.gauges.downtimes.iter().map(halfway);
        self.wipes.extend(wipes.filter(|(wiped, _)| *wiped > at));
        self.wipes.sort_by_key(|&(wiped, _)| std::cmp::Reverse(wiped));
    }

    #[inline]
    fn take(&mut self, step: &Step, extent: Extent) {
        match step.action {
            Action::Queued => self.mark(step, extent, CopyState::Queued(step.peer)),
            Action::Held(hold) => self.mark(step, extent, CopyState::Held(hold)),
            Action::Sent => self.send(step, extent),
            Action::Released => self.release(step, extent),
            Action::Returned(_) => self.take_back(step, extent),
            Action::Received => self.receive(step, extent),
            Action::Delivered { .. } => self.deliver(step),
            Action::Discarded(reason) => self.discard(step, extent, reason),
        }
    }

    /// Acts on the node's copy of `extent`, finding out how it got there if that is not known.
    #[inline]
    fn with_copy(
        &mut self,
        step: &Step,
        extent: Extent,
        mut act: impl FnMut(Extent, &mut Holding, &mut Self) -> Then,
    ) {
        for _ in 0..2 {
            let mut here = std::mem::take(&mut self.copies[step.node as usize].holdings);
            let found = here.update(extent, |_| true, |part, copy| act(part, copy, self));
            self.copies[step.node as usize].holdings = here;
            if found {
                return;
            }
            self.presume(step, extent);
        }
    }

    fn mark(&mut self, step: &Step, extent: Extent, state: CopyState) {
        self.with_copy(step, extent, |_, copy, replay| {
            match (copy.state, state) {
                (CopyState::Queued(a) | CopyState::Sending(a), CopyState::Queued(b)) => {
                    copy.forked |= a != b;
                }
                (_, CopyState::Held(Hold::AwaitingEncounter)) => {
                    replay.trail[copy.stay].kept = true
                }
                _ => {}
            }
            (copy.state, copy.since) = (state, step.at);
            Then::Keep
        });
    }

    fn send(&mut self, step: &Step, extent: Extent) {
        self.with_copy(step, extent, |part, copy, replay| {
            (copy.state, copy.since) = (CopyState::Sending(step.peer), step.at);
            replay.trail[copy.stay].until = step.at;
            let (stay, from, left) = (copy.stay, step.node, step.at);
            let flight = Flight { stay, from, left, released: None, state: FlightState::Pending };
            replay.copies_at(step.peer).inbound.insert(part, flight);
            Then::Keep
        });
    }

    fn release(&mut self, step: &Step, extent: Extent) {
        let mut give_up = |_, copy: &mut Holding| {
            let stay = &mut self.trail[copy.stay];
            (stay.until, stay.kept) = (step.at, false);
            Then::Remove
        };
        // A bundle that loops can be back before its first sending is acknowledged.
        let sent =
            |copy: &Holding| matches!(copy.state, CopyState::Sending(_) | CopyState::HandedOn);
        let holdings = &mut self.copies[step.node as usize].holdings;
        if !holdings.update(extent, sent, &mut give_up) {
            holdings.update(extent, |_| true, give_up);
        }
        self.change_flights(step.node, step.peer, extent, |it| it.released = Some(step.at));
    }

    fn take_back(&mut self, step: &Step, extent: Extent) {
        self.mark(step, extent, CopyState::Unrouted);
        self.change_flights(step.node, step.peer, extent, |it| it.state = FlightState::Aborted);
    }

    fn change_flights(
        &mut self,
        from: NodeIndex,
        to: NodeIndex,
        extent: Extent,
        change: impl Fn(&mut Flight),
    ) {
        let pending = |it: &Flight| it.from == from && it.state == FlightState::Pending;
        self.copies[to as usize].inbound.update(extent, pending, |_, flight| {
            change(flight);
            Then::Keep
        });
    }

    fn receive(&mut self, step: &Step, extent: Extent) {
        let inbound = &mut self.copies[step.node as usize].inbound;
        let mut land = |part, flight: &mut Flight| {
            self.landing.extend((flight.state != FlightState::Presumed).then_some((part, *flight)));
            Then::Remove
        };
        let theirs = |flight: &Flight| flight.from == step.peer;
        let live = |flight: &Flight| theirs(flight) && flight.state != FlightState::Aborted;
        if !inbound.update(extent, live, &mut land) && !inbound.update(extent, theirs, land) {
            let stay = self.copies[step.peer as usize].latest;
            let stay = stay.unwrap_or_else(|| self.trail.push_unseen(step.peer, extent, step.at));
            let state = FlightState::Pending;
            let flight = Flight { stay, from: step.peer, left: step.at, released: None, state };
            self.landing.push((extent, flight));
        }
        self.land(step);
    }

    /// The node has `extent`, though nothing has said that it arrived.
    #[cold]
    fn presume(&mut self, step: &Step, extent: Extent) {
        if self.land_pending(step, extent) {
            return;
        }
        let stay = self.copies[step.node as usize].latest;
        let stay = stay.unwrap_or_else(|| self.trail.push_unseen(step.node, extent, step.at));
        self.hold(step.node, extent, stay, step.at);
    }

    fn land_pending(&mut self, step: &Step, extent: Extent) -> bool {
        let pending = |flight: &Flight| flight.state == FlightState::Pending;
        let found =
            self.copies[step.node as usize].inbound.update(extent, pending, |part, flight| {
                self.landing.push((part, *flight));
                flight.state = FlightState::Presumed;
                Then::Keep
            });
        self.land(step);
        found
    }

    fn land(&mut self, step: &Step) {
        while let Some((extent, flight)) = self.landing.pop() {
            let spare = |it: &Holding| it.state == CopyState::Sending(step.node) && !it.forked;
            self.copies[flight.from as usize].holdings.update(extent, spare, |_, copy| {
                copy.state = CopyState::HandedOn;
                Then::Keep
            });
            let stay = Stay::first(step.node, extent, step.at);
            self.arrive(Stay { previous: Some(flight.stay), left: flight.left, ..stay });
        }
    }

    fn arrive(&mut self, stay: Stay) {
        let id = self.trail.push(stay);
        self.hold(stay.node, stay.extent, id, stay.arrived);
    }

    fn hold(&mut self, node: NodeIndex, extent: Extent, stay: StayId, since: PlanTime) {
        let here = self.copies_at(node);
        here.latest = Some(stay);
        let copy = Holding { stay, state: CopyState::Unrouted, since, forked: false };
        here.holdings.insert(extent, copy);
    }

    fn deliver(&mut self, step: &Step) {
        let (node, whole) = (step.node as usize, self.whole());
        if !self.copies[node].holdings.covers(whole) {
            self.land_pending(step, whole);
        }
        if self.copies[node].holdings.is_empty() {
            self.presume(step, whole);
        }
        let first = self.delivered.is_empty();
        while let Some((_, copy)) = self.copies[node].holdings.pop() {
            self.trail[copy.stay].until = step.at;
            if first {
                self.delivered.push(copy.stay);
                self.delivered_at = step.at;
            }
        }
    }

    fn discard(&mut self, step: &Step, extent: Extent, reason: Discard) {
        let (node, at) = (step.node, step.at);
        self.with_copy(step, extent, |extent, copy, replay| {
            let reason = match reason {
                Discard::Expired => Reason::Expired { node, state: copy.state },
                _ => Reason::Dropped { node, reason },
            };
            replay.end(extent, copy, at, reason);
            Then::Remove
        });
    }

    #[inline]
    fn wipe_until(&mut self, context: Context, at: PlanTime) {
        while let Some((_, down)) = self.wipes.pop_if(|(wiped, _)| *wiped < at) {
            self.wipe(context, down);
        }
    }

    fn wipe(&mut self, context: Context, Downtime { node, window }: Downtime) {
        let holdings = &mut self.copies[node as usize].holdings;
        if !context.network.node(node).persist {
            while let Some((extent, copy)) = self.copies[node as usize].holdings.pop() {
                self.end(extent, &copy, window.start, Reason::LostWithStore { node });
            }
        } else if !context.network.is_foreign(node) {
            for copy in holdings.values_mut() {
                (copy.state, copy.since) = (CopyState::Dormant, window.start);
            }
        }
    }

    fn end(&mut self, extent: Extent, copy: &Holding, at: PlanTime, reason: Reason) {
        // A copy that had been handed on was spare, and its end is not the bundle's.
        if copy.state != CopyState::HandedOn {
            self.endings.push(Ending { extent, stay: copy.stay, at, reason });
            self.trail[copy.stay].until = at;
        }
    }

    fn copies_at(&mut self, node: NodeIndex) -> &mut Copies {
        let here = &mut self.copies[node as usize];
        if !std::mem::replace(&mut here.involved, true) {
            self.involved.push(node);
        }
        here
    }
}
