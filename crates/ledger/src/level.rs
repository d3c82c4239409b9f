//! A quantity over time, in a bounded number of slices.

use lightlag_plan::{PlanTime, Span, Window};
use lightlag_report::Series;

const SLICES: usize = 512;

/// The slices double in length as the run grows, so one that ends early is still seen in detail.
#[derive(Clone, Debug)]
pub struct Level {
    start: PlanTime,
    slice_ns: f64,
    /// From each slice's mean to the next. Empty until something is added.
    changes: Vec<f64>,
}

impl Level {
    pub fn new(start: PlanTime) -> Self {
        Self { start, slice_ns: 1e5, changes: Vec::new() }
    }

    #[inline]
    pub fn add(&mut self, during: Window, amount: f64) {
        if during.is_empty() {
            return;
        }
        self.changes.resize(SLICES + 2, 0.0);
        while self.position(during.end) > SLICES as f64 {
            self.coarsen();
        }
        self.change(during.start, amount);
        self.change(during.end, -amount);
    }

    pub fn series(&self) -> Series {
        let means = self.means().map(|mean| mean.round() as u64).collect();
        Series { slice: self.slice_ns / 1e9, means }
    }

    /// The start of the first slice whose mean is at least `amount`.
    pub fn first_reaching(&self, amount: f64) -> Option<PlanTime> {
        let slice = self.means().position(|mean| mean >= amount)?;
        Some(self.start + Span::from_nanos((slice as f64 * self.slice_ns) as i64))
    }

    /// The mean in each slice.
    fn means(&self) -> impl Iterator<Item = f64> {
        self.changes.iter().take(SLICES).scan(0.0, |level, change| {
            *level += change;
            Some(level.max(0.0))
        })
    }

    fn position(&self, at: PlanTime) -> f64 {
        ((at - self.start).nanos() as f64 / self.slice_ns).max(0.0)
    }

    fn change(&mut self, at: PlanTime, by: f64) {
        let position = self.position(at);
        let slice = position as usize;
        let late = by * (position - slice as f64);
        self.changes[slice] += by - late;
        self.changes[slice + 1] += late;
    }

    #[cold]
    fn coarsen(&mut self) {
        let means: Vec<_> = self.means().collect();
        self.changes.fill(0.0);
        for (slice, pair) in means.chunks(2).enumerate() {
            let mean = pair.iter().sum::<f64>() / 2.0;
            self.changes[slice] += mean;
            self.changes[slice + 1] -= mean;
        }
        self.slice_ns *= 2.0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growing_coarser_keeps_the_area_and_its_place() {
        let mut level = Level::new(PlanTime::ZERO);
        for (start, end, amount) in [(1, 3, 50.0), (900, 1000, 2.0)] {
            level.add(Window::new(PlanTime::from_secs(start), PlanTime::from_secs(end)), amount);
        }
        let slice_s = level.series().slice;
        let area =
            |until_s: f64| level.means().take((until_s / slice_s) as usize).sum::<f64>() * slice_s;
        assert!((area(500.0) - 100.0).abs() < 1e-6);
        assert!((area(2000.0) - 300.0).abs() < 1e-6);
    }
}
