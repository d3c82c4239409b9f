//! Measures the time for which a built-in node was too slow for one of its links.

use std::time::Duration;

use lightlag_convergence::LinkUse;
use lightlag_event::{DelayCause, Event};
use lightlag_plan::{Contact, PlanTime, Span, Window};
use lightlag_scenario::{Link, Protocol};

use crate::clock::Clock;
use crate::delay::{Meter, Stretch};

/// A link that is idle for longer than this, in wall time, had nothing to send.
const PAUSE: Duration = Duration::from_millis(2);
/// A node that gives a TCP link less than one part in so many of its time is not what limits it.
const TCP_PARTS: i64 = 10;

/// It reports once for each busy period, since a delay passes on to all that follows within one.
pub struct Starvation {
    link: Link,
    meter: Meter,
    counted: LinkUse,
    pub events: Vec<Event>,
}

impl Starvation {
    pub fn new(link: Link) -> Self {
        Self { link, meter: Meter::default(), counted: LinkUse::default(), events: Vec::new() }
    }

    /// A round of sending datagrams began at `now`, and left the pacer's totals at `usage`.
    pub fn paced(&mut self, clock: &Clock, now: PlanTime, usage: LinkUse) {
        let before = std::mem::replace(&mut self.counted, usage);
        if usage != before {
            let (lost, busy) = (usage.starved - before.starved, usage.busy - before.busy);
            let free = self.meter.end().map_or(now, |end| (end + lost).max(now));
            let stretch = Stretch { window: Window::new(now - lost, free + busy), lost };
            let over = self.meter.add(stretch, clock.plan_span(PAUSE));
            self.report(clock, over);
        }
    }

    /// The node has worked on its TCP connections since `began`. The kernel paces those, so all
    /// that is known is that the link may have waited for that work.
    pub fn streamed(&mut self, clock: &Clock, began: PlanTime, carrier: Option<Contact>) {
        let round_trip = carrier.map_or(Span::ZERO, |contact| contact.delay * 2);
        let work = Stretch::wholly_lost(began, clock.now());
        let over = self.meter.add(work, round_trip + clock.plan_span(PAUSE));
        self.report(clock, over);
    }

    pub fn finish(&mut self, clock: &Clock) {
        let last = self.meter.finish();
        self.report(clock, last);
    }

    fn report(&mut self, clock: &Clock, stretch: Option<Stretch>) {
        let (Link { from, to, protocol, .. }, Some(stretch)) = (self.link, stretch) else { return };
        let report = |(from, to)| stretch.report(clock, from, DelayCause::Starved { to });
        if protocol != Protocol::Tcp {
            self.events.extend(report((from, to)));
        } else if stretch.lost * TCP_PARTS > stretch.window.length() {
            // A slow reader holds its neighbour back, through TCP's window.
            self.events.extend([(from, to), (to, from)].into_iter().filter_map(report));
        }
    }
}
