//! When a link carried bundles, in bounded memory.

use std::cell::Cell;

use lightlag_plan::{Bytes, PlanTime, Rate, Span, Window};
use lightlag_scenario::Link;

use crate::level::Level;
use crate::network::Network;

/// Transfers that began close together.
#[derive(Clone, Copy, Debug)]
struct Burst {
    first: PlanTime,
    last: PlanTime,
    /// The bytes of this burst and of all before it.
    total: Bytes,
}

/// Exact until it has `limit` entries. After that it grows coarser, and errs towards busy.
#[derive(Clone, Debug)]
pub struct Load {
    bursts: Vec<Burst>,
    grain: Span,
    limit: usize,
    /// Where the last question began and ended. The next bundle's is nearly the same.
    found: [Cell<usize>; 2],
}

impl Load {
    pub fn new(limit: usize) -> Self {
        Self { bursts: Vec::new(), grain: Span::ZERO, limit, found: Default::default() }
    }

    pub fn add(&mut self, at: PlanTime, size: Bytes) {
        self.append(Burst { first: at, last: at, total: self.before(self.bursts.len()) + size });
        while self.bursts.len() > self.limit {
            self.grain = (self.grain * 2).max(Span::from_nanos(1_000));
            for burst in std::mem::take(&mut self.bursts) {
                self.append(burst);
            }
        }
    }

    /// The bytes that began to leave within `window`, or that at `rate` were still leaving then.
    pub fn within(&self, window: Window, rate: Rate) -> Bytes {
        let first = self.search(&self.found[0], |burst| burst.last < window.start);
        let end = self.search(&self.found[1], |burst| burst.first < window.end).max(first);
        let unfinished = first.checked_sub(1).map_or(Bytes::ZERO, |previous| {
            let size = self.before(first) - self.before(previous);
            size - rate.volume(window.start - self.bursts[previous].last)
        });
        self.before(end) - self.before(first) + unfinished
    }

    /// Bits a second. Only a transfer's start is known, so it is taken to go at the link's rate.
    pub fn throughput(&self, network: &Network, link: &Link) -> Level {
        let (mut level, mut free) = (Level::new(network.scenario.window.start), PlanTime::ZERO);
        for (index, burst) in self.bursts.iter().enumerate() {
            let Some(contact) = network.actual.between(link.from, link.to, burst.first).next()
            else {
                continue;
            };
            let (start, size) = (burst.first.max(free), burst.total - self.before(index));
            let end = (start + contact.rate.time_to_send(size)).max(burst.last);
            free = end.min(contact.window.end.max(burst.last));
            level.add(Window::new(start, free), size.0 as f64 * 8.0 / (end - start).secs_f64());
        }
        level
    }

    /// How many bursts are `earlier`.
    fn search(&self, found: &Cell<usize>, earlier: impl Fn(&Burst) -> bool) -> usize {
        const NEARBY: usize = 4;
        let start = found.get().saturating_sub(1);
        let nearby = self.bursts.get(start..self.bursts.len().min(start + NEARBY));
        found.set(match nearby.and_then(|nearby| nearby.iter().position(|it| !earlier(it))) {
            Some(offset) if offset > 0 || start == 0 => start + offset,
            _ => self.bursts.partition_point(earlier),
        });
        found.get()
    }

    fn append(&mut self, next: Burst) {
        match self.bursts.last_mut() {
            Some(burst) if next.first <= burst.last || next.last - burst.first <= self.grain => {
                burst.last = burst.last.max(next.last);
                burst.total = next.total;
            }
            _ => self.bursts.push(next),
        }
    }

    fn before(&self, index: usize) -> Bytes {
        index.checked_sub(1).map_or(Bytes::ZERO, |previous| self.bursts[previous].total)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATE: Rate = Rate::from_bits_per_sec(800);

    fn seconds(start: i64, end: i64) -> Window {
        Window::new(PlanTime::from_secs(start), PlanTime::from_secs(end))
    }

    #[test]
    fn a_transfer_under_way_counts_for_what_is_left_of_it() {
        let mut load = Load::new(8);
        load.add(PlanTime::from_secs(10), Bytes(500));
        assert_eq!(load.within(seconds(0, 10), RATE), Bytes(0));
        assert_eq!(load.within(seconds(10, 11), RATE), Bytes(500));
        assert_eq!(load.within(seconds(13, 20), RATE), Bytes(200));
        assert_eq!(load.within(seconds(15, 20), RATE), Bytes(0));
    }

    #[test]
    fn a_long_run_stays_bounded_and_never_seems_idler_than_it_was() {
        let mut load = Load::new(64);
        (0..10_000).for_each(|second| load.add(PlanTime::from_secs(second), Bytes(1)));
        assert!(load.bursts.len() <= 64);
        assert_eq!(load.within(Window::ALWAYS, RATE), Bytes(10_000));
        assert!((3_000..4_000).contains(&load.within(seconds(2_000, 5_000), RATE).0));
    }
}
