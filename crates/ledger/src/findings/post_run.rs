//! The findings that are made when a run has ended, by comparing each bundle with what it could
//! have done.

use std::cmp::Reverse;

use lightlag_plan::{PlanTime, Span, Window};
use lightlag_scenario::FindingKind;
use smallvec::SmallVec;

use super::accusation::{Accusation, Inquiry};
use super::searches::Searches;
use crate::Fate;
use crate::account::{Exit, Observations, Paths, Reason};
use crate::case::Case;
use crate::cause::{Cause, Times};
use crate::circumstance::{Circumstance, Grounds};
use crate::delay::Routes;
use crate::gauges::Context;
use crate::kind::{Excuse, KindSet};
use crate::network::UNSEEN;
use crate::room::{Contacts, Links, View};

/// What is found of one bundle.
pub struct Judgement {
    pub findings: KindSet,
    pub accusation: Option<Accusation>,
    pub grounds: Option<Grounds>,
}

/// One bundle under judgement. Its record has its best route.
pub struct Judge<'a, 'r> {
    pub links: Links<'a>,
    pub case: &'a Case<'a>,
    pub paths: &'a Paths,
    pub observations: &'a Observations,
    /// The account of each of its stops.
    pub times: &'a [Times],
    pub routes: &'a mut Routes<'r>,
    pub searches: &'a mut Searches,
}

