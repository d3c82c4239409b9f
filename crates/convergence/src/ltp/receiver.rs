//! The sessions in which this node receives a block.

use std::collections::{BTreeMap, VecDeque};

use lightlag_plan::{PlanTime, Span};
use lightlag_wire::ltp::{Data, DataKind, Role, SessionId};
use rustc_hash::FxHashSet;

use super::reception::Reception;
use super::signals::Signals;
use super::{Context, LtpSettings, SerialNumbers, timers};
use crate::{Client, Path};

/// Past this many open sessions, the lowest is dropped. Its sender finds out by its checkpoint.
const MAX_SESSIONS: usize = 1 << 20;

/// Green blocks come one after another, so one that this many have overtaken has lost a segment.
const MAX_GREEN_SESSIONS: usize = 16;

#[derive(Debug)]
pub struct Receiver {
    largest_segment: usize,
    serials: SerialNumbers,
    sessions: BTreeMap<SessionId, Reception>,
    /// The sessions that began with green data, oldest first.
    green: VecDeque<SessionId>,
    /// Sessions that ended lately, which a late segment must not open again, and until when.
    closed: FxHashSet<SessionId>,
    closed_until: VecDeque<(PlanTime, SessionId)>,
    margin: Span,
}

impl Receiver {
    pub fn new(path: &Path, settings: &LtpSettings, largest_segment: usize) -> Self {
        Self {
            largest_segment,
            serials: SerialNumbers::new(settings, Role::Receiver),
            sessions: BTreeMap::new(),
            green: VecDeque::new(),
            closed: FxHashSet::default(),
            closed_until: VecDeque::new(),
            margin: path.margin(),
        }
    }

    pub fn sessions(&self) -> usize {
        self.sessions.len()
    }

    pub fn data(&mut self, id: SessionId, data: Data<'_>, cx: &mut Context<impl Client>) {
        self.forget_closed(cx.now);
        if self.closed.contains(&id) {
            return;
        }
        if !self.sessions.contains_key(&id) {
            self.open(id, data.kind, cx.signals);
        }
        let Some(session) = self.sessions.get_mut(&id) else { return };
        match session.apply(&data, self.largest_segment, cx.signals, cx.client) {
            Ok(false) => {}
            Ok(true) => self.close(id, cx),
            Err(reason) => {
                self.close(id, cx);
                cx.signals.cancel(id, Role::Receiver, reason);
            }
        }
    }

    fn open(&mut self, id: SessionId, kind: DataKind, signals: &mut Signals) {
        if self.sessions.len() == MAX_SESSIONS
            && let Some((dropped, _)) = self.sessions.pop_first()
        {
            signals.forget(dropped, Role::Receiver);
        }
        if !kind.is_red() {
            self.green.push_back(id);
            if self.green.len() > MAX_GREEN_SESSIONS
                && let Some(oldest) = self.green.pop_front()
                && self.sessions.get(&oldest).is_some_and(|session| !session.has_red())
            {
                self.sessions.remove(&oldest);
            }
        }
        self.sessions.insert(id, Reception::new(id, self.serials.first()));
    }

    pub fn acknowledged(&mut self, id: SessionId, serial: u64, cx: &mut Context<impl Client>) {
        if self.sessions.get(&id).is_some_and(|session| session.ends_with(serial)) {
            self.close(id, cx);
        }
    }

    pub fn close(&mut self, id: SessionId, cx: &mut Context<impl Client>) {
        cx.signals.forget(id, Role::Receiver);
        if self.sessions.remove(&id).is_some() && self.closed.insert(id) {
            self.closed_until
                .push_back((cx.now + timers::round_trip(cx.now, cx.client) + self.margin, id));
        }
    }

    fn forget_closed(&mut self, now: PlanTime) {
        while let Some((_, id)) = self.closed_until.pop_front_if(|(until, _)| *until <= now) {
            self.closed.remove(&id);
        }
    }
}
