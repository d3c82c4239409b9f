//! What one link carried and when, in bounded memory.

use lightlag_event::{LinkCounters, PacketDrop, Priority};
use lightlag_plan::{Bytes, Contact, PlanTime, Rate, Span, Window};

use crate::counter::Counter;

/// A set of priorities.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Traffic(u8);

impl Traffic {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(0b111);
    /// How many sets there are.
    pub const SETS: usize = 8;

    pub fn only(priority: Priority) -> Self {
        Self(1 << priority as u8)
    }

    pub fn at_least(priority: Priority) -> Self {
        Self(Self::ALL.0 << priority as u8 & Self::ALL.0)
    }

    pub fn without(self, priority: Priority) -> Self {
        Self(self.0 & !Self::only(priority).0)
    }

    pub fn others(self) -> Self {
        Self(!self.0 & Self::ALL.0)
    }

    pub fn number(self) -> usize {
        self.0.into()
    }

    #[inline]
    fn of(self, nanos: [i64; 3]) -> impl Iterator<Item = i64> {
        (0..3).map(move |priority| nanos[priority] * i64::from(self.0 >> priority & 1))
    }
}

/// The time spent sending each priority up to `at`. It grows evenly from one point to the next.
#[derive(Clone, Copy, Debug)]
struct Point {
    at: PlanTime,
    busy: [i64; 3],
}

impl Point {
    #[inline]
    fn busy(&self, traffic: Traffic) -> Span {
        Span::from_nanos(traffic.of(self.busy).sum())
    }
}

/// Exact until it has `limit` points. After that its times may be off by its `grain`.
#[derive(Clone, Debug)]
pub struct Usage {
    points: Vec<Point>,
    limit: usize,
    pub grain: Span,
    /// The longest transfer of each priority.
    longest: [i64; 3],
    largest: Bytes,
    /// The bytes of transfers that the link's counters have yet to show.
    expected: Bytes,
    sampled: PlanTime,
    /// Bytes beyond what the transfers should take: reports, repairs and other people's packets.
    pub other_bytes: Counter,
    /// Packets lost to `loss` and `ber`.
    pub lost: Counter,
    /// Packets sent outside a contact, or into a full queue.
    pub refused: Counter,
    /// Bundles that were queued for the link and never sent: for how long, and their bytes.
    pub withdrawn: Vec<(Window, Bytes)>,
}

impl Usage {
    pub fn new(start: PlanTime, limit: usize) -> Self {
        Self {
            points: vec![Point { at: start, busy: [0; 3] }],
            limit,
            grain: Span::ZERO,
            longest: [0; 3],
            largest: Bytes::ZERO,
            expected: Bytes::ZERO,
            sampled: start,
            other_bytes: Counter::default(),
            lost: Counter::default(),
            refused: Counter::default(),
            withdrawn: Vec::new(),
        }
    }

    /// When the transfers so far will have left.
    pub fn busy_until(&self) -> PlanTime {
        self.last().at
    }

    /// A transfer of `size` began at `at`. It follows those under way, and stops by `closes`.
    pub fn transfer(
        &mut self,
        at: PlanTime,
        size: Bytes,
        priority: Priority,
        contact: &Contact,
        closes: PlanTime,
    ) {
        let start = at.max(contact.window.start).max(self.busy_until());
        let whole = start + contact.rate.time_to_send(size);
        let end = whole.min(closes.max(start));
        let size = if end < whole { contact.rate.volume(end - start) } else { size };
        self.occupy(Window::new(start, end), priority);
        let longest = &mut self.longest[priority as usize];
        *longest = (end - start).nanos().max(*longest);
        self.expected += size;
        self.largest = self.largest.max(size);
    }

    /// Counts as busy as much of `window` as comes after the transfers so far.
    pub fn occupy(&mut self, window: Window, priority: Priority) {
        let Point { at, mut busy } = *self.last();
        let start = window.start.max(at);
        if start < window.end {
            self.append(Point { at: start, busy });
            busy[priority as usize] += (window.end - start).nanos();
            self.append(Point { at: window.end, busy });
        }
        while self.points.len() > self.limit {
            self.grain = (self.grain * 2).max(Span::from_nanos(1_000));
            for point in self.points.split_off(1) {
                self.append(point);
            }
        }
    }

    /// Sets what the link counted since `before` against the transfers that began meanwhile.
    pub fn sample(
        &mut self,
        at: PlanTime,
        rate: Option<Rate>,
        before: &LinkCounters,
        now: &LinkCounters,
    ) {
        let during = Window::new(self.sampled.min(at), at);
        self.sampled = self.sampled.max(at);
        let sent = now.sent_bytes - before.sent_bytes;
        // A simulation counts packets as they begin to leave.
        let other = sent - self.expected;
        let leaving = rate.map_or(Span::ZERO, |rate| rate.time_to_send(other));
        self.other_bytes.add(Window::new(during.start, at + leaving), other.0);
        // What is still leaving shows in the next sample. More than that is an overestimate.
        self.expected = (self.expected - sent).min(self.largest);
        let drops = |reasons: &[PacketDrop]| {
            let count = |counters: &LinkCounters| {
                let counts = reasons.iter().filter_map(|reason| counters.drops.get(reason));
                counts.copied().fold(0, u64::saturating_add)
            };
            count(now).saturating_sub(count(before))
        };
        self.lost.add(during, drops(&[PacketDrop::Loss, PacketDrop::BitError]));
        let refusals = [PacketDrop::NoContact, PacketDrop::QueueFull, PacketDrop::ContactEnded];
        self.refused.add(during, drops(&refusals));
    }

