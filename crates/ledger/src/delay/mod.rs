//! Where a bundle's time went.
//!
//! Its life is cut into [`Phase`]s, each at one node or on one link. A phase has one cause, or is
//! a [`Wait`] that is divided among several by what its link was doing meanwhile.

mod wait;

use lightlag_plan::{PlanTime, Span, Window};

pub use wait::Wait;

use crate::account::{Exit, Stop};
use crate::case::{Case, transfer};
use crate::cause::{Cause, Times};
use crate::gauges::Context;
use crate::network::{Network, NodeIndex, as_sent};
use crate::room::{BestRoutes, Graphs, Leg, Links};

/// A transfer that takes one part in so many longer than the model says is still just a transfer.
const MODEL_PARTS: i64 = 16;

#[derive(Clone, Copy)]
pub struct Phase {
    pub window: Window,
    pub node: NodeIndex,
    pub link: Option<usize>,
    pub kind: PhaseKind,
}

#[derive(Clone, Copy)]
pub enum PhaseKind {
    Plain(Cause),
    Wait(Wait),
}

impl Phase {
    #[inline]
    pub fn times(&self, links: Links) -> Times {
        match self.kind {
            PhaseKind::Wait(wait) => wait.times(links, self.window),
            PhaseKind::Plain(cause) => {
                let mut times = Times::default();
                times[cause] = self.window.length();
                times
            }
        }
    }

    /// The link to which its time of `cause` is put down.
    pub fn link_for(&self, cause: Cause) -> Option<usize> {
        match self.kind {
            PhaseKind::Wait(Wait { failed: Some(link), .. }) if cause == Cause::Outage => {
                Some(link)
            }
            _ => self.link,
        }
    }
}

/// Best routes by the contacts that happened, and by those that were planned.
pub struct Routes<'a> {
    pub actual: BestRoutes<'a>,
    pub planned: BestRoutes<'a>,
}

impl<'a> Routes<'a> {
    pub fn new(network: &'a Network, graphs: &Graphs) -> Self {
        let [actual, planned] =
            [&graphs.actual, &graphs.planned].map(|it| BestRoutes::new(network, it));
        Self { actual, planned }
    }

    /// The first link that was down when the planned route from `node` at `ready` needed it.
    pub fn failure(
        &mut self,
        links: Links,
        case: &Case,
        node: NodeIndex,
        ready: PlanTime,
    ) -> Option<(usize, PlanTime)> {
        let network = links.context.network;
        let route =
            self.planned.find(case.label.flow, &case.submission, network.id(node), ready)?;
        route.legs.iter().find_map(|leg| {
            let link = network.link_between(leg.from, leg.to)?;
            let delay = links.contacts(link).near(leg.departs).map_or(Span::ZERO, |it| it.delay);
            let failed =
                links.contacts(link).failed.first(Window::new(leg.departs, leg.arrives - delay))?;
            Some((link, failed.start.max(leg.departs)))
        })
    }

    /// Gives `take` the phases of `stop` in order, none empty.
    ///
    /// `unused` is the first leg of a witness against the node, if there is one.
    pub fn phases(
        &mut self,
        links: Links,
        case: &Case,
        stop: &Stop,
        unused: Option<&Leg>,
        mut take: impl FnMut(Phase),
    ) {
        let mut add = |start: PlanTime, end: PlanTime, link, kind| {
            if start < end {
                take(Phase { window: Window::new(start, end), node: stop.node, link, kind });
            }
        };
        if std::ptr::eq(stop, &case.stops[0]) {
            add(case.record.created, stop.arrived, None, PhaseKind::Plain(Cause::Handover));
        }
        if stop.arrived < stop.left {
            self.at_node(links, case, stop, unused, &mut add);
        }
        if stop.left < stop.ended {
            on_link(links, case, stop, &mut add);
        }
    }

