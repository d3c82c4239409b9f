//! The segments that steer sessions: those that are repeated until answered, and the answers.

use std::collections::{BTreeMap, VecDeque};

use lightlag_plan::PlanTime;
use lightlag_wire::ltp::{CancelReason, Content, Role, Segment, SessionId};

use super::timers::LtpTimers;
use crate::datagram::on_the_link;
use crate::pacer::Pacer;
use crate::{Client, Datagrams, Path};

/// At 5% loss each way, one segment in 10^12 is repeated this often in vain.
pub const MAX_REPEATS: u32 = 11;

/// Past this many acknowledgements in waiting, the oldest is dropped: it will be asked for again.
const MAX_ACKNOWLEDGEMENTS: usize = 1 << 20;

/// A segment that wants an answer. In this order, each role's lie together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Question {
    Checkpoint(u64),
    Report(u64),
    Cancel(Role),
}

impl Question {
    /// Who asks it.
    pub fn role(self) -> Role {
        match self {
            Self::Checkpoint(_) => Role::Sender,
            Self::Report(_) => Role::Receiver,
            Self::Cancel(by) => by,
        }
    }
}

type Key = (SessionId, Question);

/// When a timer runs out, and the segment's place in the order of sending.
type Timer = (PlanTime, u64);

#[derive(Debug, Default)]
struct Asked {
    segment: Vec<u8>,
    repeats: u32,
    /// Its place in the order of sending, the first time.
    first_place: Option<u64>,
    /// `None` while it waits for the link.
    timer: Option<Timer>,
}

#[derive(Clone, Copy, Debug)]
pub struct Expiry {
    pub session: SessionId,
    pub question: Question,
    /// It has been repeated too often, and is forgotten. Otherwise it is queued again.
    pub exhausted: bool,
}

#[derive(Debug)]
pub struct Signals {
    mtu: u16,
    timeouts: LtpTimers,
    acknowledgements: VecDeque<Vec<u8>>,
    asked: BTreeMap<Key, Asked>,
    /// May still name what has since been answered.
    queue: VecDeque<Key>,
    timers: BTreeMap<Timer, Key>,
    places: u64,
    /// When the furthest answer so far came, and the place of what it answered.
    progress: Option<(PlanTime, u64)>,
    /// No timer runs out before this, because the neighbour is still answering earlier segments.
    held_until: Option<PlanTime>,
}

pub fn encode(session: SessionId, content: Content<'_>) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(32);
    Segment::new(session, content).encode(&mut bytes);
    bytes
}

impl Signals {
    pub fn new(path: Path) -> Self {
        Self {
            mtu: path.mtu,
            timeouts: LtpTimers::new(&path),
            acknowledgements: VecDeque::new(),
            asked: BTreeMap::new(),
            queue: VecDeque::new(),
            timers: BTreeMap::new(),
            places: 0,
            progress: None,
            held_until: None,
        }
    }

    pub fn acknowledge(&mut self, session: SessionId, content: Content<'_>) {
        if self.acknowledgements.len() == MAX_ACKNOWLEDGEMENTS {
            self.acknowledgements.pop_front();
        }
        self.acknowledgements.push_back(encode(session, content));
    }

    /// Queues a segment, to be repeated until it is answered.
    pub fn ask(&mut self, session: SessionId, question: Question, segment: Vec<u8>) {
        self.remove((session, question));
        self.asked.insert((session, question), Asked { segment, ..Asked::default() });
        self.queue.push_back((session, question));
    }

    pub fn cancel(&mut self, session: SessionId, by: Role, reason: CancelReason) {
        self.ask(session, Question::Cancel(by), encode(session, Content::Cancel { by, reason }));
    }

    /// Starts the timer of a checkpoint that left with its block's data.
    pub fn watch(
        &mut self,
        session: SessionId,
        serial: u64,
        segment: Vec<u8>,
        left_at: PlanTime,
        client: &impl Client,
    ) {
        let key = (session, Question::Checkpoint(serial));
        self.asked.insert(key, Asked { segment, ..Asked::default() });
        self.start_timer(key, left_at, client);
    }

    fn start_timer(&mut self, key: Key, left_at: PlanTime, client: &impl Client) {
        let Some(asked) = self.asked.get_mut(&key) else { return };
        self.places += 1;
        let timer = (self.timeouts.after_sending(left_at, asked.repeats, client), self.places);
        asked.first_place.get_or_insert(self.places);
        asked.timer = Some(timer);
        self.timers.insert(timer, key);
    }

