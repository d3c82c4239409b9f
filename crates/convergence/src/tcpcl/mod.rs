//! The TCP convergence layer, version 4 (RFC 9174), without TLS.
//!
//! A node sends bundles only on the connection that it opened, and receives on any. Two nodes that
//! dial each other at once thus have nothing to settle.

mod dialler;
mod ending;
mod inbound;
mod outbound;

use std::time::Duration;

use lightlag_plan::{NodeId, PlanTime, Span};
use lightlag_wire::DecodeError;
use lightlag_wire::bpv7::Eid;
use lightlag_wire::tcpcl::{
    ContactHeader, Message, RejectReason, SessionInit, TerminateReason, VERSION,
};

pub use self::dialler::{Dialler, Dialling};
pub use self::ending::Ending;
use self::inbound::Inbound;
use self::outbound::Outbound;
use crate::{Client, Path, earliest};

/// The terms of this end of a session.
#[derive(Clone, Copy, Debug)]
pub struct TcpclSettings {
    /// This node.
    pub node: NodeId,
    /// What this end offers, in wall seconds. 0 turns keepalives off.
    pub keepalive_secs: u16,
    /// Whether a bundle above the neighbour's transfer MRU is fragmented, or sent as it is.
    pub heed_transfer_mru: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    AwaitingHeader,
    AwaitingInit,
    Established,
    Over(Ending),
}

/// The session on one TCP connection.
#[derive(Debug)]
pub struct Tcpcl<T> {
    settings: TcpclSettings,
    path: Path,
    active: bool,
    is_offered_tls: bool,
    state: State,
    /// The start of a message whose rest has not arrived.
    partial: Vec<u8>,
    /// What is to be written, of which `written` bytes have been.
    output: Vec<u8>,
    written: usize,
    inbound: Inbound,
    outbound: Outbound<T>,
    keepalive: Option<Span>,
    last_heard: PlanTime,
    last_spoke: PlanTime,
}

impl<T> Tcpcl<T> {
    /// A session on a connection that this node opens (`active`) or has accepted.
    pub fn new(now: PlanTime, path: Path, settings: TcpclSettings, active: bool) -> Self {
        let mut output = Vec::new();
        if active {
            ContactHeader::PLAIN.encode(&mut output);
        }
        Self {
            settings,
            path,
            active,
            is_offered_tls: false,
            state: State::AwaitingHeader,
            partial: Vec::new(),
            output,
            written: 0,
            inbound: Inbound::default(),
            outbound: Outbound::new(path),
            keepalive: None,
            last_heard: now,
            last_spoke: now,
        }
    }

    /// The session takes bundles from its client only while it has been told that the link is open.
    pub fn set_open(&mut self, open: bool) {
        self.outbound.set_open(open);
    }

    /// Whether both ends have sent SESS_INIT, and the session is not over.
    pub fn is_established(&self) -> bool {
        self.state == State::Established
    }

    /// If the session is over, the driver writes what is left of the output and closes.
    pub fn ending(&self) -> Option<Ending> {
        match self.state {
            State::Over(ending) => Some(ending),
            _ => None,
        }
    }

    /// What is to be written to the connection.
    pub fn output(&self) -> &[u8] {
        &self.output[self.written..]
    }

    /// The first `length` bytes of [`Tcpcl::output`] have been written.
    pub fn wrote(&mut self, length: usize) {
        self.written += length;
        if self.written >= self.output.len() {
            self.output.clear();
            self.written = 0;
        }
    }

    /// When to call [`Tcpcl::transmit`] next.
    pub fn deadline(&self) -> Option<PlanTime> {
        let keepalive = self.keepalive.map(|interval| self.keepalive_due(interval));
        let idle = self.keepalive.map(|interval| self.last_heard + interval * 2);
        // While the connection has no room, it is room that the session waits for.
        let sending =
            self.output.is_empty().then(|| earliest([self.outbound.deadline(), keepalive]));
        earliest([sending.flatten(), idle]).filter(|_| self.is_established())
    }

    /// Half the interval, because dtn7-rs hangs up as soon as one whole interval has been silent.
    fn keepalive_due(&self, interval: Span) -> PlanTime {
        self.last_spoke + Span::from_nanos(interval.nanos() / 2)
    }

    /// Does what is due, and adds to the output if all of it has been written.
    pub fn transmit(&mut self, now: PlanTime, client: &mut impl Client<Transfer = T>) {
        if !self.is_established() {
            return;
        }
        if self.keepalive.is_some_and(|interval| self.last_heard + interval * 2 <= now) {
            return self.end(Ending::Idle, TerminateReason::IDLE_TIMEOUT);
        }
        if self.output.is_empty() {
            self.outbound.transmit(now, client, &mut self.output);
        }
        if self.output.is_empty() && self.keepalive.is_some_and(|it| self.keepalive_due(it) <= now)
        {
            Message::Keepalive.encode(&mut self.output);
        }
        if !self.output.is_empty() {
            self.last_spoke = now;
        }
    }

    fn end(&mut self, ending: Ending, reason: TerminateReason) {
        Message::Terminate { reply: false, reason }.encode(&mut self.output);
        self.state = State::Over(ending);
    }

