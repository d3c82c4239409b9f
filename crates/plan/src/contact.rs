//! Contacts, and plans made of them.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Bytes, PlanTime, Rate, Span, Window};

/// A node's ipn node number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct NodeId(pub u64);

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A kind of link, such as `high_dl`: an index into [`ContactPlan::link_types`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct LinkType(pub u16);

/// One direction of one opportunity to send.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Contact {
    /// The sender.
    pub from: NodeId,
    /// The receiver.
    pub to: NodeId,
    /// When the sender may transmit. The first such window, if the contact repeats.
    pub window: Window,
    /// The rate at which the sender transmits.
    pub rate: Rate,
    /// The one-way light time.
    pub delay: Span,
    /// The period with which the contact repeats without end.
    pub every: Option<Span>,
    /// The kind of link, if the plan names one.
    pub link_type: Option<LinkType>,
    /// How sure the plan is that the contact will happen, from 0 to 1. It is not a loss rate.
    pub confidence: f32,
}

impl Contact {
    /// A certain contact that happens once and has no delay.
    pub fn new(from: NodeId, to: NodeId, window: Window, rate: Rate) -> Self {
        Self {
            from,
            to,
            window,
            rate,
            delay: Span::ZERO,
            every: None,
            link_type: None,
            confidence: 1.0,
        }
    }

    /// What one occurrence can carry.
    pub fn volume(&self) -> Bytes {
        self.rate.volume(self.window.length())
    }

    /// The same contact in the other direction.
    pub fn reversed(&self) -> Self {
        Self { from: self.to, to: self.from, ..*self }
    }

    /// Whether any occurrence of this contact shares an instant with any of `other`.
    pub fn ever_overlaps(&self, other: &Self) -> bool {
        let (Some(mine), Some(theirs)) = (self.every, other.every) else {
            let (once, rest) = if self.every.is_none() { (self, other) } else { (other, self) };
            return rest.occurrences(once.window).next().is_some();
        };
        // Sooner or later their starts are apart by every value that is congruent modulo this.
        let step = greatest_common_divisor(mine.nanos(), theirs.nanos()).max(1);
        let ahead = (other.window.start - self.window.start).nanos().rem_euclid(step);
        ahead < self.window.length().nanos() || step - ahead < other.window.length().nanos()
    }

    /// The first occurrence that has not ended at `instant`, as a contact that does not repeat.
    pub fn occurrence_at(&self, instant: PlanTime) -> Option<Self> {
        let once = Self { every: None, ..*self };
        if instant < self.window.end {
            return Some(once);
        }
        let period = self.every.filter(|period| *period > Span::ZERO)?;
        let shift =
            period * ((instant - self.window.end).nanos() / period.nanos()).saturating_add(1);
        let window = Window::new(self.window.start + shift, self.window.end + shift);
        (instant < window.end && !window.is_empty()).then_some(Self { window, ..once })
    }

    /// Every occurrence that overlaps `within`, in order and not clipped to it.
    pub fn occurrences(&self, within: Window) -> impl Iterator<Item = Self> + use<> {
        let contact = *self;
        std::iter::successors(contact.occurrence_at(within.start), move |last| {
            contact.occurrence_at(last.window.end)
        })
        .take_while(move |occurrence| occurrence.window.start < within.end)
    }
}

fn greatest_common_divisor(a: i64, b: i64) -> i64 {
    if b <= 0 { a } else { greatest_common_divisor(b, a % b) }
}

/// A set of contacts. Those of one direction of one pair never overlap, though they may touch.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ContactPlan {
    /// The contacts, in no particular order.
    pub contacts: Vec<Contact>,
    /// The names behind [`LinkType`].
    pub link_types: Vec<String>,
}

impl ContactPlan {
    /// The occurrences that overlap `within`, by start time and not clipped.
    pub fn unrolled(&self, within: Window) -> Vec<Contact> {
        let mut all: Vec<_> =
            self.contacts.iter().flat_map(|contact| contact.occurrences(within)).collect();
        all.sort_by_key(|contact| contact.window.start);
        all
    }
}
