//! The bundle agent, as the client of one neighbour's convergence layer.

use std::iter::successors;

use bytes::{Buf, Bytes};
use lightlag_convergence::{Client, Direction, Ending, Outgoing, Refused};
use lightlag_event::{Refusal, SessionFailure};
use lightlag_node::{Bundle, Node, TransferId};
use lightlag_plan::timeline::Timeline;
use lightlag_plan::{Contact, PlanTime, Span};
use lightlag_scenario::{Link, Protocol};
use lightlag_wire::tcpcl::RefuseReason;
use lightlag_wire::{Encoded, boundary};

/// A neighbour that goes on sending what cannot be read must not fill the disk with the log.
const COMPLAINTS: u32 = 20;

/// What arrived at the very end of a contact may be read this much later.
const HANDLING: Span = Span::from_secs(10);

/// What the agent keeps for one link between calls.
pub struct LinkState {
    pub link: Link,
    /// The actual contacts, which stand for the radio. Only pacing and ranging may look at them.
    pub carrier: Timeline,
    /// The same from the neighbour, and their longest light time.
    inward: (Timeline, Span),
    /// Whether the last bundle may be fragmented.
    may_fragment: bool,
    /// On a UDP link, what is left of the last bundle.
    fragments: Option<Box<dyn Iterator<Item = Bundle>>>,
    complaints: u32,
}

impl LinkState {
    pub fn new(link: Link, carrier: Timeline, inward: (Timeline, Span)) -> Self {
        Self { link, carrier, inward, may_fragment: true, fragments: None, complaints: 0 }
    }

    /// How long `length` bytes took whose last has arrived at `now`, as ranging would tell.
    fn transit(&self, now: PlanTime, length: usize) -> Span {
        let (inward, longest) = &self.inward;
        let contacts =
            successors(inward.at(now - *longest - HANDLING), |it| inward.at(it.window.end));
        let last_heard = contacts.take_while(|it| it.window.start + it.delay <= now).last();
        last_heard.map_or(Span::ZERO, |it| {
            it.delay + it.rate.time_to_send(lightlag_plan::Bytes(length as u64))
        })
    }

    pub fn agent<'a>(&'a mut self, now: PlanTime, node: &'a mut Node) -> Agent<'a> {
        Agent { now, node, state: self }
    }
}

pub struct Agent<'a> {
    pub now: PlanTime,
    node: &'a mut Node,
    state: &'a mut LinkState,
}

impl Agent<'_> {
    /// Writes to the node's log.
    pub fn complain(&mut self, what: std::fmt::Arguments<'_>) {
        if self.state.complaints < COMPLAINTS {
            self.state.complaints += 1;
            let last =
                if self.state.complaints == COMPLAINTS { " (no more is logged)" } else { "" };
            eprintln!("{:.3} s, node {}: {what}{last}", self.now.secs_f64(), self.state.link.to);
        }
    }

    /// Logs why a TCPCL session ended, and reports it if the neighbour cannot be talked to.
    pub fn session_ended(&mut self, ending: Ending) {
        self.complain(format_args!("a TCPCL session ended: {ending}"));
        let failure = match ending {
            Ending::Version(version) => SessionFailure::Version(version),
            Ending::Protocol(_) => SessionFailure::Protocol,
            Ending::TlsRequired => SessionFailure::Tls,
            Ending::Declined(reason) => SessionFailure::Declined(reason.0),
            Ending::Terms => SessionFailure::Terms,
            Ending::Terminated(_) | Ending::Idle => return,
        };
        self.node.session_failed(self.now, self.state.link.to, failure);
    }
}

impl Client for Agent<'_> {
    type Transfer = TransferId;

    fn next_bundle(&mut self, ahead: Span) -> Option<Outgoing<TransferId>> {
        let transfer = self.node.next_transfer(self.now, self.state.link.to, ahead)?;
        self.state.may_fragment = transfer.may_fragment;
        let bundle = if self.state.link.protocol == Protocol::Udp {
            self.state.fragments = Some(Box::new(transfer.datagrams()));
            self.next_fragment()?
        } else {
            self.node.encode(self.now, &transfer.bundle)
        };
        let (reliable, expires) = (transfer.reliable, transfer.bundle.expires());
        Some(Outgoing { transfer: transfer.id, bundle, reliable, expires })
    }

    fn next_fragment(&mut self) -> Option<Encoded> {
        let fragment = self.state.fragments.as_mut()?.next()?;
        Some(self.node.encode(self.now, &fragment))
    }

    fn may_fragment(&self) -> bool {
        self.state.may_fragment
    }

    fn done(&mut self, transfer: TransferId) {
        self.node.transfer_done(self.now, transfer);
    }

    fn failed(&mut self, transfer: TransferId) {
        self.node.transfer_failed(self.now, transfer);
    }

    fn refused(&mut self, transfer: TransferId, why: Refused) {
        self.complain(format_args!("a bundle is not sent: {why}"));
        let refusal = match why {
            Refused::AboveMru(_) => Refusal::TooLarge,
            Refused::Answer(RefuseReason::NOT_ACCEPTABLE | RefuseReason::EXTENSION_FAILURE) => {
                Refusal::NotAcceptable
            }
            Refused::Answer(_) => Refusal::ForNow,
        };
        self.node.transfer_refused(self.now, transfer, refusal);
    }

    fn received(&mut self, mut bundles: Bytes) {
        while !boundary::is_padding(&bundles) {
            let length = match self.node.decode(self.now, &bundles) {
                Ok((bundle, length)) => {
                    let transit = || self.state.transit(self.now, length);
                    self.node.receive_after(self.now, self.state.link.to, bundle, transit);
                    length
                }
                Err(cause) => {
                    self.complain(format_args!("a bundle is dropped: {cause}"));
                    self.node.receive_unreadable(self.now, self.state.link.to, &bundles, &cause);
                    boundary::extent(&bundles)
                }
            };
            bundles.advance(length);
        }
    }

    fn planned(&self, direction: Direction, at: PlanTime) -> Option<Contact> {
        let Link { from, to, discovered, .. } = self.state.link;
        let contact = match direction {
            Direction::Out => self.node.contact(from, to, at),
            Direction::Back => self.node.contact(to, from, at),
        }
        // Of a discovered link the node gives the open contact, whatever the time.
        .filter(|contact| at < contact.window.end)?;
        if !discovered || contact.delay > Span::ZERO {
            return Some(contact);
        }
        // No plan has its light time, which a radio measures when it finds the neighbour.
        let ranged = self.carrier(self.now).map_or(Span::ZERO, |carrier| carrier.delay);
        Some(Contact { delay: ranged, ..contact })
    }

    fn carrier(&self, at: PlanTime) -> Option<Contact> {
        self.state.carrier.at(at)
    }
}