    /// The connection is gone. What was not acknowledged fails.
    pub fn abandon(self, client: &mut impl Client<Transfer = T>) {
        self.outbound.abandon(client);
    }

    /// Takes the next bytes of the stream, cut anywhere.
    pub fn receive(&mut self, now: PlanTime, bytes: &[u8], client: &mut impl Client<Transfer = T>) {
        self.last_heard = now;
        let mut joined = std::mem::take(&mut self.partial);
        let mut rest = bytes;
        if !joined.is_empty() {
            joined.extend_from_slice(bytes);
            rest = &joined;
        }
        while !rest.is_empty() && self.ending().is_none() {
            match self.read(now, rest, client) {
                Ok(length) => rest = &rest[length..],
                Err(DecodeError::Truncated) => return self.partial = rest.to_vec(),
                Err(error) => {
                    if error == Message::UNKNOWN_TYPE {
                        self.reject(RejectReason::TYPE_UNKNOWN, rest[0]);
                    }
                    self.state = State::Over(error.into());
                }
            }
        }
    }

    /// Reads one item from the start of `bytes`, and tells its length.
    fn read(
        &mut self,
        now: PlanTime,
        bytes: &[u8],
        client: &mut impl Client<Transfer = T>,
    ) -> Result<usize, DecodeError> {
        if self.state == State::AwaitingHeader {
            self.header(ContactHeader::decode(bytes)?);
            return Ok(ContactHeader::LENGTH);
        }
        if self.inbound.is_within_segment() {
            return Ok(self.inbound.data(bytes, client, &mut self.output));
        }
        let (message, length) = Message::decode(bytes)?;
        let type_code = message.type_code();
        match (message, self.is_established()) {
            (Message::Init(init), false) => self.init(&init),
            (Message::Terminate { reply, reason }, established) => {
                if !reply {
                    Message::Terminate { reply: true, reason }.encode(&mut self.output);
                }
                self.state = State::Over(match reason {
                    _ if established => Ending::Terminated(reason),
                    TerminateReason::CONTACT_FAILURE if self.is_offered_tls => Ending::TlsRequired,
                    _ => Ending::Declined(reason),
                });
            }
            (_, false) => return Err(DecodeError::Malformed("a message came before SESS_INIT")),
            (Message::Segment { flags, transfer, extensions, length }, true) => {
                self.inbound.segment(flags, transfer, &extensions, length, &mut self.output)?;
                self.inbound.data(&[], client, &mut self.output);
            }
            // RFC 9174, 5.1.2.
            (Message::Ack { transfer, .. } | Message::Refuse { transfer, .. }, true)
                if !self.outbound.has_issued(transfer) =>
            {
                self.reject(RejectReason::UNEXPECTED, type_code);
            }
            // The flags are not looked at: those of dtn7-rs 0.21 are always 0.
            (Message::Ack { transfer, length, .. }, true) => {
                self.outbound.acknowledged(transfer, length, client);
            }
            (Message::Refuse { reason, transfer }, true) => {
                self.outbound.refused(now, transfer, reason, client);
            }
            (Message::Init(_), true) => self.reject(RejectReason::UNEXPECTED, type_code),
            (Message::Keepalive | Message::Reject { .. }, true) => {}
        }
        Ok(length)
    }

    fn reject(&mut self, reason: RejectReason, message_type: u8) {
        Message::Reject { reason, message_type }.encode(&mut self.output);
    }

    /// RFC 9174, 4.3.
    fn header(&mut self, header: ContactHeader) {
        self.state = State::AwaitingInit;
        self.is_offered_tls = header.flags & ContactHeader::CAN_TLS != 0;
        if !self.active {
            ContactHeader::PLAIN.encode(&mut self.output);
        }
        match (header.version, self.active) {
            (VERSION, true) => self.offer(),
            (VERSION, false) => {}
            (other, true) => self.state = State::Over(Ending::Version(other)),
            (other, false) => self.end(Ending::Version(other), TerminateReason::VERSION_MISMATCH),
        }
    }

    fn offer(&mut self) {
        let init = SessionInit {
            keepalive_secs: self.settings.keepalive_secs,
            segment_mru: inbound::MRU,
            transfer_mru: inbound::MRU,
            node_id: &Eid::ipn(self.settings.node.0, 0).to_string(),
            extensions: Vec::new(),
        };
        Message::Init(init).encode(&mut self.output);
    }

    /// RFC 9174, 4.7 and 4.8.
    fn init(&mut self, init: &SessionInit<'_>) {
        if init.segment_mru == 0 || init.extensions.iter().any(|extension| extension.critical) {
            return self.end(Ending::Terms, TerminateReason::CONTACT_FAILURE);
        }
        if !self.active {
            self.offer();
        }
        let seconds = init.keepalive_secs.min(self.settings.keepalive_secs);
        self.keepalive = (seconds > 0).then(|| self.path.span(Duration::from_secs(seconds.into())));
        let transfer_mru =
            if self.settings.heed_transfer_mru { init.transfer_mru } else { u64::MAX };
        self.outbound.limit(init.segment_mru, transfer_mru);
        self.state = State::Established;
    }
}
