//! A set of windows that can be measured over any stretch without walking through it.

use lightlag_plan::timeline::Gaps;
use lightlag_plan::{PlanTime, Span, Window};

/// Windows in order and apart, each with the length of those before it.
#[derive(Debug, Default)]
pub struct Cover(Vec<(Window, Span)>);

impl FromIterator<Window> for Cover {
    fn from_iter<I: IntoIterator<Item = Window>>(windows: I) -> Self {
        let joined: Gaps = windows.into_iter().collect();
        let windows = joined.after(PlanTime::from_nanos(i64::MIN)).iter();
        let measured = windows.scan(Span::ZERO, |sum, &window| {
            Some((window, std::mem::replace(sum, *sum + window.length())))
        });
        Self(measured.collect())
    }
}

impl Cover {
    /// How much of `window` it covers.
    #[inline]
    pub fn within(&self, window: Window) -> Span {
        (self.before(window.end) - self.before(window.start)).max(Span::ZERO)
    }

    /// The windows that overlap `window`, whole.
    #[inline]
    pub fn overlapping(&self, window: Window) -> impl Iterator<Item = Window> {
        let first = self.0.partition_point(|(it, _)| it.end <= window.start);
        self.0[first..].iter().map(|(it, _)| *it).take_while(move |it| it.start < window.end)
    }

    #[inline]
    pub fn first(&self, window: Window) -> Option<Window> {
        self.overlapping(window).next()
    }

    /// The last window that has ended by `instant`.
    pub fn last_before(&self, instant: PlanTime) -> Option<Window> {
        self.0[..self.0.partition_point(|(it, _)| it.end <= instant)].last().map(|(it, _)| *it)
    }

    /// The instant from which on `need` of its time lies behind, counting from `start`.
    pub fn advance(&self, start: PlanTime, need: Span) -> PlanTime {
        let target = self.before(start) + need;
        let index = self.0.partition_point(|(it, before)| *before + it.length() <= target);
        let reached = self.0.get(index).map(|(it, before)| it.start + (target - *before));
        reached.map_or(PlanTime::NEVER, |at| at.max(start))
    }

    #[inline]
    fn before(&self, instant: PlanTime) -> Span {
        let begun = &self.0[..self.0.partition_point(|(it, _)| it.start < instant)];
        begun.last().map_or(Span::ZERO, |(it, before)| *before + (instant.min(it.end) - it.start))
    }
}