    pub fn longest(&self, traffic: Traffic) -> Span {
        Span::from_nanos(traffic.of(self.longest).max().unwrap_or(0))
    }

    /// How much of `window` the link spent sending `traffic`.
    #[inline]
    pub fn busy(&self, traffic: Traffic, window: Window) -> Span {
        if traffic == Traffic::NONE || window.is_empty() {
            return Span::ZERO;
        }
        self.busy_by(traffic, window.end) - self.busy_by(traffic, window.start)
    }

    /// When the link has had `need` of time without `traffic`, counting from `start`.
    #[inline]
    pub fn advance(&self, traffic: Traffic, start: PlanTime, need: Span) -> PlanTime {
        if traffic == Traffic::NONE {
            return start + need;
        }
        let target = start - self.busy_by(traffic, start) + need;
        let free = |point: &Point| point.at - point.busy(traffic);
        let next = self.points.partition_point(|point| free(point) < target);
        let Some(before) = next.checked_sub(1).map(|index| &self.points[index]) else {
            return target.max(start);
        };
        let rest = target - free(before);
        let taken = self
            .points
            .get(next)
            .map_or(rest, |after| share(after.at - before.at, rest, free(after) - free(before)));
        (before.at + taken).max(start)
    }

    /// The first instant from `start` on at which the link is not sending `traffic`.
    #[inline]
    pub fn first_free(&self, traffic: Traffic, start: PlanTime) -> PlanTime {
        let instant = Span::from_nanos(1);
        (self.advance(traffic, start, instant) - instant).max(start)
    }

    /// The stretches in which it sent, each with the share of it that was busy.
    pub fn stretches(&self) -> impl Iterator<Item = (Window, f64)> {
        let stretches = self.points.windows(2).map(|pair| {
            let window = Window::new(pair[0].at, pair[1].at);
            let busy = pair[1].busy(Traffic::ALL) - pair[0].busy(Traffic::ALL);
            (window, busy.secs_f64() / window.length().secs_f64())
        });
        stretches.filter(|(_, busy)| *busy > 0.0)
    }

    #[inline]
    fn busy_by(&self, traffic: Traffic, at: PlanTime) -> Span {
        let next = self.points.partition_point(|point| point.at <= at);
        let before = &self.points[next.saturating_sub(1)];
        let since = self.points.get(next).filter(|_| next > 0).map_or(Span::ZERO, |after| {
            share(after.busy(traffic) - before.busy(traffic), at - before.at, after.at - before.at)
        });
        before.busy(traffic) + since
    }

    fn last(&self) -> &Point {
        &self.points[self.points.len() - 1]
    }

    /// Drops the point before, if all but a grain of the joined stretch is idle or one priority's.
    fn append(&mut self, point: Point) {
        if point.at <= self.busy_until() {
            return;
        }
        if let [.., from, _] = self.points[..] {
            let length = (point.at - from.at).nanos();
            let busy: [i64; 3] = std::array::from_fn(|it| point.busy[it] - from.busy[it]);
            let most = busy.into_iter().fold(length - busy.iter().sum::<i64>(), i64::max);
            if length - most <= self.grain.nanos() {
                self.points.pop();
            }
        }
        self.points.push(point);
    }
}

/// `total` times `part / whole`.
#[inline]
fn share(total: Span, part: Span, whole: Span) -> Span {
    if total == whole || total == Span::ZERO {
        return part.min(total);
    }
    let scaled = i128::from(total.nanos()) * i128::from(part.nanos());
    Span::from_nanos((scaled / i128::from(whole.nanos().max(1))) as i64)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn seconds(start: usize, end: usize) -> Window {
        Window::new(PlanTime::from_secs(start as i64), PlanTime::from_secs(end as i64))
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn busy_time_is_that_of_an_array_to_within_two_grains(
            slots in prop::collection::vec(prop::option::of(0..3usize), 60),
            (limit, lowest, start, length) in (8..200usize, 0..3usize, 0..30usize, 1..30usize),
        ) {
            let mut usage = Usage::new(PlanTime::ZERO, limit);
            for (second, slot) in slots.iter().enumerate() {
                slot.iter().for_each(|&it| usage.occupy(seconds(second, second + 1), Priority::ALL[it]));
            }
            prop_assert!(usage.points.len() <= limit);
            let (traffic, window) = (Traffic::at_least(Priority::ALL[lowest]), seconds(start, start + length));
            let busy = slots[start..start + length].iter().filter(|it| **it >= Some(lowest)).count();
            let busy = Span::from_secs(busy as i64);
            prop_assert!((usage.busy(traffic, window) - busy).nanos().abs() <= 2 * usage.grain.nanos());
            if usage.grain == Span::ZERO && slots[start + length - 1] < Some(lowest) {
                prop_assert_eq!(usage.advance(traffic, window.start, window.length() - busy), window.end);
            }
        }
    }
}
