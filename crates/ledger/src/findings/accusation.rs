//! Whether one node is to blame for what became of a bundle.
//!
//! It is, if there is a witness: a route from that node, in the room that the links really had
//! left, that is better than what happened, and that the node could know to be better than
//! anything it was counting on. Every doubt goes in the node's favour.

use lightlag_event::{Hold, Priority};
use lightlag_plan::{Bytes, PlanTime, Span, Window};

use super::promise::Promise;
use super::searches::{Question, Searches};
use crate::account::{CopyState, Exit, Stop};
use crate::case::{Case, transfer};
use crate::gauges::Context;
use crate::network::NodeIndex;
use crate::room::{Contacts, Leg, Links, Load, Route, View};

/// How often within one stop a node is asked again, after what it counted on has fallen through.
const MOST_DECISIONS: usize = 16;

/// A router may keep a route that is within one part in so many of the best.
const TOLERANCE_PARTS: i64 = 32;

#[derive(Clone, Debug)]
pub struct Accusation {
    /// The node that is named. It is the stop's, unless a neighbour would not take the bundle.
    pub node: NodeIndex,
    pub stop: Stop,
    /// When the node held the bundle and could have chosen the witness.
    pub at: PlanTime,
    pub witness: Route,
    /// The payload that the witness carries.
    pub payload: Bytes,
    /// Whether the witness arrives sooner. If not, it only has fewer hops.
    pub sooner: bool,
}

impl Accusation {
    /// The first leg of the witness, if the node left that unused at `stop`.
    pub fn unused(&self, stop: &Stop) -> Option<&Leg> {
        self.witness.legs.first().filter(|_| self.sooner && self.stop == *stop)
    }
}

/// One node's part in one bundle's journey.
#[derive(Clone, Copy)]
pub struct Inquiry<'a> {
    pub links: Links<'a>,
    pub case: &'a Case<'a>,
    pub stop: &'a Stop,
    /// The stops before it.
    pub earlier: &'a [Stop],
    /// What a witness has to carry, and from when the node had all of that.
    pub load: Load<'a>,
    pub ready: PlanTime,
}

impl<'a> Inquiry<'a> {
    pub fn new(links: Links<'a>, case: &'a Case<'a>, stop: &'a Stop, earlier: &'a [Stop]) -> Self {
        let (payload, lag) =
            stop.fragments.map_or((case.submission.size, Span::ZERO), |it| (it.gathered, it.lag));
        let mut load = case.load(payload);
        if !links.context.network.honours_priority(stop.node) {
            load.priority = Priority::Bulk;
        }
        Self { links, case, stop, earlier, load, ready: stop.arrived + lag }
    }

