//! What a layer knows of its link beside the contacts, and the allowances that follow from it.

use std::time::Duration;

use lightlag_plan::{Bytes, Span};

/// How far ahead of the link a sender may run, so that the link stays busy if it wakes late.
pub(crate) const LEAD: Duration = Duration::from_millis(20);

/// How long the host may keep the two ends and the link engine waiting, all told.
const SCHEDULING: Duration = Duration::from_millis(60);

/// What a layer knows of its link beside the contacts.
#[derive(Clone, Copy, Debug)]
pub struct Path {
    /// The largest IP packet.
    pub mtu: u16,
    /// The link's transmit queue.
    pub queue: Bytes,
    /// The most that jitter adds to a round trip.
    pub jitter: Span,
    /// Plan seconds per wall second.
    pub time_scale: f64,
    /// The wall time by which the neighbour's answers may be later than a built-in node's.
    pub neighbour_lag: Duration,
}

impl Default for Path {
    fn default() -> Self {
        Self {
            mtu: 1500,
            queue: Bytes(256 << 10),
            jitter: Span::ZERO,
            time_scale: 1.0,
            neighbour_lag: Duration::ZERO,
        }
    }
}

impl Path {
    /// The plan time that passes in `wall`.
    pub(crate) fn span(&self, wall: Duration) -> Span {
        Span::from_secs_f64(wall.as_secs_f64() * self.time_scale)
    }

    /// What the host may add to a round trip between built-in nodes.
    pub(crate) fn scheduling(&self) -> Span {
        self.span(LEAD + SCHEDULING)
    }

    /// What an answer may take beyond light time and serialisation.
    pub(crate) fn margin(&self) -> Span {
        self.scheduling() + self.span(self.neighbour_lag) + self.jitter
    }
}
