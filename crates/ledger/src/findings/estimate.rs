//! When a bundle would arrive along a given path, with the costs that `best_s` leaves out.

use lightlag_event::FlowId;
use lightlag_plan::{Bytes, Contact, PlanTime, Span, Window};
use lightlag_routing::ContactGraph;
use lightlag_scenario::{Link, Protocol};

use crate::gauges::Context;
use crate::network::{NodeIndex, on_the_wire};

/// One bundle, and the time by which the question about it is settled.
#[derive(Clone, Copy)]
pub struct Estimator<'a> {
    pub context: Context<'a>,
    pub contacts: &'a ContactGraph,
    pub flow: FlowId,
    pub size: Bytes,
    pub created: PlanTime,
    pub until: PlanTime,
    /// The path that it did take, on whose links its own bytes are among those counted.
    pub taken: &'a [NodeIndex],
}

/// The link on which other traffic would have held a bundle up the most.
#[derive(Clone, Copy, Debug)]
pub struct Jam {
    pub link: usize,
    pub ahead: Bytes,
    delay: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// `NEVER` if it is after `until`.
    pub arrival: PlanTime,
    pub jam: Option<Jam>,
    /// Other traffic would have pushed it into a later contact.
    pub displaced: bool,
}

/// Which of a link's traffic a bundle is put behind.
#[derive(Clone, Copy)]
enum Traffic {
    Ignored,
    Meanwhile,
    WholeContact,
}

impl Estimator<'_> {
    /// With the links to itself.
    pub fn alone(&self, path: &[NodeIndex]) -> PlanTime {
        self.walk(path, Traffic::Ignored).arrival
    }

    /// Behind everything that those links carried in the meantime.
    pub fn behind_others(&self, path: &[NodeIndex]) -> Estimate {
        self.walk(path, Traffic::Meanwhile)
    }

    /// A contact on the way that was as good as full, to a router that table volume with a margin.
    pub fn full_contact(&self, path: &[NodeIndex]) -> Option<Jam> {
        self.walk(path, Traffic::WholeContact).jam
    }

    fn walk(&self, path: &[NodeIndex], traffic: Traffic) -> Estimate {
        let mut estimate = Estimate { arrival: self.created, jam: None, displaced: false };
        for hop in path.windows(2) {
            let arrival = self.cross(hop, traffic, &mut estimate).filter(|at| *at <= self.until);
            estimate.arrival = arrival.unwrap_or(PlanTime::NEVER);
            if arrival.is_none() {
                break;
            }
        }
        estimate
    }

    fn cross(
        &self,
        hop: &[NodeIndex],
        traffic: Traffic,
        estimate: &mut Estimate,
    ) -> Option<PlanTime> {
        let Context { network, gauges } = self.context;
        let index = network.link(hop[0], hop[1])?;
        let (link, ready) = (&network.scenario.links[index], estimate.arrival);
        let own = on_the_wire(self.size, link);
        let contacts = self.contacts.between(link.from, link.to, ready);
        let in_time = contacts.take_while(|contact| contact.window.start <= self.until);
        for contact in in_time.filter(|contact| network.permits(self.flow, contact)) {
            let start = ready.max(contact.window.start);
            let mut done = start + contact.rate.time_to_send(own) + session_setup(link, contact);
            if done > contact.window.end {
                continue;
            }
            let jam = match traffic {
                Traffic::Ignored => None,
                Traffic::Meanwhile => self.jam(hop, index, contact, start),
                Traffic::WholeContact => self
                    .jam(hop, index, contact, contact.window.start)
                    .filter(|jam| jam.delay + (done - start) > contact.window.length()),
            };
            if let Some(jam) = jam {
                done += jam.delay;
                estimate.displaced |= done > contact.window.end;
                estimate.jam = estimate.jam.filter(|worst| worst.delay >= jam.delay).or(Some(jam));
            }
            if done <= contact.window.end {
                return Some(done + contact.delay + link.jitter + gauges.slack(network));
            }
        }
        None
    }

    fn jam(
        &self,
        hop: &[NodeIndex],
        link: usize,
        contact: &Contact,
        start: PlanTime,
    ) -> Option<Jam> {
        let load = &self.context.gauges.loads[link];
        let own = on_the_wire(self.size, &self.context.network.scenario.links[link]);
        let carried = |end| load.within(Window::new(start, end), contact.rate);
        let ahead = carried(self.until.min(contact.window.end));
        let only_itself =
            || self.taken.windows(2).any(|taken| taken == hop) && carried(self.until) <= own;
        if ahead == Bytes::ZERO || (ahead <= own && only_itself()) {
            return None;
        }
        Some(Jam { link, ahead, delay: contact.rate.time_to_send(ahead) })
    }
}

/// TCP's handshake, TCPCL's two exchanges (RFC 9174, 3.3) and a slow start, in round trips.
fn session_setup(link: &Link, contact: &Contact) -> Span {
    const ROUND_TRIPS: i64 = 10;
    if link.protocol == Protocol::Tcp { contact.delay * (2 * ROUND_TRIPS) } else { Span::ZERO }
}
