//! The sessions in which this node receives a block.

use std::collections::{BTreeMap, VecDeque};

use lightlag_plan::{PlanTime, Span};
use lightlag_wire::ltp::{Data, Role, SessionId};
use rustc_hash::FxHashMap;

use super::reassembly::differ;
use super::reception::Reception;
use super::signals::Signals;
use super::timers::LtpTimers;
use super::{Context, LtpSettings, SerialNumbers, timers};
use crate::{Client, Path};

/// Past this many open sessions, the lowest is dropped. Its sender finds out by its checkpoint.
const MAX_SESSIONS: usize = 1 << 20;

/// Green blocks come one after another, so one that this many have overtaken has lost a segment.
const MAX_GREEN_SESSIONS: usize = 16;

const LONG_AGO: PlanTime = PlanTime::from_nanos(i64::MIN);

/// Enough of a block's start to take in its first bundle's identity.
const OPENING: usize = 64;

#[derive(Debug)]
pub struct Receiver {
    largest_segment: usize,
    serials: SerialNumbers,
    sessions: BTreeMap<SessionId, Reception>,
    /// The sessions that began with green data, oldest first.
    green: VecDeque<SessionId>,
    /// Sessions that ended lately, which a late segment must not open again, each with the
    /// opening of its block; and until when.
    closed: FxHashMap<SessionId, Box<[u8]>>,
    closed_until: VecDeque<(PlanTime, SessionId)>,
    margin: Span,
    timers: LtpTimers,
    /// When to look for stale sessions next.
    sweep_at: PlanTime,
    /// When the neighbour last filled a gap, in any session. Repairs wait for each other.
    last_repair: PlanTime,
}

impl Receiver {
    pub fn new(path: &Path, settings: &LtpSettings, largest_segment: usize) -> Self {
        Self {
            largest_segment,
            serials: SerialNumbers::new(settings, Role::Receiver),
            sessions: BTreeMap::new(),
            green: VecDeque::new(),
            closed: FxHashMap::default(),
            closed_until: VecDeque::new(),
            margin: path.margin(),
            timers: LtpTimers::new(path),
            sweep_at: LONG_AGO,
            last_repair: LONG_AGO,
        }
    }

    pub fn sessions(&self) -> usize {
        self.sessions.len()
    }

    pub fn data(&mut self, id: SessionId, data: Data<'_>, cx: &mut Context<impl Client>) {
        self.forget_closed(cx.now);
        self.drop_stale(cx);
        if let Some(opening) = self.closed.get(&id) {
            if !differ((0, opening), (data.offset, data.bytes)) {
                return;
            }
            self.closed.remove(&id);
        }
        if self.sessions.get(&id).is_none_or(|session| session.is_contradicted_by(&data)) {
            self.open(id, &data, cx.now, cx.signals);
        }
        let Some(session) = self.sessions.get_mut(&id) else { return };
        session.heard = cx.now;
        if session.awaits_repair() {
            self.last_repair = cx.now;
        }
        match session.apply(&data, self.largest_segment, cx.signals, cx.client) {
            Ok(false) => {}
            Ok(true) => self.close(id, cx),
            Err(reason) => {
                self.close(id, cx);
                cx.signals.cancel(id, Role::Receiver, reason);
            }
        }
    }

    /// Replaces any session that has the same number.
    fn open(&mut self, id: SessionId, data: &Data<'_>, now: PlanTime, signals: &mut Signals) {
        if self.sessions.remove(&id).is_some() {
            signals.forget(id, Role::Receiver);
        }
        if self.sessions.len() == MAX_SESSIONS
            && let Some((dropped, _)) = self.sessions.pop_first()
        {
            signals.forget(dropped, Role::Receiver);
        }
        if !data.kind.is_red() {
            self.green.push_back(id);
            if self.green.len() > MAX_GREEN_SESSIONS
                && let Some(oldest) = self.green.pop_front()
                && self.sessions.get(&oldest).is_some_and(|session| !session.has_red())
            {
                self.sessions.remove(&oldest);
            }
        }
        self.sessions.insert(id, Reception::new(id, data.service, now, self.serials.first()));
    }

    pub fn acknowledged(&mut self, id: SessionId, serial: u64, cx: &mut Context<impl Client>) {
        let Some(session) = self.sessions.get_mut(&id) else { return };
        session.heard = cx.now;
        if session.ends_with(serial) {
            self.close(id, cx);
        }
    }

    pub fn close(&mut self, id: SessionId, cx: &mut Context<impl Client>) {
        cx.signals.forget(id, Role::Receiver);
        if let Some(session) = self.sessions.remove(&id) {
            self.closed.insert(id, session.start()[..session.start().len().min(OPENING)].into());
            self.closed_until
                .push_back((cx.now + timers::round_trip(cx.now, cx.client) + self.margin, id));
        }
    }

    /// Drops the sessions that their sender has forgotten, as when it restarted in mid-block.
    ///
    /// It is not told: a cancellation could reach a new session of the same number. If it does
    /// come back, its checkpoint brings a report of the gaps or, if it cites an old one, a cancellation.
    pub fn drop_stale(&mut self, cx: &mut Context<impl Client>) {
        if cx.now < self.sweep_at {
            return;
        }
        let patience = self.timers.longest_silence(cx.now, cx.client);
        self.sweep_at = cx.now + Span::from_nanos(patience.nanos() / 4);
        self.sessions.retain(|id, session| {
            let repaired = if session.awaits_repair() { self.last_repair } else { LONG_AGO };
            cx.signals.outstanding(*id, Role::Receiver).is_some()
                || cx.now
                    < self.timers.after_silence(session.heard.max(repaired), patience, cx.client)
        });
    }

    fn forget_closed(&mut self, now: PlanTime) {
        while let Some((_, id)) = self.closed_until.pop_front_if(|(until, _)| *until <= now) {
            self.closed.remove(&id);
        }
    }
}
