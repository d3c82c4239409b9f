//! The contacts of one direction of a link, in order of time.
//!
//! A [`Timeline`] answers for any instant. A [`Cursor`] answers faster for a clock that only moves
//! forwards, and [`Edges`] walks through the openings and closings of many links. [`Gaps`] takes
//! outages out of windows.
//!
//! ```
//! use lightlag_plan::timeline::Timeline;
//! use lightlag_plan::{Contact, NodeId, PlanTime, Rate, Span, Window};
//!
//! let window = Window::new(PlanTime::from_secs(60), PlanTime::from_secs(80));
//! let pass = Contact::new(NodeId(1), NodeId(2), window, Rate::from_bits_per_sec(512_000));
//! let timeline = Timeline::new([Contact { every: Some(Span::from_secs(100)), ..pass }]);
//! let next = timeline.at(PlanTime::from_secs(90)).unwrap();
//! assert_eq!(next.window.start, PlanTime::from_secs(160));
//! ```

mod edges;
mod gaps;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;

use crate::volume::BIT_NANOS;
use crate::{Bytes, Contact, ContactPlan, NodeId, PlanTime, Rate, Span, Window};
pub use edges::{Edge, Edges};
pub use gaps::Gaps;

/// Contacts that may touch but never overlap. Those that repeat are not unrolled.
#[derive(Clone, Debug, Default)]
pub struct Timeline {
    /// Sorted by time.
    once: Vec<Contact>,
    repeating: Vec<Contact>,
    /// Occurrences of `repeating` that overlap these will not happen.
    cancelled: Vec<Window>,
}

impl Timeline {
    /// Contacts that can carry nothing are left out.
    pub fn new(contacts: impl IntoIterator<Item = Contact>) -> Self {
        let mut timeline = Self::default();
        timeline.extend(contacts);
        timeline
    }

    /// A timeline for each direction, as `(from, to)`, that has a contact in `plan`.
    pub fn of_plan(plan: &ContactPlan) -> FxHashMap<(NodeId, NodeId), Self> {
        by_direction(plan.contacts.iter())
    }

    /// Removes the contact, or the one occurrence of a repeating contact, that covers `instant`.
    pub fn cancel(&mut self, instant: PlanTime) {
        self.clear(Window::new(instant, instant + Span::from_nanos(1)));
    }

    /// Removes every occurrence that overlaps `window`.
    pub fn clear(&mut self, window: Window) {
        self.once.retain(|contact| contact.window.overlap(window).is_none());
        if !self.repeating.is_empty() {
            self.cancelled.push(window);
        }
    }

    /// The occurrence that is open at `instant`, or else the next to open.
    #[inline]
    pub fn at(&self, instant: PlanTime) -> Option<Contact> {
        self.find(instant, |_| true)
    }

    /// The same among the contacts that are `wanted`. It is asked once of a repeating contact.
    pub fn find(&self, instant: PlanTime, wanted: impl Fn(&Contact) -> bool) -> Option<Contact> {
        let first = self.once.partition_point(|contact| contact.window.end <= instant);
        let once = self.once[first..].iter().copied().find(&wanted);
        let repeats = self.repeating.iter().filter(|it| wanted(it)).filter_map(|contact| {
            let mut next = contact.occurrence_at(instant)?;
            while let Some(gap) = self.cancelled.iter().find(|it| it.overlap(next.window).is_some())
            {
                next = contact.occurrence_at(gap.end.max(next.window.end))?;
            }
            Some(next)
        });
        repeats.chain(once).min_by_key(|contact| contact.window.start)
    }

    /// The occurrence that is open at `instant`.
    pub fn open_at(&self, instant: PlanTime) -> Option<Contact> {
        self.at(instant).filter(|contact| contact.window.start <= instant)
    }

    /// When the last of `size` bytes has left, if the first leaves at `start` during `contact`.
    ///
    /// Touching contacts leave no gap. The error is the time at which a gap cuts the bytes short.
    #[inline]
    pub fn finish(
        &self,
        contact: &Contact,
        start: PlanTime,
        size: Bytes,
    ) -> Result<PlanTime, PlanTime> {
        let end = start + contact.rate.time_to_send(size);
        if end <= contact.window.end { Ok(end) } else { self.finish_later(*contact, start, size) }
    }

    fn finish_later(
        &self,
        mut contact: Contact,
        mut now: PlanTime,
        size: Bytes,
    ) -> Result<PlanTime, PlanTime> {
        let mut left = u128::from(size.0) * u128::from(BIT_NANOS);
        loop {
            let rate = u128::from(contact.rate.bits_per_sec().max(1));
            let room = rate * (contact.window.end - now).nanos().max(0) as u128;
            if left <= room {
                return Ok(now + Span::from_nanos(left.div_ceil(rate) as i64));
            }
            left -= room;
            now = contact.window.end;
            contact = self.open_at(now).ok_or(now)?;
        }
    }
}

impl Extend<Contact> for Timeline {
    fn extend<I: IntoIterator<Item = Contact>>(&mut self, contacts: I) {
        for contact in contacts {
            if contact.rate.bits_per_sec() > 0 && !contact.window.is_empty() {
                if contact.every.is_some() { &mut self.repeating } else { &mut self.once }
                    .push(contact);
            }
        }
        self.once.sort_by_key(|contact| contact.window.start);
    }
}

fn by_direction<'a>(
    contacts: impl Iterator<Item = &'a Contact>,
) -> FxHashMap<(NodeId, NodeId), Timeline> {
    let mut all = FxHashMap::<_, Vec<_>>::default();
    contacts.for_each(|contact| all.entry((contact.from, contact.to)).or_default().push(*contact));
    all.into_iter().map(|(ends, contacts)| (ends, Timeline::new(contacts))).collect()
}

/// A place on a [`Timeline`] that only moves forwards, and searches only when a contact has ended.
#[derive(Clone, Debug)]
pub struct Cursor {
    timeline: Timeline,
    /// The occurrence that was open or next when last asked.
    current: Option<Contact>,
}

impl Cursor {
    /// A cursor before the first of `contacts`.
    pub fn new(contacts: impl IntoIterator<Item = Contact>) -> Self {
        let timeline = Timeline::new(contacts);
        Self { current: timeline.at(PlanTime::from_nanos(i64::MIN)), timeline }
    }

    /// The occurrence that is open at `now`, or else the next to open.
    #[inline]
    pub fn at(&mut self, now: PlanTime) -> Option<Contact> {
        if self.current?.window.end <= now {
            self.current = self.timeline.at(now);
        }
        self.current
    }

    /// The occurrence that is open at `now`.
    #[inline]
    pub fn open_at(&mut self, now: PlanTime) -> Option<Contact> {
        self.at(now).filter(|contact| contact.window.start <= now)
    }

    /// The longest light time of any contact, past or to come.
    pub fn longest_delay(&self) -> Span {
        self.contacts().map(|contact| contact.delay).max().unwrap_or_default()
    }

    /// The highest rate of any contact, past or to come.
    pub fn highest_rate(&self) -> Rate {
        self.contacts().map(|contact| contact.rate).max().unwrap_or_default()
    }

    fn contacts(&self) -> impl Iterator<Item = &Contact> {
        self.timeline.once.iter().chain(&self.timeline.repeating)
    }
}