impl<'a> Judge<'a, '_> {
    pub fn judge(mut self) -> Judgement {
        let (case, network) = (self.case, self.links.context.network);
        let (taken, best) = (&self.paths[case.record.path], &self.paths[case.record.best_path]);
        let mut findings = case.record.findings;
        let looped = findings.contains(FindingKind::Loop);
        let replicated = case.record.copies > 1
            || network.scenario.flow(case.label.flow).is_some_and(|flow| flow.critical)
            || taken.iter().any(|&it| network.replicates(it));
        let delivered = case.record.deliveries > 0;
        let longer = delivered
            && !best.is_empty()
            && taken.len() > best.len()
            && !taken.contains(&UNSEEN)
            && !replicated;
        let harmed = self.could_have_done_better();

        let losses = if harmed || looped || longer { self.losses() } else { SmallVec::new() };
        let mut accusation = self.accusation(&losses, harmed, looped || longer);
        let mut grounds = None;
        if accusation.is_none() && (harmed || looped) {
            grounds = self.grounds(&losses);
            let mut stops =
                losses.iter().filter(|(loss, _)| harmed && grounds.is_none() && *loss > Span::ZERO);
            accusation = stops.find_map(|&(_, stop)| self.inquiry(stop).unexplained(self.searches));
            let crowded =
                grounds.is_some_and(|it| matches!(it.circumstance, Circumstance::Queue(_)));
            if looped && crowded && self.loop_was_needless() {
                grounds = None;
            }
        }

        let sooner = accusation.as_ref().is_some_and(|it| it.sooner);
        let harmed = sooner || (harmed && grounds.is_some());
        let at_rest = matches!(case.reason.fate(), Fate::Stored | Fate::Missing)
            && case.record.ended + self.links.context.gauges.slack(network) < case.until;
        let idled = accusation.as_ref().is_some_and(|it| {
            let held = !case.is_dropped_at(&it.stop)
                && it.node == it.stop.node
                && it.stop.arrived < it.stop.left;
            sooner && held && it.witness.legs.first().is_some_and(|leg| leg.departs < it.stop.left)
        });
        for (raised, kind) in [
            (harmed && delivered, FindingKind::Late),
            (harmed && !delivered, FindingKind::MissedDelivery),
            (harmed && !delivered && at_rest, FindingKind::Stuck),
            (longer && !looped && (harmed || accusation.is_some()), FindingKind::NeedlessHops),
            (idled, FindingKind::IdleContact),
        ] {
            findings = if raised { findings.with(kind) } else { findings };
        }
        if grounds
            .is_some_and(|it| matches!(it.circumstance.excuse(), Excuse::Fault | Excuse::Unplanned))
        {
            // Going back or round is the right answer to news that comes on the way.
            findings = findings.without(FindingKind::Loop).without(FindingKind::NeedlessHops);
        }
        Judgement { findings, accusation, grounds }
    }

    /// Whether the node at which its loop is laid turned it back from no dead end.
    fn loop_was_needless(&mut self) -> bool {
        let (stops, closer) =
            (self.case.stops, self.observations.closer(self.case.label, self.paths));
        (1..stops.len())
            .filter(|&position| Some(stops[position].node) == closer)
            .any(|position| self.inquiry(position).turned_back_needlessly(self.searches))
    }

    /// Whether it would have arrived, or arrived sooner, with the links to itself.
    fn could_have_done_better(&mut self) -> bool {
        let (links, case, Context { network, gauges }) =
            (self.links, self.case, self.links.context);
        let in_time = case.until - gauges.reaction(network, case.destination);
        if case.record.best >= in_time {
            return false;
        }
        let (view, load, due) = (View::idle(Contacts::Actual), case.whole(), case.record.created);
        let best = self.paths[case.record.best_path]
            .windows(2)
            .filter_map(|hop| network.link(hop[0], hop[1]));
        let cross = |link, ready, limit| links.cross(link, view, load, ready, limit);
        let ends = [case.stops[0].node, case.destination];
        links.follow(best, view, load, due) < in_time
            || self.searches.search.earliest(network, ends, [due, in_time], cross).is_some()
    }

    /// The stops, each with how much later the best arrival was after it than before, worst first.
    fn losses(&mut self) -> SmallVec<[(Span, usize); 8]> {
        let (case, network) = (self.case, self.links.context.network);
        let mut before = case.record.best.min(case.until);
        let loss = |position: usize| {
            let best = case.stops.get(position + 1).and_then(|next| {
                let from = network.id(next.node);
                self.routes.actual.find(case.label.flow, &case.submission, from, next.arrived)
            });
            let after = best.map_or(PlanTime::NEVER, |it| it.arrival).min(case.until);
            (after - std::mem::replace(&mut before, after), position)
        };
        let mut losses: SmallVec<[_; 8]> = (0..case.stops.len()).map(loss).collect();
        // Of losses that are much the same, the first is the one that mattered.
        let step = losses.iter().map(|(loss, _)| loss.nanos()).max().unwrap_or(0).max(0) / 16 + 1;
        losses.sort_by_key(|&(loss, _)| Reverse(loss.nanos().saturating_add(step / 2) / step));
        losses
    }

    fn accusation(
        &mut self,
        losses: &[(Span, usize)],
        harmed: bool,
        detoured: bool,
    ) -> Option<Accusation> {
        let (links, case, Context { network, gauges }) =
            (self.links, self.case, self.links.context);
        let last = self.inquiry(case.stops.len() - 1);
        if matches!(case.reason, Reason::NotTaken { .. } | Reason::SourceDown { .. }) {
            return None;
        }
        // Bad luck on the last link or at the last node is not what an earlier node did.
        let by_chance = last.ending().is_some_and(|it| !matches!(it, Circumstance::Full(_)));
        for &(loss, position) in losses.iter().filter(|_| !by_chance || detoured) {
            let (stop, times) = (&case.stops[position], &self.times[position]);
            let (reaction, trifle) =
                (gauges.reaction(network, stop.node), self.inquiry(position).trifle());
            let detoured = detoured && matches!(stop.exit, Exit::Sent(_));
            if detoured || (harmed && !by_chance && loss > trifle) {
                let accusation = self.inquiry(position).accusation(
                    self.searches,
                    times[Cause::Idle] > reaction,
                    detoured,
                );
                if let Some(accusation) = accusation {
                    return Some(Accusation {
                        sooner: accusation.sooner && !by_chance,
                        ..accusation
                    });
                }
            }
        }
        // A bundle that is too large for any one contact is judged by the fragment that was left.
        let fragments = last
            .stop
            .fragments
            .filter(|it| it.arrived < it.gathered && it.gathered >= case.submission.size);
        if let Some(fragments) = fragments
            .filter(|_| case.record.deliveries == 0 && !by_chance && last.stop.sent_to().is_none())
        {
            let piece = Inquiry { load: case.load(fragments.arrived), ..last };
            if let Some(accusation) = piece.accusation(self.searches, false, false) {
                return Some(accusation);
            }
        }
        let mut holders = case.copies.iter().filter(|copy| {
            harmed && network.replicates(copy.node) && copy.node != case.destination
        });
        holders.find_map(|copy| {
            Inquiry::new(links, case, copy, &[]).accusation(self.searches, true, false)
        })
    }

    /// The first excuse that any stop has, from the one that lost the most time on.
    fn grounds(&mut self, losses: &[(Span, usize)]) -> Option<Grounds> {
        let (case, Context { network, gauges }) = (self.case, self.links.context);
        let last = case.stops.len() - 1;
        let at = |stop: usize, circumstance| Grounds {
            circumstance,
            stop: stop.try_into().unwrap_or(u16::MAX),
        };
        if let Reason::NotTaken { node } = case.reason {
            // A stack that takes nothing any more is stuck. One that is behind may be our doing.
            let lately = Window::new(case.until - gauges.reaction(network, node), PlanTime::NEVER);
            return lately
                .contains(gauges.last_handover[node as usize])
                .then(|| at(0, Circumstance::Handover));
        }
        if let Some(ending) = self.inquiry(last).ending() {
            return Some(at(last, ending));
        }
        let worst = losses.first().map_or(Span::ZERO, |(loss, _)| *loss);
        let stalled = case.record.deliveries == 0
            && case.stops[last].sent_to().is_some()
            && case.reason.fate() == Fate::Lost;
        // What cost far less than the worst stop cannot excuse that one, unless it led there.
        let first = losses.first().map_or(0, |(_, stop)| *stop);
        let relevant =
            |&&(loss, stop): &&(Span, usize)| !stalled && (stop <= first + 1 || loss * 4 >= worst);
        losses.iter().filter(relevant).find_map(|&(_, stop)| {
            Some(at(stop, self.inquiry(stop).excuse(self.routes, &self.times[stop])?))
        })
    }

    fn inquiry(&self, position: usize) -> Inquiry<'a> {
        let stops = self.case.stops;
        let inquiry = Inquiry::new(self.links, self.case, &stops[position], &stops[..position]);
        let untaken = matches!(self.case.reason, Reason::NotTaken { .. });
        Inquiry { ready: if untaken { self.case.record.created } else { inquiry.ready }, ..inquiry }
    }
}
