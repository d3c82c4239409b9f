//! The sessions in which this node sends a block.

use std::collections::{BTreeSet, VecDeque};

use lightlag_plan::PlanTime;
use lightlag_wire::ltp::{CancelReason, DataKind, Report, Role, SessionId};
use rangemap::RangeSet;
use rustc_hash::FxHashMap;

use super::block::{Aggregator, Block};
use super::signals::{Question, Signals};
use super::transmission::Transmission;
use super::{Context, LtpSettings, SerialNumbers, SessionNumbers};
use crate::datagram::on_the_link;
use crate::departures::Departures;
use crate::pacer::Pacer;
use crate::{Client, Datagrams, Direction, Path, earliest};

#[derive(Debug)]
struct Session<T> {
    block: Block<T>,
    claimed: RangeSet<u64>,
    reports_seen: BTreeSet<u64>,
    last_checkpoint: u64,
    /// Its transmissions that have not finished.
    transmissions: usize,
}

impl<T> Session<T> {
    fn length(&self) -> u64 {
        self.block.bytes.len() as u64
    }

    fn next_checkpoint(&mut self) -> u64 {
        self.last_checkpoint += 1;
        self.last_checkpoint
    }

    /// Notes a report's claims, and tells whether all of the block has now arrived.
    fn claim(&mut self, report: &Report) -> bool {
        let whole = 0..self.length();
        if report.claims.first() == Some(&whole) {
            return true;
        }
        self.claimed.extend(report.claims.iter().filter(|claim| !claim.is_empty()).cloned());
        self.claimed.gaps(&whole).next().is_none()
    }
}

#[derive(Debug)]
pub struct Sender<T> {
    mtu: u16,
    largest_segment: usize,
    numbers: SessionNumbers,
    serials: SerialNumbers,
    aggregator: Aggregator<T>,
    sessions: FxHashMap<SessionId, Session<T>>,
    /// The block that is being sent for the first time.
    fresh: Option<Transmission>,
    repairs: VecDeque<Transmission>,
    green: Departures<T>,
    /// When a planned contact that sessions wait for will have passed without the link opening.
    review_at: Option<PlanTime>,
}

impl<T> Sender<T> {
    pub fn new(path: Path, settings: &LtpSettings, largest_segment: usize) -> Self {
        Self {
            mtu: path.mtu,
            largest_segment,
            numbers: SessionNumbers::new(settings),
            serials: SerialNumbers::new(settings, Role::Sender),
            aggregator: Aggregator::new(&path, settings.aggregate),
            sessions: FxHashMap::default(),
            fresh: None,
            repairs: VecDeque::new(),
            green: Departures::new(&path),
            review_at: None,
        }
    }

    pub fn sessions(&self) -> usize {
        self.sessions.len()
    }

    pub fn deadline(&self) -> Option<PlanTime> {
        earliest([self.green.deadline(), self.review_at])
    }

    pub fn handle_timeout(&mut self, cx: &mut Context<impl Client<Transfer = T>>) {
        self.green.complete(cx.now, cx.client);
        if self.review_at.take_if(|at| *at <= cx.now).is_some() {
            self.review(cx);
        }
    }

    /// Sends one data segment, or gives `None` if none can go now.
    pub fn transmit(
        &mut self,
        pacer: &mut Pacer,
        out: &mut Datagrams,
        cx: &mut Context<impl Client<Transfer = T>>,
    ) -> Option<()> {
        while self.repairs.pop_front_if(|it| !self.sessions.contains_key(&it.session)).is_some() {}
        if self.repairs.is_empty() && self.fresh.is_none() {
            let ahead = pacer.wants_bundle(cx.now, cx.client)?;
            let block = self.aggregator.next(cx.now, ahead, pacer.rate(), cx.client)?;
            self.begin(block);
        }
        let transmission = self.repairs.front_mut().or(self.fresh.as_mut())?;
        let id = transmission.session;
        let session = self.sessions.get_mut(&id)?;
        let cut = transmission.peek(session.length(), self.largest_segment)?;
        let left_at = pacer.admit(cx.now, on_the_link(cut.length, self.mtu), cx.client)?;
        out.push(|bytes| cut.write(&session.block.bytes, bytes));
        transmission.advance(&cut);
        if !transmission.is_finished() {
            return Some(());
        }
        self.repairs.pop_front().or_else(|| self.fresh.take());
        session.transmissions -= 1;
        if let DataKind::Checkpoint(checkpoint) = cut.kind {
            let mut segment = Vec::with_capacity(cut.length);
            cut.write(&session.block.bytes, &mut segment);
            cx.signals.watch(id, checkpoint.serial, segment, left_at, cx.client);
        } else {
            for transfer in self.sessions.remove(&id)?.block.transfers {
                self.green.push(left_at, transfer);
            }
        }
        Some(())
    }

