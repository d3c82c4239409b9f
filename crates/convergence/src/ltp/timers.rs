//! When an answer is overdue (RFC 5326, 6.2, 6.3, 6.5 and 6.6).
//!
//! The RFC suspends timers while the neighbour cannot send. The plan tells when that is, so the
//! suspension is reckoned in when a timer starts, and nothing is done at the edges of contacts.

use lightlag_plan::{Bytes, PlanTime, Span};

use super::signals::MAX_REPEATS;
use crate::{Client, Direction, Path};

/// The margin doubles with each repeat, up to this many times.
const DOUBLINGS: u32 = 3;

/// However short the link, a sender may leave a session alone for this long.
const SHORTEST_PATIENCE: Span = Span::from_secs(60);

/// Over more return contacts than this, the margin is not spread.
const CONTACTS_AHEAD: usize = 64;

#[derive(Clone, Copy, Debug)]
pub struct LtpTimers {
    margin: Span,
    /// An answer may wait for one full packet, and be another.
    answer: Bytes,
}

impl LtpTimers {
    pub fn new(path: &Path) -> Self {
        Self { margin: path.margin(), answer: Bytes(2 * u64::from(path.mtu)) }
    }

    /// When to repeat a segment whose last byte left at `left_at`, after `repeats` earlier repeats.
    pub fn after_sending(&self, left_at: PlanTime, repeats: u32, client: &impl Client) -> PlanTime {
        let outward = light_time(Direction::Out, left_at, client);
        let margin = self.margin * (1 << repeats.min(DOUBLINGS));
        self.answer_due(left_at + outward, margin, outward, client)
    }

    /// When the answer that is queued behind one that arrived at `arrived_at` is overdue.
    pub fn after_answer(&self, arrived_at: PlanTime, client: &impl Client) -> PlanTime {
        let back = light_time(Direction::Back, arrived_at, client);
        self.answer_due(arrived_at - back, self.margin, back, client)
    }

    /// How long a sender with these timers would go on repeating a checkpoint.
    pub fn longest_silence(&self, now: PlanTime, client: &impl Client) -> Span {
        let attempt = round_trip(now, client) + self.margin * (1 << DOUBLINGS);
        (attempt * i64::from(MAX_REPEATS + 1)).max(SHORTEST_PATIENCE)
    }

    /// When a neighbour that was last heard at `heard` has had `patience` of time to send in.
    pub fn after_silence(&self, heard: PlanTime, patience: Span, client: &impl Client) -> PlanTime {
        self.answer_due(heard, patience, Span::ZERO, client)
    }

    /// When an answer arrives that the neighbour has ready at `at`, if it takes `margin` of the
    /// time in which it can send. `back` is the light time if no contact tells it.
    fn answer_due(
        &self,
        mut at: PlanTime,
        margin: Span,
        mut back: Span,
        client: &impl Client,
    ) -> PlanTime {
        let mut needed = None;
        for _ in 0..CONTACTS_AHEAD {
            let Some(contact) = client.planned(Direction::Back, at) else { break };
            let left = needed.unwrap_or(margin + contact.rate.time_to_send(self.answer));
            (at, back) = (at.max(contact.window.start), contact.delay);
            if at + left <= contact.window.end {
                return at + left + back;
            }
            needed = Some(left - (contact.window.end - at));
            at = contact.window.end;
        }
        at + margin + back
    }
}

fn light_time(direction: Direction, at: PlanTime, client: &impl Client) -> Span {
    let planned = client.planned(direction, at).or_else(|| client.carrier(at));
    planned.map_or(Span::ZERO, |contact| contact.delay)
}

/// A generous round trip, for how long to remember a session.
pub fn round_trip(now: PlanTime, client: &impl Client) -> Span {
    light_time(Direction::Out, now, client) + light_time(Direction::Back, now, client)
}
