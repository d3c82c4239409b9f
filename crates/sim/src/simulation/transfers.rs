//! A model of the convergence layers, in rounds of packets rather than single ones.
//!
//! An acknowledged transfer goes as LTP's red part does (RFC 5326, 3.2): the sender sends a round
//! that ends in a checkpoint, the receiver reports what it lacks, and that is the next round.

use lightlag_node::{Node, Transfer};
use lightlag_plan::overhead::{Packets, ltp_block_target};
use lightlag_plan::{Bytes, Span};
use lightlag_scenario::Protocol;

use super::Simulation;
use super::timers::Timer;
use crate::channel::{Flight, Sent};
use crate::session::{Contents, Session, TransferKey};

/// What a sender allows an answer beyond the light time, and how often it asks again.
const MARGIN: Span = Span::from_millis(80);
const MOST_DOUBLINGS: u32 = 3;
const MOST_TIMEOUTS: u32 = 11;

impl Simulation<'_> {
    /// Gives an open channel its next repair or bundle, or has it come back when it is free.
    #[inline]
    pub(super) fn serve(&mut self, index: usize) {
        let (now, channel) = (self.now, &mut self.channels[index]);
        if channel.contact.is_none() {
            return;
        }
        if channel.busy_until > now {
            return self.timers.set(Timer::Free, index, channel.busy_until);
        }
        if channel.repairs.front().is_some_and(|it| channel.finish(now, it.round).is_ok())
            && let Some(session) = channel.repairs.pop_front()
        {
            self.idle.push_back(index);
            return self.send_round(index, session);
        }
        let (sender, to, mut pulled) = (channel.sender, channel.link.to, None);
        self.call_node(sender, |node, now| pulled = node.next_transfer(now, to, Span::ZERO));
        let Some(transfer) = pulled else { return };
        let key =
            TransferKey { transfer: transfer.id, incarnation: self.nodes[sender].incarnation };
        if !transfer.reliable {
            return self.send_unacknowledged(index, key, transfer);
        }
        self.send_round(index, Session::new(key, transfer));
    }

    #[inline]
    fn propagate(&mut self, index: usize, sent: &Sent, load: Contents) {
        let data = &mut self.channels[index].data;
        data.push(sent, load);
        self.timers.set(Timer::Arrival, index, data.next_arrival());
    }

    fn end_on_departure(&mut self, index: usize, key: TransferKey, done: bool) {
        let channel = &mut self.channels[index];
        channel.ending = Some((key, done));
        self.timers.set(Timer::Departure, index, channel.busy_until);
    }

    fn send_unacknowledged(&mut self, index: usize, key: TransferKey, transfer: Transfer) {
        let done = transfer.datagrams().all(|bundle| {
            let channel = &mut self.channels[index];
            let Ok(sent) = channel.send(self.now, channel.framing.data(bundle.sizes())) else {
                return false;
            };
            let bundle = Some(bundle).filter(|_| sent.damage.lost.count == 0);
            self.propagate(index, &sent, Contents::Unacknowledged(bundle));
            true
        });
        self.end_on_departure(index, key, done);
    }

    pub(super) fn end_unacknowledged(&mut self, index: usize) {
        self.timers.set(Timer::Departure, index, None);
        let Some((key, done)) = self.channels[index].ending.take() else { return };
        if !done {
            // Told in this order, the node does not choose the same link again.
            self.pass_edge(index);
        }
        self.conclude(index, key, done);
    }

    #[inline]
    fn conclude(&mut self, index: usize, key: TransferKey, done: bool) {
        let sender = self.channels[index].sender;
        if self.nodes[sender].incarnation == key.incarnation {
            let conclude = if done { Node::transfer_done } else { Node::transfer_failed };
            self.call_node(sender, |node, now| conclude(node, now, key.transfer));
        }
    }

    #[inline]
    fn send_round(&mut self, index: usize, mut session: Session) {
        let Ok(sent) = self.channels[index].send(self.now, session.round) else {
            return self.end_on_departure(index, session.key, false);
        };
        session.sent(&sent);
        let checkpoint = !sent.damage.last_is_lost;
        self.propagate(index, &sent, Contents::Round { session, checkpoint });
    }

    #[inline]
    pub(super) fn land_data(&mut self, index: usize) {
        let channel = &mut self.channels[index];
        let flight = channel.data.pop();
        self.timers.set(Timer::Arrival, index, channel.data.next_arrival());
        let Some(Flight { packets, load, .. }) = flight else { return };
        channel.land(packets);
        let (from, receiver) = (channel.link.from, channel.receiver);
        match load {
            Contents::Unacknowledged(None) => {}
            Contents::Unacknowledged(Some(bundle)) => {
                self.call_node(receiver, |node, now| node.receive(now, from, bundle))
            }
            Contents::Round { mut session, .. } if self.nodes[receiver].node.is_none() => {
                session.start_again();
                self.expect_timeout(index, session);
            }
            Contents::Round { session, checkpoint: false } => self.expect_timeout(index, session),
            Contents::Round { mut session, checkpoint: true } => {
                let opposite = channel.opposite;
                if let Some(bundle) = session.take_arrival() {
                    self.call_node(receiver, |node, now| node.receive(now, from, bundle));
                }
                self.channels[opposite].unsent.push_back(session);
                self.send_reports(opposite);
                if self.channels[index].link.protocol == Protocol::Tcp {
                    // A connection does not outlast its contact, and nor do its acknowledgements.
                    while let Some(session) = self.channels[opposite].unsent.pop_front() {
                        self.conclude(index, session.key, false);
                    }
                }
            }
        }
    }

    /// What the first of a channel's unsent reports takes.
    #[inline]
    fn next_report(&self, back: usize) -> Option<Packets> {
        let channel = &self.channels[back];
        let round = channel.unsent.front()?.round;
        let report = channel.framing.acknowledgement(round);
        if channel.link.protocol != Protocol::Ltp || !channel.is_signalling(self.now) {
            return Some(report);
        }
        // A real sender puts waiting bundles into blocks large enough for the return link to keep
        // up, so this bundle pays only its share of a report.
        let target = ltp_block_target(self.channels[channel.opposite].last_rate, channel.last_rate);
        let share = (report.bytes.0 * round.bytes.0).div_ceil(target.max(round.bytes).0.max(1));
        Some(Packets { bytes: Bytes(share), ..report })
    }

    #[inline]
    pub(super) fn send_reports(&mut self, index: usize) {
        loop {
            let Some(packets) = self.next_report(index) else { return };
            let channel = &mut self.channels[index];
            let Some(sent) = channel.signal(self.now, packets) else { return };
            let Some(session) = channel.unsent.pop_front() else { return };
            // TCP's acknowledgements are cumulative, so only the last matters to it as well.
            if sent.damage.last_is_lost {
                channel.land(sent.survivors);
                let opposite = channel.opposite;
                self.expect_timeout(opposite, session);
            } else {
                channel.reports.push(&sent, session);
                self.timers.set(Timer::Report, index, channel.reports.next_arrival());
            }
        }
    }

    #[inline]
    pub(super) fn land_report(&mut self, back: usize) {
        let channel = &mut self.channels[back];
        let flight = channel.reports.pop();
        self.timers.set(Timer::Report, back, channel.reports.next_arrival());
        let Some(Flight { packets, load: mut session, .. }) = flight else { return };
        channel.land(packets);
        let index = channel.opposite;
        let channel = &mut self.channels[index];
        if channel.link.protocol == Protocol::Ltp
            && let Some(sent) = channel.signal(self.now, channel.framing.confirmation())
        {
            channel.land(sent.survivors);
        }
        if session.is_complete() {
            self.conclude(index, session.key, true);
        } else {
            session.fill_gaps();
            self.repair(index, session);
        }
    }

    /// The answer that the receiver would send now will not come.
    fn expect_timeout(&mut self, index: usize, session: Session) {
        let channel = &self.channels[index];
        let (from, to, now) = (channel.link.from, channel.link.to, self.now);
        let sender = self.nodes[channel.sender].node.as_ref();
        let back = sender.and_then(|node| node.contact(to, from, now));
        let answer = back.map_or(now, |back| now.max(back.window.start) + back.delay);
        let margin = (MARGIN + channel.link.jitter) * (1 << session.timeouts.min(MOST_DOUBLINGS));
        self.channels[index].overdue.entry(answer + margin).or_default().push(session);
        self.expect_overdue(index);
    }

    fn expect_overdue(&mut self, index: usize) {
        let first = self.channels[index].overdue.first_key_value();
        self.timers.set(Timer::Overdue, index, first.map(|(at, _)| *at));
    }

    pub(super) fn miss_answer(&mut self, index: usize) {
        let sessions = self.channels[index].overdue.pop_first().map(|(_, all)| all);
        self.expect_overdue(index);
        for mut session in sessions.unwrap_or_default() {
            session.repeat_checkpoint();
            self.repair(index, session);
        }
    }

    /// Queues a session's next round, or gives up on it.
    fn repair(&mut self, index: usize, session: Session) {
        if session.timeouts > MOST_TIMEOUTS || !self.can_still_send(index, &session) {
            return self.conclude(index, session.key, false);
        }
        self.channels[index].repairs.push_back(session);
        self.idle.push_back(index);
    }

    /// Whether the sender lives, and expects to be able to send before the bundle expires.
    fn can_still_send(&self, index: usize, session: &Session) -> bool {
        let channel = &self.channels[index];
        let state = &self.nodes[channel.sender];
        let Some(node) =
            state.node.as_ref().filter(|_| state.incarnation == session.key.incarnation)
        else {
            return false;
        };
        let next =
            channel.contact.or_else(|| node.contact(channel.link.from, channel.link.to, self.now));
        next.is_some_and(|next| next.window.start.max(self.now) < session.bundle.expires())
    }

    /// The link has closed, with repairs still to send.
    pub(super) fn review_repairs(&mut self, index: usize) {
        for session in std::mem::take(&mut self.channels[index].repairs) {
            self.repair(index, session);
        }
    }

    /// The channel's sender has died, and with it the reports that it had yet to send.
    pub(super) fn forget_sessions(&mut self, index: usize) {
        let channel = &mut self.channels[index];
        channel.repairs.clear();
        let opposite = channel.opposite;
        for mut session in std::mem::take(&mut channel.unsent) {
            session.start_again();
            self.expect_timeout(opposite, session);
        }
    }
}
