//! The most that the testbed's delays can have done to one bundle.
//!
//! A delay is carried along the bundle's stops. It shrinks wherever the bundle had to wait anyway,
//! and it may cost the bundle a contact, after which nothing is known of what would have happened.

use lightlag_event::Discard;
use lightlag_plan::{Contact, PlanTime, Span, Window};

use super::delays::{Loss, Source};
use crate::account::{Exit, Reason, Stop};
use crate::case::{Case, transfer};
use crate::gauges::Context;
use crate::network::as_sent;
use crate::room::{Contacts, Links};
use crate::usage::Traffic;

/// Delays are seen only in part. They are taken to explain up to so many times their length of a
/// link's idle time. A link that was idle for longer than that was left so by its stack.
const UNSEEN: i64 = 4;
/// The model of a link's use is right to one part in so many.
const MODEL_PARTS: i64 = 100;

#[derive(Clone, Copy, Debug)]
pub struct Impact {
    /// How much earlier it could have got as far as it did, by the same contacts.
    pub delay: Span,
    pub missed: Option<Missed>,
    /// The source that did most.
    pub source: Source,
}

/// A chance to go on, which the bundle may have had on a perfect testbed.
#[derive(Clone, Copy, Debug)]
pub struct Missed {
    pub loss: Loss,
    /// The stretch in which the chance lay. Bundles that missed the same one share its room.
    pub window: Window,
    /// The bundle could have had its `need` if the others had taken less than `room`.
    pub need: Span,
    pub room: Span,
    /// The length of the contact, as far as it lies in the run. Zero if none was missed.
    pub contact: Span,
}

struct Trace<'a> {
    links: Links<'a>,
    case: &'a Case<'a>,
    delay: Span,
    worst: Option<Loss>,
    /// How much longer its crossings took than they should have, where that is known.
    overdue: Span,
}

impl Impact {
    /// `None` if no delay touched the bundle.
    pub fn of(links: Links, case: &Case) -> Option<Self> {
        let (record, slack) = (&case.record, links.context.gauges.slack(links.context.network));
        let has_suffered = record.best <= case.until
            && record.delivered().is_none_or(|at| at > record.best + slack);
        let mut trace = Trace { links, case, delay: Span::ZERO, worst: None, overdue: Span::ZERO };
        let mut missed = trace.undone().filter(|_| has_suffered);
        if !matches!(case.reason, Reason::NotTaken { .. } | Reason::SourceDown { .. }) {
            trace.hand_over(case.stops.first()?);
            for stop in case.stops {
                missed = missed.or_else(|| trace.misled(stop));
                missed = missed.or_else(|| has_suffered.then(|| trace.left_behind(stop))?);
                trace.cross(stop);
            }
        }
        trace.arrive();
        let most = record.delivered().map_or(Span::FOREVER, |at| at - record.best.min(at));
        let source = missed.map(|it| it.loss).or(trace.worst)?.source;
        Some(Self { delay: trace.delay.min(most), missed, source })
    }
}

