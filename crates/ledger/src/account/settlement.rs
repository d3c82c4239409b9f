//! The one fate of a bundle whose copies and fragments may each have had another.
//!
//! A bundle can still arrive while every byte of it survives somewhere. So the remains are ranked,
//! from copies at rest to the oldest loss, and the one that completes the payload decides.

use std::cmp::Reverse;

use lightlag_event::Hold;
use lightlag_plan::{Bytes, PlanTime, Span};

use super::copies::{Ending, Flight, FlightState, Holding};
use super::parts::{Extent, Parts, Then};
use super::reason::{CopyState, Reason};
use super::replay::Replay;
use super::trail::StayId;
use crate::gauges::Context;
use crate::network::{NodeIndex, at_most};

#[derive(Clone, Copy, Debug)]
pub struct Settlement {
    pub reason: Reason,
    pub at: PlanTime,
    /// The last stay on the path that is reported.
    pub stay: StayId,
    /// No copy is left from which more could be heard.
    pub finished: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    /// At the destination: fragments that wait for the ones that matter, or the whole.
    Arrived,
    Resting,
    Moving,
    /// The sender's copy of something that has left.
    Reserve,
    Gone,
}

impl Replay {
    pub fn settlement(&mut self, context: Context) -> Settlement {
        let expired = context.gauges.now > self.origin.created + self.origin.lifetime;
        let mut remains = self.remains(context);
        let busy = |&node: &NodeIndex| match context.network.is_foreign(node) {
            true => !expired && self.delivered.is_empty(),
            false => !self.copies[node as usize].holdings.is_empty(),
        };
        let finished = !remains.iter().any(|(rank, _)| *rank == Rank::Moving)
            && !self.involved.iter().any(busy);
        if let Some(&stay) = self.delivered.iter().max() {
            return Settlement { reason: Reason::Delivered, at: self.delivered_at, stay, finished };
        }

        remains.extend(self.endings.iter().map(|ending| (Rank::Gone, *ending)));
        remains.sort_by_key(|(rank, remain)| {
            // Fragments that expired at the destination were waiting for the ones that matter.
            let elsewhere = remain.reason.state() != Some(CopyState::Held(Hold::Reassembly));
            (
                *rank,
                elsewhere,
                Reverse((*rank == Rank::Gone).then_some(remain.at)),
                Reverse(remain.stay),
            )
        });
        let mut lacking = Parts::default();
        lacking.insert(self.whole(), ());
        let decisive = remains.iter().map(|(_, remain)| remain).find(|remain| {
            lacking.update(remain.extent, |()| true, |_, ()| Then::Remove);
            lacking.is_empty()
        });
        let Ending { reason, at, stay, .. } = decisive.copied().unwrap_or_else(|| self.untraced());
        Settlement { reason, at, stay, finished }
    }

    /// The stays, other than `main`, from which the payload was reassembled.
    pub fn other_fragments(&self, main: StayId) -> impl Iterator<Item = StayId> {
        let partial = move |&stay: &StayId| stay != main && self.trail[stay].extent != self.whole();
        self.delivered.iter().copied().filter(partial)
    }

    /// Transfers that began and have not arrived: from which stay, to which node, and when.
    pub fn unarrived(&self) -> impl Iterator<Item = (StayId, NodeIndex, PlanTime)> {
        self.involved.iter().flat_map(|&to| {
            let flights = self.copies[to as usize].inbound.iter().map(|(_, flight)| flight);
            let unarrived = flights.filter(|flight| flight.state != FlightState::Presumed);
            unarrived.map(move |flight| (flight.stay, to, flight.left))
        })
    }

    /// What is in stores and on links. It extends the stays of copies that are still there.
    fn remains(&mut self, context: Context) -> Vec<(Rank, Ending)> {
        let mut remains = Vec::new();
        let last_alive = context.gauges.now.min(self.origin.created + self.origin.lifetime);
        for &node in &self.involved {
            let here = &self.copies[node as usize];
            for (extent, copy) in here.holdings.iter() {
                if copy.state != CopyState::HandedOn {
                    remains.push(self.in_store(context, node, *extent, copy));
                    self.trail[copy.stay].until = last_alive.max(copy.since);
                }
            }
            let pending = here.inbound.iter().filter(|(_, it)| it.state == FlightState::Pending);
            remains.extend(pending.map(|(extent, flight)| on_link(context, node, *extent, flight)));
        }
        remains
    }

    fn in_store(
        &self,
        Context { network, gauges }: Context,
        node: NodeIndex,
        extent: Extent,
        &Holding { stay, state, since, .. }: &Holding,
    ) -> (Rank, Ending) {
        let expiry = self.origin.created + self.origin.lifetime;
        let (rank, reason) = match state {
            CopyState::Dormant if gauges.nodes[node as usize].up => {
                let reason = Reason::LostWithStore { node };
                return (Rank::Gone, Ending { extent, stay, at: since, reason });
            }
            _ if gauges.now > expiry => {
                let reason = Reason::Expired { node, state };
                return (Rank::Gone, Ending { extent, stay, at: expiry.max(since), reason });
            }
            CopyState::Sending(_) if network.is_foreign(node) => {
                (Rank::Reserve, Reason::Missing { node, state })
            }
            _ if network.is_foreign(node) => (Rank::Resting, Reason::Missing { node, state }),
            CopyState::Sending(to) => (Rank::Moving, Reason::InFlight { from: node, to }),
            CopyState::Held(Hold::Reassembly | Hold::AwaitingApplication) => {
                (Rank::Arrived, Reason::Stored { node, state })
            }
            CopyState::Held(Hold::AwaitingCustody) => {
                (Rank::Reserve, Reason::Stored { node, state })
            }
            _ => (Rank::Resting, Reason::Stored { node, state }),
        };
        (rank, Ending { extent, stay, at: since, reason })
    }

    /// Some bytes are in no store, on no link and in no loss: the observers have missed something.
    fn untraced(&self) -> Ending {
        let stay = self.trail.last();
        let reason = Reason::Missing { node: self.trail[stay].node, state: CopyState::Unrouted };
        Ending { extent: self.whole(), stay, at: self.trail[stay].until, reason }
    }
}

/// A transfer is in flight until its last byte has had a light time to arrive.
fn on_link(context: Context, to: NodeIndex, extent: Extent, flight: &Flight) -> (Rank, Ending) {
    let Context { network, gauges } = context;
    let (from, ids) = (flight.from, [flight.from, to].map(|node| network.id(node)));
    let link = network.scenario.link(ids[0], ids[1]);
    let contact = network.actual.between(ids[0], ids[1], flight.left).next();
    let (sending, delay) = contact.zip(link).map_or((Span::ZERO, Span::ZERO), |(contact, link)| {
        let size = at_most(Bytes(extent.length()), link);
        (contact.rate.time_to_send(size), contact.delay + link.jitter)
    });
    let last_byte = flight.released.unwrap_or(flight.left + sending);
    let due = last_byte + delay + gauges.slack(network);
    let remain = |at, reason| Ending { extent, stay: flight.stay, at, reason };

    let fell =
        gauges.downtimes.iter().filter(|_| flight.released.is_none()).find(|down| {
            down.node == from && (flight.left..last_byte).contains(&down.window.start)
        });
    match fell {
        Some(down) => (Rank::Gone, remain(down.window.start, Reason::LostWithStore { node: from })),
        None if gauges.now <= due => {
            (Rank::Moving, remain(flight.left, Reason::InFlight { from, to }))
        }
        None => (Rank::Gone, remain(last_byte + delay, Reason::LostOnLink { from, to })),
    }
}
