//! What a node that follows the plan could expect, of what it did and of a witness.
//!
//! It knows the plan, its own links and queues, and what it has sent. It cannot know of a fault
//! before it happens, of more urgent bundles still to come, or of other nodes' queues.

use lightlag_plan::{Bytes, PlanTime, Span, Window};
use smallvec::SmallVec;

use super::accusation::Inquiry;
use super::searches::Searches;
use crate::account::Exit;
use crate::case::transfer;
use crate::delay::Wait;
use crate::gauges::Context;
use crate::room::{Contacts, Leg, Load, Route, View};
use crate::usage::Traffic;

/// The best that a node could expect of one of its links.
pub struct Hope {
    /// It never arrives if the plan has no way on.
    pub route: Route,
    /// When the node must have seen that it had come to nothing.
    pub until: PlanTime,
}

impl Inquiry<'_> {
    /// What the link that the bundle took seemed to offer at `since`, given how the node used it.
    pub fn hope_of_taken(&self, searches: &mut Searches, since: PlanTime) -> Option<Hope> {
        let (links, stop, load) = (self.links, self.stop, self.case.leaving(self.stop));
        let (link, _) = transfer(links, stop, self.case.submission.size)?;
        let (contacts, usage) = (links.contacts(link), &links.context.gauges.usage[link]);
        let contact = contacts.near(stop.left)?;
        let sent = stop.left + contact.rate.time_to_send(load.payload);
        // No plan gives the light time of a discovered link.
        let discovered = links.context.network.scenario.links[link].discovered;
        let (departs, arrives) = (stop.left, if discovered { sent } else { sent + contact.delay });
        let real = Leg { link, contact: contact.window, ready: since, departs, sent, arrives };

        // Its own queue, and room that it left unused. The rest of the wait came unannounced.
        let (waited, urgent) = (Window::new(since, stop.left), Traffic::at_least(load.priority));
        let unused = Wait::at(links, self.case, stop, link).room(links, urgent, waited);
        let unused = (unused - links.pacing(link, urgent, waited)).max(Span::ZERO);
        // Once it has lost its place, bundles that came later are ahead of it.
        let requeued = stop.requeued_at().into_iter().flatten().find(|at| since < *at);
        let in_line = Window::new(since, requeued.map_or(stop.left, |at| at.min(stop.left)));
        let foreseen = usage.busy(Traffic::only(load.priority), in_line) - usage.grain * 2 + unused;
        let expected = contacts.planned.advance(since, foreseen.max(Span::ZERO));
        let first = links.cross(link, View::HOPE, load, expected, real.arrives).unwrap_or(real);
        Some(Hope { route: self.onward(searches, first), until: first.contact.end })
    }

    /// Until when the node may have counted on a route that promised to arrive by `rival`, and
    /// that was then spoilt by something that it could not foresee.
    pub fn hopes_that_failed(
        &self,
        searches: &mut Searches,
        at: PlanTime,
        rival: PlanTime,
    ) -> Option<PlanTime> {
        let (links, stop, network) = (self.links, self.stop, self.links.context.network);
        if self.dropped() && at >= stop.left {
            return None;
        }
        // It may have meant to send only one fragment that way.
        let load = self.case.load(stop.fragments.map_or(self.load.payload, |it| it.left));
        let others =
            network.links_from(stop.node).iter().filter(|(to, _)| Some(*to) != stop.sent_to());
        let spoilt = others.filter_map(|&(_, link)| {
            // If it lost a place in a queue that urgent bundles overtook, any place may have been that.
            let urgent = Traffic::at_least(load.priority).without(load.priority);
            let requeued = stop.requeued_at().into_iter().flatten().find(|requeued| at < *requeued);
            let overtaken = requeued.filter(|&until| {
                links.context.gauges.usage[link].busy(urgent, Window::new(at, until)) > Span::ZERO
            });
            let view = if overtaken.is_some() { View::HOPE } else { View::queued(load.priority) };
            let planned = links.cross(link, view, load, at, rival)?;
            let hoped = self.onward(searches, planned).arrives;
            if hoped > rival {
                return None;
            }
            if overtaken.is_some() {
                return overtaken;
            }
            let view = View::real(Contacts::Usable, load.priority);
            let real = links.cross(link, view, load, at, PlanTime::NEVER);
            let Some(real) = real.filter(|real| real.departs < planned.contact.end) else {
                return Some(planned.contact.end);
            };
            let failures =
                links.contacts(link).failed.overlapping(Window::new(planned.ready, real.sent));
            let cut_short =
                matches!(stop.exit, Exit::Stayed(_)) && !self.dropped() && real.sent > stop.left;
            let slip = (real.arrives - planned.arrives) * 2 + links.context.gauges.slack(network);
            let missed = || self.onward(searches, real).arrives > hoped + slip;
            let refused = self.obstacle(link, at).is_some();
            match failures.last() {
                _ if refused => Some(PlanTime::NEVER),
                Some(failure) => Some(failure.end),
                None => (cut_short || { missed }()).then_some(real.sent),
            }
        });
        spoilt.max()
    }

    /// The latest at which the node could expect each leg of `witness` to arrive.
    ///
    /// It may still have counted bundles that it later took out of that queue, and may have booked
    /// the later links for others.
    pub fn as_expected(
        &self,
        witness: &Route,
        at: PlanTime,
        taken: Option<&Hope>,
    ) -> SmallVec<[PlanTime; 4]> {
        let (links, network) = (self.links, self.links.context.network);
        let Some(first) = witness.legs.first() else { return SmallVec::new() };
        let withdrawn = self.withdrawn(first.link, at);
        let mut ready = first.departs;
        let arrivals = witness.legs.iter().map(|leg| {
            let contacts = links.contacts(leg.link);
            let (from, ahead) = match leg.link == first.link {
                true if withdrawn > Bytes::ZERO => (leg.sent, withdrawn),
                true => (ready, Bytes::ZERO),
                false => (ready, self.booked_on(leg, first, at, taken)),
            };
            let rate = contacts.near(leg.departs).map(|it| it.rate).unwrap_or_default();
            let sessions = contacts.setup.within(Window::new(from, leg.sent));
            let sending =
                if ahead == Bytes::ZERO { Span::ZERO } else { rate.time_to_send(ahead) + sessions };
            let turn = contacts.planned.advance(from, sending);
            let planned = links.follow([leg.link], View::idle(Contacts::Planned), self.load, turn);
            let discovered = network.scenario.links[leg.link].discovered;
            ready = if discovered { leg.arrives } else { planned.max(leg.arrives) };
            ready
        });
        arrivals.collect()
    }

    /// What the queue of `link` held when the node chose, from `at` on, and never sent.
    fn withdrawn(&self, link: usize, at: PlanTime) -> Bytes {
        let choices = self.stop.requeued_at().into_iter().flatten().chain([at, self.stop.arrived]);
        let withdrawals = &self.links.room.withdrawals[link];
        choices.map(|at| withdrawals.queued_at(at)).max().unwrap_or_default()
    }

    /// The most that the node may have booked on `leg`, a later one of a route that begins with
    /// `first`: all that it sent off, or meant to, in time for it. What it sent the way of `taken` counts only if
    /// that route has the same link.
    fn booked_on(&self, leg: &Leg, first: &Leg, at: PlanTime, taken: Option<&Hope>) -> Bytes {
        let (links, Context { network, gauges }) = (self.links, self.links.context);
        let earlier = links.contacts(leg.link).planned.last_before(leg.contact.start);
        let last_chance = earlier.map_or(network.scenario.window.start, |contact| contact.end);
        let elsewhere = |link| {
            taken.is_some_and(|hope| {
                hope.route.legs[0].link == link && hope.route.links().all(|it| it != leg.link)
            })
        };
        let ways = network.links_from(self.stop.node).iter();
        let ways = ways.filter(|&&(to, link)| {
            to != self.case.destination && (link == first.link || !elsewhere(link))
        });
        let sent = ways.filter_map(|&(_, link)| {
            let recently = self.stop.arrived - links.room.transit[link];
            let since =
                if recently < leg.contact.start { recently.min(last_chance) } else { recently };
            // Its queue for that link has left by the time that this bundle could have.
            let view = View::real(Contacts::Usable, self.load.priority);
            let drained =
                links.cross(link, view, Load { own: &[], ..self.load }, at, leg.contact.end);
            let until = drained.map_or(leg.contact.end, |it| it.sent);
            let window = Window::new(since, until);
            let own = self
                .load
                .own
                .iter()
                .filter(|(own, _)| *own == link)
                .filter_map(|(_, sent)| sent.overlap(window));
            let sending = gauges.usage[link].busy(Traffic::at_least(self.load.priority), window);
            let sending = own.fold(sending, |sending, own| sending - own.length()).max(Span::ZERO);
            Some(
                links.contacts(link).near(self.stop.arrived)?.rate.volume(sending)
                    + self.withdrawn(link, at),
            )
        });
        sent.sum()
    }

    /// Whether `witness` has fewer hops than the bundle went on to take, and loses nothing by it:
    /// it has `beaten` the hope, or reaches a node of the hoped route before that route goes on.
    pub fn is_shortcut(
        &self,
        witness: &Route,
        expected: &[PlanTime],
        hope: &Hope,
        beaten: bool,
    ) -> bool {
        let network = self.links.context.network;
        let later = self.case.stops[self.earlier.len()..].iter();
        let taken = later.filter(|stop| matches!(stop.exit, Exit::Sent(_))).count();
        let joins = |(hops, (leg, arrives)): (usize, (&Leg, &PlanTime))| {
            let mut longer = hope.route.legs.iter().skip(hops + 2);
            longer.any(|on| {
                network.ends(on.link)[0] == network.ends(leg.link)[1] && *arrives <= on.departs
            })
        };
        // Where it expects a queue further on, a node can tell little of which way is quicker.
        let idle = self.links.follow(
            hope.route.links(),
            View::idle(Contacts::Planned),
            self.load,
            hope.route.legs[0].departs,
        );
        let discovered = network.scenario.links[hope.route.legs[0].link].discovered;
        let clear = !discovered && self.stop.fragments.is_none() && expected.last() <= Some(&idle);
        witness.legs.len() < taken
            && (beaten || clear && witness.legs.iter().zip(expected).enumerate().any(joins))
    }

    /// The best that the plan offers after `first`, without coming back.
    fn onward(&self, searches: &mut Searches, first: Leg) -> Route {
        let network = self.links.context.network;
        let ([node, next], load) = (network.ends(first.link), self.case.leaving(self.stop));
        let cross = |link, ready, limit| {
            (network.ends(link)[1] != node)
                .then(|| self.links.cross(link, View::HOPE, load, ready, limit))?
        };
        let (ends, times) = ([next, self.case.destination], [first.arrives, PlanTime::NEVER]);
        let never = Route { arrives: PlanTime::NEVER, legs: SmallVec::new() };
        let mut route = searches.search.earliest(network, ends, times, cross).unwrap_or(never);
        route.legs.insert(0, first);
        route
    }
}