impl Trace<'_> {
    fn loss(&self, source: Source, window: Window) -> Option<Loss> {
        self.links.context.gauges.delays.within(source, window)
    }

    /// Adds `loss` to the delay, but no more than `most` of it.
    fn suffer(&mut self, loss: Option<Loss>, most: Span) {
        let Some(loss) = loss.map(|it| Loss { lost: it.lost.min(most.max(Span::ZERO)), ..it })
        else {
            return;
        };
        self.delay = self.delay + loss.lost;
        self.worst = self.worst.filter(|worst| worst.lost >= loss.lost).or(Some(loss));
    }

    fn hand_over(&mut self, first: &Stop) {
        let due = self.case.record.created;
        let [waiting, inside] = [first.arrived, first.left].map(|until| Window::new(due, until));
        self.suffer(self.loss(Source::Stalled(first.node), waiting), waiting.length());
        self.suffer(self.loss(Source::Handover(first.node), inside), inside.length() - self.delay);
    }

    /// All that held up `link` within `window`, under the name of the largest part.
    fn link_loss(&self, link: usize, window: Window) -> Option<Loss> {
        let sender = self.links.context.network.ends(link)[0];
        let sources = [Source::Starved(link), Source::ToldLate(link), Source::Stalled(sender)];
        let losses = sources.map(|source| self.loss(source, window));
        let parts = || losses.iter().flatten();
        let lost = parts().fold(Span::ZERO, |sum, it| sum + it.lost);
        let since = parts().map(|it| it.since).min()?;
        Some(Loss { lost, since, ..*parts().max_by_key(|it| it.lost)? })
    }

    /// How long `link` was open and sent nothing.
    fn idle(&self, link: usize, window: Window) -> Span {
        let busy = self.links.context.gauges.usage[link].busy(Traffic::ALL, window);
        (self.links.contacts(link).open.within(window) - busy).max(Span::ZERO)
    }

    /// Follows the bundle over the link that it took. Only time that the link had to spare is gained.
    fn cross(&mut self, stop: &Stop) -> Option<()> {
        let (link, sending) = transfer(self.links, stop, self.case.submission.size)?;
        let light_time = self.links.contacts(link).near(stop.left)?.delay;
        let stay = Window::new(stop.arrived - self.delay, stop.left.max(stop.ended - light_time));
        let loss = self.link_loss(link, stay);
        let idle = self.idle(link, Window::new(since(loss, stay), stay.end));
        self.suffer(loss, idle);
        self.delay = self.delay.min(idle);

        let receiver = self.links.context.network.ends(link)[1];
        let overdue = Window::new(sending.end + light_time, stop.ended);
        self.suffer(self.loss(Source::Stalled(receiver), overdue), overdue.length());
        // The tracker gives the time at which a packet should have arrived.
        let is_tracked = self.links.context.network.is_foreign(receiver);
        self.overdue = self.overdue + if is_tracked { Span::FOREVER } else { overdue.length() };
        Some(())
    }

    /// The engine does not say which packet was its latest, so it may have been this bundle's.
    fn arrive(&mut self) -> Option<()> {
        let Context { network, gauges } = self.links.context;
        let wall_s = gauges.fidelity()?.lateness?.max_ns as f64 / 1e9;
        let lost = Span::from_secs_f64(wall_s * network.scenario.time_scale);
        let since = self.case.record.delivered()?;
        self.suffer(
            Some(Loss { source: Source::Engine, since, lost, stack: Span::ZERO }),
            self.overdue,
        );
        Some(())
    }

    /// The first contact that closed on the bundle at `stop`, and might otherwise have taken it.
    fn left_behind(&self, stop: &Stop) -> Option<Missed> {
        let links = self.links.context.network.links_from(stop.node);
        links.iter().find_map(|&(_, link)| {
            let contacts = self.links.contacts(link).list(Contacts::Actual);
            let first = contacts.partition_point(|it| it.window.end <= stop.arrived - self.delay);
            let mut met = contacts[first..].iter().take_while(|it| it.window.start <= stop.ended);
            met.find_map(|contact| self.chance(stop, link, contact))
        })
    }

    fn chance(&self, stop: &Stop, link: usize, contact: &Contact) -> Option<Missed> {
        let (network, case) = (self.links.context.network, self.case);
        let own = transfer(self.links, stop, case.submission.size).filter(|(it, _)| *it == link);
        let got_across = matches!(stop.exit, Exit::Sent(_)) && !case.is_last(stop);
        if own.is_some() && got_across && stop.ended <= contact.window.end + contact.delay {
            return None;
        }
        if case.record.deliveries > 0 && case.until < contact.window.end {
            return None;
        }
        let alive = Window::new(stop.arrived - self.delay, case.until - contact.delay);
        let window = contact.window.overlap(alive)?;
        let late = (stop.arrived - window.start).min(window.length());
        let earlier = self.worst.filter(|_| late > Span::ZERO).map(|it| Loss {
            lost: late,
            since: window.start,
            ..it
        });
        let loss =
            self.link_loss(link, window).into_iter().chain(earlier).max_by_key(|it| it.lost)?;
        let window = Window::new(since(Some(loss), window).max(contact.window.start), window.end);

        let attempt = own.and_then(|(_, sending)| sending.overlap(window));
        let idle = self.idle(link, window) + attempt.map_or(Span::ZERO, |it| it.length());
        let loss = Loss { lost: loss.lost.min(idle), ..loss };
        let size = as_sent(case.submission.size, &network.scenario.links[link]);
        let need = contact.rate.time_to_send(size);
        let room = idle + Span::from_nanos(window.length().nanos() / MODEL_PARTS) - need;
        let is_explained = idle < need + loss.lost * UNSEEN;
        let room = room.min(loss.lost * UNSEEN);
        let contact = contact.window.overlap(network.scenario.window)?.length();
        (is_explained && room > Span::ZERO).then_some(Missed { loss, window, need, room, contact })
    }

    /// The bundle was sent into a link of whose closing its stack had yet to hear.
    fn misled(&self, stop: &Stop) -> Option<Missed> {
        let link = self.links.context.network.link(stop.node, stop.sent_to()?)?;
        let window = Window::new(stop.left, stop.left + Span::from_nanos(1));
        self.links.contacts(link).open.first(window).is_none().then_some(())?;
        let loss = self.links.context.gauges.delays.around(Source::ToldLate(link), stop.left)?;
        Some(Missed { loss, window, need: Span::ZERO, room: loss.lost, contact: Span::ZERO })
    }

    /// The bundle was never taken, or met a full store, because its node was behind.
    fn undone(&self) -> Option<Missed> {
        let (network, record) = (self.links.context.network, &self.case.record);
        let around = |source, at| self.links.context.gauges.delays.around(source, at);
        let (loss, need) = match self.case.reason {
            Reason::NotTaken { node } => {
                around(Source::Handover(node), record.created).map(|loss| (loss, loss.stack))?
            }
            Reason::SourceDown { node } => {
                (around(Source::Stalled(node), record.created)?, Span::ZERO)
            }
            Reason::Dropped { node, reason: Discard::StorageFull | Discard::Evicted } => {
                network.links_from(node).iter().find_map(|&(_, link)| {
                    let loss = around(Source::Starved(link), record.ended)?;
                    let rate = self.links.contacts(link).near(record.ended)?.rate;
                    Some((loss, rate.time_to_send(self.case.submission.size)))
                })?
            }
            _ => return None,
        };
        let window = Window::new(loss.since, loss.since + loss.lost);
        Some(Missed { loss, window, need, room: loss.lost, contact: Span::ZERO })
    }
}

/// The start of `window`, or of the earlier delay that it inherits.
fn since(loss: Option<Loss>, window: Window) -> PlanTime {
    loss.map_or(window.start, |loss| loss.since.min(window.start))
}
