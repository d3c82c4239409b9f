//! When to open a connection to a neighbour, and when to give one up.
//!
//! A connection is not kept through a gap between contacts. TCP would back off for up to two
//! minutes, and the bundles that it holds might do better on another link.

use std::time::Duration;

use lightlag_plan::{Bytes, PlanTime, Span};

use crate::{Client, Direction, Path};

/// The wait doubles with each failure in a row, up to this many times.
const DOUBLINGS: u32 = 4;
/// Both handshakes, TCP's and TCPCL's, take three round trips and fewer bytes than this.
const HANDSHAKE: (i64, Bytes) = (3, Bytes(600));
/// Data may go unacknowledged for these round trips and this wall time.
const STALL: (i64, Duration) = (8, Duration::from_secs(5));

/// What the driver is to do with its connections to the neighbour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialling {
    /// Open a connection, in place of any that is still being opened.
    Dial {
        /// It counts as broken if its data goes unacknowledged for this wall time.
        stall: Duration,
    },
    /// Drop every connection with the neighbour.
    HangUp,
}

/// Decides when to connect to one neighbour, and when to hang up.
#[derive(Debug)]
pub struct Dialler {
    path: Path,
    open: bool,
    connected: bool,
    failures: u32,
    /// When to dial if the link is open, and to hang up if it is not.
    due: Option<PlanTime>,
    round_trip: Span,
}

impl Dialler {
    /// A dialler whose link is closed.
    pub fn new(path: Path) -> Self {
        Self { path, open: false, connected: false, failures: 0, due: None, round_trip: Span::ZERO }
    }

    /// When to call [`Dialler::poll`] next.
    pub fn deadline(&self) -> Option<PlanTime> {
        self.due
    }

    /// The outward link has opened.
    pub fn open(&mut self, now: PlanTime) {
        (self.open, self.failures) = (true, 0);
        self.due = (!self.connected).then_some(now);
    }

    /// What was on its way when the link closed is given time to arrive.
    pub fn close(&mut self, now: PlanTime) {
        self.open = false;
        self.due = Some(now + self.round_trip + self.path.margin());
    }

    /// The session on the dialled connection has started.
    pub fn established(&mut self) {
        (self.connected, self.failures) = (true, 0);
        self.due.take_if(|_| self.open);
    }

    /// The connection that was dialled is gone, or never came about.
    pub fn lost(&mut self, now: PlanTime) {
        let was_connected = std::mem::take(&mut self.connected);
        if self.open {
            self.due = Some(if was_connected { now + self.round_trip } else { now + self.wait() });
        }
    }

    fn wait(&self) -> Span {
        self.path.scheduling() * (1 << self.failures.saturating_sub(1).min(DOUBLINGS))
    }

    /// What is due at `now`, if anything.
    pub fn poll(&mut self, now: PlanTime, client: &impl Client) -> Option<Dialling> {
        self.due.take_if(|due| *due <= now)?;
        if !self.open {
            self.connected = false;
            return Some(Dialling::HangUp);
        }
        let out = client.carrier(now)?;
        let back = client.planned(Direction::Back, now + out.delay).unwrap_or(out);
        if now + out.delay < back.window.start {
            self.due = Some(back.window.start - out.delay);
            return None;
        }
        self.failures = self.failures.saturating_add(1);
        self.round_trip = out.delay + back.delay + self.path.jitter;
        let slowest = out.rate.min(back.rate);
        let handshake = self.round_trip * HANDSHAKE.0 + slowest.time_to_send(HANDSHAKE.1);
        self.due = Some(now + handshake + self.path.span(self.path.neighbour_lag) + self.wait());
        let queueing = slowest.time_to_send(self.path.queue);
        let stall = self.round_trip * STALL.0 + queueing + self.path.span(STALL.1);
        let stall = Duration::try_from_secs_f64(stall.secs_f64() / self.path.time_scale);
        Some(Dialling::Dial { stall: stall.unwrap_or(Duration::MAX) })
    }
}
