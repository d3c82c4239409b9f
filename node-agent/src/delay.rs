//! Measures how long the testbed holds a node up, so that no stack is blamed for that.

use std::time::Duration;

use lightlag_event::{DelayCause, Event, Happening, TestbedDelay};
use lightlag_plan::{NodeId, PlanTime, Span, Window};

use crate::clock::Clock;

/// Every step of a real process takes time. Shorter delays, in wall time, are not reported.
const NOTABLE: Duration = Duration::from_millis(1);

/// A stretch of unbroken activity, and the part of it that the testbed lost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stretch {
    pub window: Window,
    pub lost: Span,
}

impl Stretch {
    /// One that was lost from start to end.
    pub fn wholly_lost(since: PlanTime, until: PlanTime) -> Self {
        Self { window: Window::new(since, until), lost: until - since }
    }

    /// Its event, if it is notable. Nothing is lost before the run starts.
    pub fn report(self, clock: &Clock, node: NodeId, cause: DelayCause) -> Option<Event> {
        let since = self.window.start.max(clock.start);
        let lost = self.lost.min(self.window.end - since);
        let delay = || Box::new(TestbedDelay { node, cause, since, lost });
        (lost >= clock.plan_span(NOTABLE))
            .then(|| Event::new(self.window.end, Happening::TestbedDelay(delay())))
    }
}

/// Joins stretches that follow each other.
#[derive(Default)]
pub struct Meter(Option<Stretch>);

impl Meter {
    /// Gives the stretch before `next`, if more than `gap` lies between them.
    pub fn add(&mut self, next: Stretch, gap: Span) -> Option<Stretch> {
        let Some(open) = self.0.as_mut().filter(|it| next.window.start <= it.window.end + gap)
        else {
            return self.0.replace(next);
        };
        open.window.start = open.window.start.min(next.window.start);
        open.window.end = open.window.end.max(next.window.end);
        open.lost = (open.lost + next.lost).min(open.window.length());
        None
    }

    /// When the open stretch ends.
    pub fn end(&self) -> Option<PlanTime> {
        self.0.map(|open| open.window.end)
    }

    pub fn finish(&mut self) -> Option<Stretch> {
        self.0.take()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clock::WallTime;

    fn lost(since: i64, until: i64) -> Stretch {
        Stretch::wholly_lost(PlanTime::from_millis(since), PlanTime::from_millis(until))
    }

    #[test]
    fn stretches_are_joined_up_to_the_gap_and_lose_no_time_twice() {
        let (mut meter, gap) = (Meter::default(), Span::from_millis(2));
        assert_eq!([lost(0, 5), lost(1, 6), lost(8, 9)].map(|it| meter.add(it, gap)), [None; 3]);
        let joined = Stretch { lost: Span::from_millis(7), ..lost(0, 9) };
        assert_eq!(meter.add(lost(12, 13), gap), Some(joined));
        assert_eq!([meter.finish(), meter.finish()], [Some(lost(12, 13)), None]);
    }

    #[test]
    fn only_a_wall_millisecond_within_the_run_is_reported() {
        let (epoch, start) = (WallTime(0), PlanTime::ZERO);
        let clock = Clock { epoch, epoch_unix: Duration::ZERO, start, time_scale: 10.0 };
        let is_reported = |it: Stretch| it.report(&clock, NodeId(1), DelayCause::Stalled).is_some();
        assert_eq!([lost(0, 9), lost(-50, 9), lost(0, 10)].map(is_reported), [false, false, true]);
    }
}