    fn begin(&mut self, block: Block<T>) {
        let (id, checkpoint) = (self.numbers.next(), self.serials.first());
        let whole = std::iter::once(0..block.bytes.len() as u64).collect();
        self.fresh = Some(Transmission::new(id, whole, block.red.then_some((checkpoint, 0))));
        let session = Session {
            block,
            claimed: RangeSet::new(),
            reports_seen: BTreeSet::new(),
            last_checkpoint: checkpoint,
            transmissions: 1,
        };
        self.sessions.insert(id, session);
    }

    /// Applies a report (RFC 5326, 6.13), and tells whether it calls for a repair.
    pub fn report(
        &mut self,
        id: SessionId,
        report: &Report,
        cx: &mut Context<impl Client<Transfer = T>>,
    ) -> bool {
        let Some(session) = self.sessions.get_mut(&id).filter(|it| it.block.red) else {
            return false;
        };
        cx.signals.answered(cx.now, id, Question::Checkpoint(report.checkpoint_serial));
        if session.claim(report) {
            self.end(id, cx.signals).into_iter().for_each(|transfer| cx.client.done(transfer));
            return false;
        }
        if cx.now >= session.block.expires {
            self.cancel(id, cx);
            return false;
        }
        let scope = report.bounds.start..report.bounds.end.min(session.length());
        let mut gaps = VecDeque::new();
        if session.reports_seen.insert(report.serial) && !scope.is_empty() {
            gaps.extend(session.claimed.gaps(&scope));
        }
        if gaps.is_empty() {
            self.await_rest_of_report(id, cx);
            return false;
        }
        session.transmissions += 1;
        let serials = (session.next_checkpoint(), report.serial);
        self.repairs.push_back(Transmission::new(id, gaps, Some(serials)));
        true
    }

    /// A session that waits for the other parts of a report has no timer, and would wait for ever
    /// if the receiver died. This gives it one, which ends in a checkpoint on the last byte.
    fn await_rest_of_report(&mut self, id: SessionId, cx: &mut Context<impl Client>) {
        let Some(session) = self.sessions.get_mut(&id) else { return };
        if session.transmissions > 0 || cx.signals.outstanding(id, Role::Sender).is_some() {
            return;
        }
        let (length, serial) = (session.length(), session.next_checkpoint());
        let last_byte = std::iter::once(length - 1..length).collect();
        let probe = Transmission::new(id, last_byte, Some((serial, 0)));
        if let Some(cut) = probe.peek(length, self.largest_segment) {
            let mut segment = Vec::new();
            cut.write(&session.block.bytes, &mut segment);
            cx.signals.watch(id, serial, segment, cx.now, cx.client);
        }
    }

    fn end(&mut self, id: SessionId, signals: &mut Signals) -> Vec<T> {
        self.fresh.take_if(|fresh| fresh.session == id);
        signals.forget(id, Role::Sender);
        self.sessions.remove(&id).map_or_else(Vec::new, |session| session.block.transfers)
    }

    /// Ends a session and gives its bundles back.
    pub fn fail(&mut self, id: SessionId, cx: &mut Context<impl Client<Transfer = T>>) {
        self.end(id, cx.signals).into_iter().for_each(|transfer| cx.client.failed(transfer));
    }

    fn cancel(&mut self, id: SessionId, cx: &mut Context<impl Client<Transfer = T>>) {
        self.fail(id, cx);
        cx.signals.cancel(id, Role::Sender, CancelReason::USER);
    }

    /// The link has opened.
    pub fn resume(&mut self) {
        self.review_at = None;
    }

    /// The link has closed. A block that was not wholly sent may do better on another.
    pub fn cut(&mut self, cx: &mut Context<impl Client<Transfer = T>>) {
        self.green.cut(cx.now, cx.client);
        if let Some(fresh) = self.fresh.take() {
            let red = self.sessions.get(&fresh.session).is_some_and(|session| session.block.red);
            if red && !fresh.is_at_start() {
                self.cancel(fresh.session, cx);
            } else {
                self.fail(fresh.session, cx);
            }
        }
        if let Some(left_over) = self.aggregator.take_left_over() {
            cx.client.failed(left_over.transfer);
        }
        self.review(cx);
    }

    fn review(&mut self, cx: &mut Context<impl Client<Transfer = T>>) {
        let repairs = self.repairs.iter().map(|repair| repair.session);
        for id in repairs.chain(cx.signals.queued_checkpoints()).collect::<Vec<_>>() {
            self.await_link(id, cx);
        }
    }

    /// A session has something to send on a closed link. It waits if the plan has a contact for
    /// it before its bundles expire, and otherwise gives them back.
    pub fn await_link(&mut self, id: SessionId, cx: &mut Context<impl Client<Transfer = T>>) {
        let Some(session) = self.sessions.get(&id) else { return };
        let expires = session.block.expires;
        let next = cx.client.planned(Direction::Out, cx.now);
        match next.filter(|next| next.window.start.max(cx.now) < expires) {
            Some(next) => self.review_at = earliest([self.review_at, Some(next.window.end)]),
            None => self.cancel(id, cx),
        }
    }
}
