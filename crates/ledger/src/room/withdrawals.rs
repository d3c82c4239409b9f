//! How much of a queue was never sent.

use lightlag_plan::{Bytes, PlanTime, Window};

/// Running totals of the bytes that joined the queue, and of those that left it again.
pub struct Withdrawals([Vec<(PlanTime, Bytes)>; 2]);

impl Withdrawals {
    pub fn new(stays: &[(Window, Bytes)]) -> Self {
        Self([|it: Window| it.start, |it: Window| it.end].map(|edge| {
            let mut totals: Vec<_> = stays.iter().map(|&(stay, size)| (edge(stay), size)).collect();
            totals.sort_unstable();
            for next in 1..totals.len() {
                totals[next].1 = totals[next].1 + totals[next - 1].1;
            }
            totals
        }))
    }

    /// The bytes that were in the queue at `instant`, or joined or left it just then.
    pub fn queued_at(&self, instant: PlanTime) -> Bytes {
        let total = |totals: &[(PlanTime, Bytes)], count: usize| {
            totals[..count].last().map_or(Bytes::ZERO, |it| it.1)
        };
        let [joined, left] = &self.0;
        total(joined, joined.partition_point(|it| it.0 <= instant))
            - total(left, left.partition_point(|it| it.0 < instant))
    }
}