    /// `idled` says that its link had room while the bundle waited, and `detoured` that the bundle
    /// took more hops than its best route.
    pub fn accusation(
        &self,
        searches: &mut Searches,
        idled: bool,
        detoured: bool,
    ) -> Option<Accusation> {
        let (stop, in_time) = (self.stop, self.in_time());
        let network = self.links.context.network;
        // A built-in destination delivers what it has. Of copies in fragments, no trail says which
        // neighbour lacked which.
        let gathering = stop.node == self.case.destination && self.case.record.deliveries == 0;
        let delivers = gathering && !network.is_foreign(stop.node);
        if delivers || (stop.fragments.is_some() && network.replicates(stop.node)) {
            return None;
        }
        let hurried = !idled && !detoured;
        let view = View::real(Contacts::Actual, self.load.priority).unbooked();
        let any = Question {
            view,
            load: self.load,
            ends: [stop.node, self.case.destination],
            ready: self.ready,
        };
        if hurried && searches.known_floor(&any) >= in_time {
            return None;
        }
        let promise = Promise::of(self);
        if !promise.follows_plan() {
            let witness = self.witness(searches, &promise, self.ready, in_time)?;
            let sent = transfer(self.links, stop, self.case.submission.size);
            let sooner = |leg: &Leg| {
                sent.is_none_or(|(link, sent)| match link == leg.link {
                    true => leg.sent + self.trifle() < sent.end,
                    false => leg.departs <= sent.end,
                })
            };
            let kept = witness.legs.first().is_none_or(sooner);
            return (kept && promise.admits(self, searches, &witness))
                .then(|| self.accuse(self.ready, witness));
        }

        let (mut at, mut taken) = (self.ready, self.hope_of_taken(searches, stop.arrived));
        let better = taken.as_ref().map_or(in_time, |hope| hope.route.arrives.min(in_time));
        if hurried && searches.is_too_late(self.links, any, better) {
            return None;
        }
        // A detour may cost no time, and so is compared with routes that arrive later, too.
        let limit =
            if detoured { self.case.until + (self.case.until - stop.arrived) } else { in_time };
        for _ in 0..MOST_DECISIONS {
            let witness = self.witness(searches, &promise, at, limit)?;
            let expected = self.as_expected(&witness, at, taken.as_ref());
            let worst = expected.last().copied().unwrap_or(at);
            let (mut hopes, mut sooner) =
                (self.hopes_that_failed(searches, at, worst), witness.arrives < in_time);
            if let Some(hope) = &taken {
                let elsewhere = witness.links().next() != hope.route.links().next();
                let clearly = |one: PlanTime, other: PlanTime| {
                    let tolerance = (one - at).nanos() / TOLERANCE_PARTS * i64::from(elsewhere);
                    one + Span::from_nanos(tolerance) < other
                };
                let beaten = clearly(worst, hope.route.arrives);
                let shorter =
                    detoured && elsewhere && self.is_shortcut(&witness, &expected, hope, beaten);
                sooner = beaten && clearly(witness.arrives, in_time);
                let stands = !(shorter || sooner);
                hopes = hopes.max(stands.then_some(hope.until));
            } else if witness.arrives >= in_time || worst >= in_time {
                return None;
            }
            match hopes {
                None => return Some(Accusation { sooner, ..self.accuse(at, witness) }),
                Some(_) if self.dropped() && at < stop.left => at = stop.left,
                Some(until) if at < until && until < stop.left => at = until,
                Some(_) => return None,
            }
            if taken.as_ref().is_some_and(|hope| hope.until <= at) {
                taken = self.hope_of_taken(searches, at);
            }
        }
        None
    }

    /// A delay at this stop that overhead and the node's reaction may account for.
    pub fn trifle(&self) -> Span {
        let Context { network, gauges } = self.links.context;
        let sent = transfer(self.links, self.stop, self.case.submission.size);
        let sending = sent.map_or(0, |(_, sent)| sent.length().nanos());
        gauges.reaction(network, self.stop.node) + Span::from_nanos(sending / 8)
    }

    /// An accusation that asks only for a witness. It is for a loss that nothing explains.
    pub fn unexplained(&self, searches: &mut Searches) -> Option<Accusation> {
        let tolerance = Span::from_nanos((self.in_time() - self.ready).nanos() / TOLERANCE_PARTS);
        let witness =
            self.witness(searches, &Promise::Anything, self.ready, self.in_time() - tolerance)?;
        Some(self.accuse(self.ready, witness))
    }

    /// Whether the node sent the bundle straight back although, for all that it knew, there was a
    /// way on: its own link had room, and the plan had more than all that it had sent ahead.
    pub fn turned_back_needlessly(&self, searches: &mut Searches) -> bool {
        let (case, stop, network) = (self.case, self.stop, self.links.context.network);
        let came_from = self.earlier.last().map(|it| it.node);
        if came_from.is_none_or(|from| stop.exit != Exit::Sent(from))
            || stop.requeued.is_some()
            || !Promise::of(self).follows_plan()
        {
            return false;
        }
        // A way that only just arrives in time may have looked like none.
        let expiry = case.stops[0].arrived + case.submission.lifetime;
        let limit = self.ready + Span::from_nanos((expiry - self.ready).nanos() / 2);
        let so_far = Window::new(case.record.created, stop.ended);
        let cross = |link, ready, limit| {
            let view = match network.ends(link)[0] == stop.node {
                true => View::real(Contacts::Usable, self.load.priority),
                false => View::idle(Contacts::Foreseen),
            };
            let has_failed = self.links.contacts(link).outage.first(so_far).is_some();
            (!has_failed && !self.is_barred(link, ready))
                .then(|| self.links.cross(link, view, self.load, ready, limit))?
        };
        let (ends, times) = ([stop.node, case.destination], [self.ready, limit]);
        searches.search.earliest(network, ends, times, cross).is_some_and(|way_on| {
            self.as_expected(&way_on, self.ready, None).last().is_some_and(|&at| at < limit)
        })
    }

    /// Whether the node discarded the bundle by its own choice.
    pub fn dropped(&self) -> bool {
        self.case.is_dropped_at(self.stop)
    }

