//! What, beyond any stack's control, explains a bad journey. Each excuse names where it happened.

use lightlag_event::{Discard, Hold, Refusal};
use lightlag_plan::{PlanTime, Span, Window};
use lightlag_scenario::Protocol;

use super::accusation::Inquiry;
use crate::account::{CopyState, Exit, Reason};
use crate::case::transfer;
use crate::cause::{Cause, Times};
use crate::circumstance::Circumstance;
use crate::delay::Routes;
use crate::gauges::Context;
use crate::room::{Contacts, View};

impl Inquiry<'_> {
    /// What explains the time that was lost at this stop, of which `times` is the account.
    pub fn excuse(&self, routes: &mut Routes, times: &Times) -> Option<Circumstance> {
        let (Context { network, gauges }, stop) = (self.links.context, self.stop);
        let bound = stop.bound_for().and_then(|to| network.link(stop.node, to));
        let slack = gauges.slack(network);
        let own = || {
            let queue = times[Cause::Queue] + times[Cause::Reassembly];
            let link = bound? as u32;
            let causes = [
                (queue, Circumstance::Queue(link)),
                (times[Cause::Repair], self.repair(link)),
                (times[Cause::Outage], Circumstance::Failed(link)),
            ];
            let down =
                |it: &(_, _)| it.1 != Circumstance::Failed(link) || self.was_down(link as usize);
            let longest = causes.into_iter().filter(down).max_by_key(|(time, _)| *time);
            longest.filter(|(time, _)| *time > slack).map(|(_, circumstance)| circumstance)
        };
        let handover = (times[Cause::Handover] > slack).then_some(Circumstance::Handover);
        if let Some(ending) = self.ending().or(handover) {
            return Some(ending);
        }

        let (case, id) = (self.case, network.id(stop.node));
        let best = routes.actual.find(case.label.flow, &case.submission, id, stop.arrived);
        let legs = best.map_or(&[][..], |best| best.legs).iter();
        let best: smallvec::SmallVec<[_; 8]> =
            legs.filter_map(|leg| Some((network.link_between(leg.from, leg.to)?, *leg))).collect();
        let on_best = best.first().map(|(link, _)| *link) == bound;
        let mut failure = || {
            let next = stop.sent_to().filter(|_| matches!(stop.exit, Exit::Sent(_)));
            let starts =
                [(stop.node, stop.arrived)].into_iter().chain(next.map(|to| (to, stop.ended)));
            let mut starts = starts.filter(|_| self.links.room.any_failed);
            let (link, _) =
                starts.find_map(|(node, at)| routes.failure(self.links, case, node, at))?;
            Some(Circumstance::Failed(link as u32))
        };
        let unplanned = || {
            best.iter().find_map(|&(link, leg)| {
                let sending = Window::new(leg.departs, leg.departs + Span::from_nanos(1));
                self.links
                    .contacts(link)
                    .unplanned
                    .first(sending)
                    .map(|_| Circumstance::Unplanned(link as u32))
            })
        };
        let planless = (!network.follows_plan(stop.node)
            || !network.node(stop.node).static_routes.is_empty())
            && !on_best;
        (on_best.then(own).flatten())
            .or_else(|| best.iter().find_map(|&(link, leg)| self.obstacle(link, leg.departs)))
            .or_else(&mut failure)
            .or_else(unplanned)
            .or_else(|| planless.then_some(Circumstance::NoPlan))
            .or_else(|| self.crowded(best.iter().map(|(link, _)| *link)))
            .or_else(own)
    }

    /// Why the bundle could not go by `link` from `ready` on, whatever room there was.
    pub fn obstacle(&self, link: usize, ready: PlanTime) -> Option<Circumstance> {
        let (Context { network, gauges }, case) = (self.links.context, self.case);
        let ([from, to], rest) = (network.ends(link), Window::new(ready, case.until));
        let custody = network.scenario.flow(case.label.flow).is_some_and(|flow| flow.custody);
        let refuses =
            custody && network.node(to).custody.refuse_until.is_some_and(|until| ready < until);
        let too_large = network.scenario.links[link].protocol == Protocol::Udp
            && network
                .profile(from)
                .largest_udp_payload
                .is_some_and(|most| self.load.payload > most);
        let (profile, relays) = (network.profile(to), to != case.destination);
        let needs_fragments = self.stop.fragments.is_some()
            || case.reason.state() == Some(CopyState::Held(Hold::Refused(Refusal::Fragments)));
        let barred = profile.largest_payload.is_some_and(|most| case.submission.size > most)
            || (needs_fragments && !profile.accepts_fragments);
        if refuses || gauges.refused_custody[link] < case.until {
            Some(Circumstance::Refused(link as u32))
        } else if too_large || barred || (relays && !profile.forwards) {
            Some(Circumstance::Unable(link as u32))
        } else {
            let full = relays
                && self.links.room.full[to as usize]
                    .is_some_and(|full| full.overlap(rest).is_some());
            full.then_some(Circumstance::Full(to))
        }
    }

    /// What ended the bundle here, if it was no node's choice.
    pub fn ending(&self) -> Option<Circumstance> {
        let (network, stop) = (self.links.context.network, self.stop);
        if !self.case.is_last(stop) {
            return None;
        }
        // A foreign stack may make room by evicting what it has held longest.
        let stay = Window::new(stop.arrived, PlanTime::NEVER);
        let full = self.links.room.full[stop.node as usize].and_then(|full| full.overlap(stay));
        match self.case.reason {
            Reason::LostWithStore { node } | Reason::SourceDown { node } => {
                Some(Circumstance::Down(node))
            }
            Reason::Dropped { node, reason: Discard::StorageFull | Discard::Evicted } => {
                Some(Circumstance::Full(node))
            }
            Reason::Delivered | Reason::Reassembled { .. } => None,
            _ if stop.sent_to().is_none() => full
                .filter(|_| network.is_foreign(stop.node))
                .map(|_| Circumstance::Full(stop.node)),
            _ => {
                let (link, sending) = transfer(self.links, stop, self.case.submission.size)?;
                let contacts = self.links.contacts(link);
                let flight = Window::new(stop.left, stop.ended.max(sending.end));
                let back = network
                    .link(network.ends(link)[1], stop.node)
                    .map(|it| self.links.contacts(it));
                let unanswerable = network.scenario.links[link].protocol != Protocol::Udp
                    && network.is_foreign(network.ends(link)[1])
                    && back.is_none_or(|back| {
                        back.open.first(Window::new(sending.end, self.case.until)).is_none()
                    });
                let link = link as u32;
                (contacts.failed.first(flight).map(|_| Circumstance::Failed(link)))
                    .or(self
                        .links
                        .lost_packets(link as usize, flight)
                        .then_some(Circumstance::Lost(link)))
                    .or(unanswerable.then_some(Circumstance::Unanswered(link)))
            }
        }
    }

    /// The link of `route` on which the room would have held the bundle up the most.
    fn crowded(&self, route: impl Iterator<Item = usize>) -> Option<Circumstance> {
        let (links, gauges) = (self.links, self.links.context.gauges);
        let views = [
            View::idle(Contacts::Actual),
            View::real(Contacts::Actual, self.load.priority).unbooked(),
        ];
        let (mut ready, mut worst) = (self.ready, (gauges.slack(links.context.network), None));
        let load = crate::room::Load { own: &[], ..self.load };
        for link in route {
            let [alone, behind] =
                views.map(|view| links.follow([link], view, load, ready).min(self.case.until));
            // Its own transfer is no excuse for it.
            let own = self.load.own.iter().filter(|(own, _)| *own == link);
            let own = own.filter_map(|(_, sent)| sent.overlap(Window::new(ready, behind)));
            let delay = own.fold(behind - alone, |delay, sent| delay - sent.length());
            worst = worst.max((delay, Some(link)));
            ready = behind;
        }
        worst.1.map(|link| Circumstance::Queue(link as u32))
    }

    fn was_down(&self, link: usize) -> bool {
        let stay = Window::new(self.stop.arrived, self.stop.ended);
        self.links.contacts(link).outage.first(stay).is_some()
    }

    /// Why time went on repairs.
    fn repair(&self, link: u32) -> Circumstance {
        let stay = Window::new(self.stop.arrived, self.stop.ended);
        match self.links.lost_packets(link as usize, stay) {
            true => Circumstance::Lost(link),
            false if self.was_down(link as usize) => Circumstance::Failed(link),
            false => Circumstance::Session(link),
        }
    }
}