    fn at_node(
        &mut self,
        links: Links,
        case: &Case,
        stop: &Stop,
        unused: Option<&Leg>,
        add: &mut impl FnMut(PlanTime, PlanTime, Option<usize>, PhaseKind),
    ) {
        let (network, Stop { node, arrived, left, .. }) = (links.context.network, *stop);
        if node == case.destination {
            let cause = if stop.fragments.is_some() { Cause::Reassembly } else { Cause::Idle };
            return add(arrived, left, None, PhaseKind::Plain(cause));
        }
        let known =
            stop.bound_for().and_then(|to| network.link(node, to)).or(unused.map(|it| it.link));
        let best = || {
            let route =
                self.actual.find(case.label.flow, &case.submission, network.id(node), arrived)?;
            route.legs.first().and_then(|leg| network.link_between(leg.from, leg.to))
        };
        let Some(link) = known.or_else(best) else {
            return add(arrived, left, None, PhaseKind::Plain(Cause::NoContact));
        };
        let mut wait = Wait::at(links, case, stop, link);
        if known.is_none() && stop.exit != Exit::Unseen {
            // Nothing shows that this link would have been of use.
            wait.idle = Cause::NoContact;
        }

        let stay = Window::new(arrived, left);
        let mut others = network.links_from(node).iter().filter(|(_, other)| *other != link);
        let diverted = others.any(|&(_, other)| links.contacts(other).failed.first(stay).is_some());
        let failure = diverted.then(|| self.failure(links, case, node, arrived)).flatten();
        let failure =
            failure.filter(|&(failed, _)| failed != link && network.ends(failed)[0] == node);
        let better = unused.filter(|leg| leg.link != link);
        let better = better.and_then(|leg| {
            Some((leg.link, Window::new(leg.departs, leg.contact.end).overlap(stay)?))
        });
        let mut start = arrived;
        if let Some((better, idle)) = better {
            add(start, idle.start, Some(link), PhaseKind::Wait(wait));
            add(idle.start, idle.end, Some(better), PhaseKind::Plain(Cause::Idle));
            start = idle.end;
        } else if let Some((failed, since)) = failure.filter(|(_, since)| *since < left) {
            add(start, since, Some(link), PhaseKind::Wait(wait));
            (start, wait.failed) = (since, Some(failed));
        }
        add(start, left, Some(link), PhaseKind::Wait(wait));
    }
}

fn on_link(
    links: Links,
    case: &Case,
    stop: &Stop,
    add: &mut impl FnMut(PlanTime, PlanTime, Option<usize>, PhaseKind),
) {
    let (Context { network, gauges }, Stop { left, ended, .. }) = (links.context, *stop);
    let Some((link, sending)) = transfer(links, stop, case.submission.size) else {
        return add(left, ended, None, PhaseKind::Plain(Cause::Transmission));
    };
    let settings = &network.scenario.links[link];
    let delay = links.contacts(link).near(left).map_or(Span::ZERO, |contact| contact.delay);
    let mut add = |start, end, kind| add(start, end, Some(link), kind);
    let [transmission, light_time] = [Cause::Transmission, Cause::LightTime].map(PhaseKind::Plain);
    let held_up = match links.lost_packets(link, Window::new(left, ended)) {
        true => PhaseKind::Plain(Cause::Repair),
        false => {
            let repairs = settings.protocol.is_stream() || matches!(stop.exit, Exit::Failed(_));
            PhaseKind::Wait(Wait {
                idle: if repairs { Cause::Repair } else { Cause::Idle },
                ..Wait::plain(link)
            })
        }
    };
    if case.is_last(stop) || matches!(stop.exit, Exit::Failed(_)) {
        let sent = sending.end.min(ended);
        let due = ended.min(sent + delay);
        add(left, sent, transmission);
        add(sent, due, light_time);
        return add(due, ended, held_up);
    }
    let last_left = left.max(ended - delay);
    let error = Span::from_nanos(sending.length().nanos() / MODEL_PARTS);
    let sent = if last_left <= sending.end + error + gauges.slack(network) {
        last_left
    } else {
        sending.end
    };
    let jittered = last_left - sent <= settings.jitter;
    add(left, sent, transmission);
    add(sent, last_left, if jittered { light_time } else { held_up });
    add(last_left, ended, light_time);
}

/// The time that the bundle's other fragments took on `link` before the one that is followed.
fn ahead_of_it(links: Links, stop: &Stop, link: usize) -> Option<Span> {
    let ahead = stop.fragments.filter(|it| it.ahead.0 > 0)?;
    let size = as_sent(ahead.ahead, &links.context.network.scenario.links[link]);
    Some(links.contacts(link).near(stop.left)?.rate.time_to_send(size))
}