    /// A route is better than what happened if it arrives before this.
    fn in_time(&self) -> PlanTime {
        let Context { network, gauges } = self.links.context;
        self.case.until - gauges.reaction(network, self.case.destination)
    }

    fn accuse(&self, at: PlanTime, witness: Route) -> Accusation {
        let (Context { network, gauges }, stop) = (self.links.context, *self.stop);
        let link = stop.bound_for().and_then(|to| Some((to, network.link(stop.node, to)?)));
        // A built-in node sends what it has queued, if a foreign neighbour lets it.
        let obstructed = link.filter(|&(to, link)| {
            let tcp = network.scenario.links[link].protocol.is_stream();
            let unheard = self.case.is_last(self.stop)
                && stop.sent_to().is_some()
                && gauges.usage[link].refused.within(Window::new(stop.left, stop.ended)) == 0;
            let shut_out = tcp
                && matches!(stop.exit, Exit::Stayed(_) | Exit::Failed(_))
                && witness.links().next() == Some(link);
            network.is_foreign(to) && !network.is_foreign(stop.node) && (unheard || shut_out)
        });
        // It takes out of the queue what that neighbour refuses, or keeps no session for.
        let refused = witness.links().next().filter(|&link| {
            let is_shut = match self.case.reason.state() {
                Some(CopyState::Held(Hold::Refused(_))) => true,
                _ => stop.requeued.is_some() && gauges.sessions[link].is_some(),
            };
            is_shut && self.case.is_last(self.stop) && network.is_foreign(network.ends(link)[1])
        });
        let neighbour = obstructed.map(|(to, _)| to).or(refused.map(|link| network.ends(link)[1]));
        let (node, sooner) = (neighbour.unwrap_or(stop.node), witness.arrives < self.in_time());
        Accusation { node, stop, at, witness, payload: self.load.payload, sooner }
    }

    /// The earliest route in the real room that the node had any call to take at `at`.
    fn witness(
        &self,
        searches: &mut Searches,
        promise: &Promise,
        at: PlanTime,
        limit: PlanTime,
    ) -> Option<Route> {
        let (network, node) = (self.links.context.network, self.stop.node);
        let onward = if promise.follows_plan() { Contacts::Foreseen } else { Contacts::Actual };
        let [first, onward] =
            [Contacts::Usable, onward].map(|it| View::real(it, self.load.priority).unbooked());
        let cross = |link, ready, limit| {
            let own = network.ends(link)[0] == node;
            if (own && !promise.covers(self, link)) || self.is_barred(link, ready) {
                return None;
            }
            let leg = self.links.cross(
                link,
                if own { first } else { onward },
                self.load,
                ready,
                limit,
            )?;
            let wiped = self.links.is_wiped(network.ends(link)[0], Window::new(ready, leg.sent));
            (!wiped && (!own || self.could_leave(&leg))).then_some(leg)
        };
        searches.search.earliest(network, [node, self.case.destination], [at, limit], cross)
    }

    /// Whether something other than room stands in the way of `link`.
    fn is_barred(&self, link: usize, ready: PlanTime) -> bool {
        let to = self.links.context.network.ends(link)[1];
        // No node is blamed for not sending a bundle back the way that it came.
        self.earlier.iter().any(|it| it.node == to) || self.obstacle(link, ready).is_some()
    }

    fn could_leave(&self, leg: &Leg) -> bool {
        let (network, stop) = (self.links.context.network, self.stop);
        let [_, to] = network.ends(leg.link);
        if matches!(stop.exit, Exit::Stayed(_)) && !self.dropped() && leg.departs >= stop.left {
            return false;
        }
        // A foreign stack may have evicted it from the time that its store was full.
        let full =
            self.links.room.full[stop.node as usize].filter(|_| network.is_foreign(stop.node));
        if stop.sent_to().is_none() && full.is_some_and(|full| full.start <= leg.sent) {
            return false;
        }
        // A bundle that has been queued elsewhere stays there when a link comes, or comes back.
        let failed =
            self.links.contacts(leg.link).failed.first(Window::new(stop.arrived, leg.departs));
        let news = failed.is_some() || network.scenario.links[leg.link].discovered;
        let queued = stop.requeued_at().is_some_and(|[_, last]| leg.departs < last);
        !news || (!queued && stop.bound_for().is_none_or(|bound| bound == to))
    }
}