    /// Queues a segment again at once, unless it is queued or has been answered.
    pub fn repeat(&mut self, session: SessionId, question: Question) {
        if let Some(timer) = self.asked.get_mut(&(session, question)).and_then(|it| it.timer.take())
        {
            self.timers.remove(&timer);
            self.queue.push_back((session, question));
        }
    }

    pub fn answered(&mut self, now: PlanTime, session: SessionId, question: Question) {
        let place = self.remove((session, question)).and_then(|asked| asked.first_place);
        if place > self.progress.map(|(_, furthest)| furthest) {
            (self.progress, self.held_until) = (place.map(|place| (now, place)), None);
        }
    }

    fn remove(&mut self, key: Key) -> Option<Asked> {
        let asked = self.asked.remove(&key)?;
        asked.timer.and_then(|timer| self.timers.remove(&timer));
        Some(asked)
    }

    /// The first checkpoint or report of a session that awaits an answer.
    pub fn outstanding(&self, session: SessionId, role: Role) -> Option<Question> {
        let kind = if role == Role::Sender { Question::Checkpoint } else { Question::Report };
        let mut all = self.asked.range((session, kind(0))..=(session, kind(u64::MAX)));
        all.next().map(|((_, question), _)| *question)
    }

    /// Stops asking a session's checkpoints, or its reports.
    pub fn forget(&mut self, session: SessionId, role: Role) {
        while let Some(question) = self.outstanding(session, role) {
            self.remove((session, question));
        }
    }

    /// The sessions that have a checkpoint waiting for the link.
    pub fn queued_checkpoints(&self) -> impl Iterator<Item = SessionId> {
        let waits =
            |key: &&Key| matches!(key.1, Question::Checkpoint(_)) && self.asked.contains_key(key);
        self.queue.iter().filter(waits).map(|(session, _)| *session)
    }

    pub fn deadline(&self) -> Option<PlanTime> {
        let ((due, _), _) = self.timers.first_key_value()?;
        Some(self.held_until.map_or(*due, |held| held.max(*due)))
    }

    /// Takes the next timer that has run out.
    pub fn expire(&mut self, now: PlanTime, client: &impl Client) -> Option<Expiry> {
        self.deadline().filter(|due| *due <= now)?;
        let (&(_, place), &key) = self.timers.first_key_value()?;
        // Answers come in order. On a slow return link, or after a long silence, they queue for
        // longer than any margin, and repeating the questions would only lengthen that queue.
        if let Some((answered_at, _)) = self.progress.filter(|(_, furthest)| *furthest < place) {
            let due = self.timeouts.after_answer(answered_at, client);
            if now < due {
                self.held_until = Some(due);
                return None;
            }
        }
        let (session, question) = key;
        let asked = self.asked.get_mut(&key)?;
        asked.repeats += 1;
        let exhausted = asked.repeats > MAX_REPEATS;
        if exhausted {
            self.remove(key);
        } else {
            self.repeat(session, question);
        }
        Some(Expiry { session, question, exhausted })
    }

    pub fn has_queued(&mut self) -> bool {
        let asked = &self.asked;
        let stale = |key: &mut Key| asked.get(key).is_none_or(|asked| asked.timer.is_some());
        while self.queue.pop_front_if(stale).is_some() {}
        !self.acknowledgements.is_empty() || !self.queue.is_empty()
    }

    /// Sends the first queued segment, or gives `None` if the link cannot take it now.
    pub fn transmit(
        &mut self,
        now: PlanTime,
        pacer: &mut Pacer,
        client: &impl Client,
        out: &mut Datagrams,
    ) -> Option<()> {
        let segment = match self.acknowledgements.front() {
            Some(acknowledgement) => acknowledgement,
            None => &self.asked.get(self.queue.front()?)?.segment,
        };
        let left_at = pacer.admit(now, on_the_link(segment.len(), self.mtu), client)?;
        out.push(|bytes| bytes.extend_from_slice(segment));
        if self.acknowledgements.pop_front().is_none() {
            let key = self.queue.pop_front()?;
            self.start_timer(key, left_at, client);
        }
        Some(())
    }
}
