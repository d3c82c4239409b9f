//! Divides a wait for a link by what the link was doing.

use lightlag_plan::{PlanTime, Span, Window};

use super::ahead_of_it;
use crate::account::Stop;
use crate::case::Case;
use crate::cause::{Cause, Times};
use crate::room::{Contacts, Links, View};
use crate::usage::Traffic;

#[derive(Clone, Copy)]
pub struct Wait {
    pub link: usize,
    /// The start of the first contact that had room for the bundle. Earlier scraps were no use.
    pub usable_from: PlanTime,
    /// What its own other fragments took of the link.
    pub fragments: Span,
    /// The cause of time in which the link had room.
    pub idle: Cause,
    /// Another link, whose failure left the bundle waiting for this one.
    pub failed: Option<usize>,
}

impl Wait {
    pub fn plain(link: usize) -> Self {
        let usable_from = PlanTime::from_nanos(i64::MIN);
        Self { link, usable_from, fragments: Span::ZERO, idle: Cause::Idle, failed: None }
    }

    /// The wait at `stop` for `link`.
    #[inline]
    pub fn at(links: Links, case: &Case, stop: &Stop, link: usize) -> Self {
        let taken = stop.sent_to().and(links.contacts(link).near(stop.left));
        let mut usable_from = taken.map_or(stop.left, |it| it.window.start.min(stop.left));
        if links.contacts(link).usable.first(Window::new(stop.arrived, usable_from)).is_some() {
            let view = View::real(Contacts::Usable, case.submission.priority);
            let first = links.cross(link, view, case.leaving(stop), stop.arrived, stop.ended);
            usable_from = first.map_or(usable_from, |leg| leg.contact.start.min(usable_from));
        }
        let fragments = ahead_of_it(links, stop, link).unwrap_or_default();
        Self { usable_from, fragments, ..Self::plain(link) }
    }

    /// The parts add up to the length of `window`.
    #[inline]
    pub fn times(&self, links: Links, window: Window) -> Times {
        let (contacts, usage) = (links.contacts(self.link), &links.context.gauges.usage[self.link]);
        let (open, mut times) = (contacts.open.within(window), Times::default());
        let closed = window.length() - open;
        times[Cause::Outage] =
            self.failed.map_or_else(|| contacts.outage.within(window).min(closed), |_| closed);
        times[Cause::NoContact] = closed - times[Cause::Outage];
        if open == Span::ZERO {
            return times;
        }
        let bundles = usage.busy(Traffic::ALL, window);
        let busy = (bundles + links.other_traffic(self.link, window)).min(open);
        times[Cause::Reassembly] = self.fragments.min(busy);
        times[Cause::Queue] = busy - times[Cause::Reassembly];
        let usable = Window::new(window.start.max(self.usable_from), window.end);
        let room = self.room(links, Traffic::ALL, usable).min(open - busy);
        times[Cause::Repair] = contacts.setup.within(usable).min(open - busy - room);
        times[Cause::NoContact] =
            times[Cause::NoContact] + (open - busy - room - times[Cause::Repair]);
        times[self.idle] = times[self.idle] + room;
        times
    }

    /// The time in `window` that was of use to the bundle, and that `traffic` did not take.
    #[inline]
    pub fn room(&self, links: Links, traffic: Traffic, window: Window) -> Span {
        let window = Window::new(window.start.max(self.usable_from), window.end);
        let (contacts, usage) = (links.contacts(self.link), &links.context.gauges.usage[self.link]);
        let taken = usage.busy(traffic, window) + links.other_traffic(self.link, window);
        (contacts.usable.within(window) - contacts.setup.within(window) - taken).max(Span::ZERO)
    }
}
