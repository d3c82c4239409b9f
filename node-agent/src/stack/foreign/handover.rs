//! Tells whose fault it is that payloads wait: the adapter's, or the stack's.
//!
//! Each call into the stack costs the adapter a process or a connection. Whatever a call takes
//! beyond that is the stack's. All other time, for as long as payloads wait, is the testbed's.

use lightlag_event::{DelayCause, Event};
use lightlag_plan::{NodeId, PlanTime, Span, Window};

use crate::clock::Clock;
use crate::delay::Stretch;

/// The account of one stretch in which payloads were waiting.
#[derive(Default)]
pub struct Handover {
    /// When the first of them was due.
    since: Option<PlanTime>,
    payloads: i64,
    stack: Span,
    /// The instant from which the call that is under way counts against the stack.
    overdue: Option<PlanTime>,
}

impl Handover {
    /// The adapter turns to a payload that was due at `due`.
    pub fn take(&mut self, due: PlanTime) {
        self.since.get_or_insert(due);
        self.payloads += 1;
    }

    /// A call begins, whose cost to the adapter lasts until `overdue` at most.
    pub fn call(&mut self, overdue: PlanTime) {
        self.overdue = self.since.and(Some(overdue));
    }

    pub fn returned(&mut self, now: PlanTime) {
        self.stack = self.stack + self.overdue.take().map_or(Span::ZERO, |at| now.max(at) - at);
    }

    /// Closes the account, also in the middle of a call that may never return.
    pub fn finish(&mut self, now: PlanTime, clock: &Clock, node: NodeId) -> Option<Event> {
        self.returned(now);
        let Self { since, payloads, stack, .. } = std::mem::take(self);
        let window = Window::new(since?, now);
        let cause = DelayCause::Handover { stack: Span::from_nanos(stack.nanos() / payloads) };
        Stretch { window, lost: window.length() - stack }.report(clock, node, cause)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use lightlag_event::Happening;

    use super::*;
    use crate::clock::WallTime;

    #[test]
    fn a_call_that_never_returns_is_the_stacks_and_the_quick_ones_are_ours() {
        let (at, start) = (PlanTime::from_millis, PlanTime::ZERO);
        let clock =
            Clock { epoch: WallTime(0), epoch_unix: Duration::ZERO, start, time_scale: 1.0 };
        let mut account = Handover::default();
        account.take(at(100));
        account.call(at(125));
        account.returned(at(110));
        account.take(at(100));
        account.call(at(130));
        let event = account.finish(at(1130), &clock, NodeId(1)).unwrap();
        let Happening::TestbedDelay(delay) = event.what else { panic!("{event:?}") };
        assert_eq!((delay.since, delay.lost), (at(100), Span::from_millis(30)));
        assert_eq!(delay.cause, DelayCause::Handover { stack: Span::from_millis(500) });
        assert_eq!(account.finish(at(2000), &clock, NodeId(1)), None);
    }
}
