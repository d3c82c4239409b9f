//! When a bundle could have crossed one link.

use lightlag_plan::{Bytes, Contact, PlanTime, Span, Window};

use super::index::RoomIndex;
use super::{Leg, Links, Load, View};
use crate::gauges::Context;
use crate::network::at_most;
use crate::usage::Traffic;

/// A busy link that idles for one part in so many still counts as full: a sender paces itself, and
/// a router reckons its queue with a margin.
const PACING_PARTS: i64 = 16;

/// TCP's slow start, in light times.
const SLOW_START: i64 = 20;

/// A built-in node that replicates may wait this long, and a light time, for its neighbour's summary.
const SUMMARY_WAIT: Span = Span::from_secs(5);

impl Links<'_> {
    /// The earliest crossing by a load that is at the sender from `ready`, if it is before `limit`.
    #[inline]
    pub fn cross(
        self,
        link: usize,
        view: View,
        load: Load,
        ready: PlanTime,
        mut limit: PlanTime,
    ) -> Option<Leg> {
        let network = self.context.network;
        let contacts = self.contacts(link).list(view.contacts);
        let size = if view.cautious {
            at_most(load.payload, &network.scenario.links[link])
        } else {
            load.payload
        };
        let own = load.own.iter().find(|(own, sent)| *own == link && ready <= sent.start);
        let own = own.map(|(_, sent)| *sent).filter(|_| view.behind != Traffic::NONE);
        let own_position =
            own.map_or(usize::MAX, |own| contacts.partition_point(|it| it.window.end <= own.start));

        let (index, mut best) = (self.index(link, view), None);
        let mut from = contacts.partition_point(|contact| contact.window.end <= ready);
        loop {
            let roomy = index.first_with(size, from);
            let position = if (from..roomy).contains(&own_position) { own_position } else { roomy };
            let Some(contact) = contacts.get(position).filter(|it| it.window.start < limit) else {
                return best;
            };
            from = position + 1;
            let own = own.filter(|_| position == own_position);
            if network.permits(load.flow, contact)
                && let Some(leg) = self.fit(link, view, contact, size, ready, own)
                && leg.arrives < limit
            {
                (limit, best) = (leg.arrives, Some(leg));
            }
        }
    }

    #[inline]
    fn fit(
        self,
        link: usize,
        view: View,
        contact: &Contact,
        size: Bytes,
        ready: PlanTime,
        own: Option<Window>,
    ) -> Option<Leg> {
        let Context { network, gauges } = self.context;
        let (settings, usage) = (&network.scenario.links[link], &gauges.usage[link]);
        let (mut start, mut closes, mut delay) =
            (ready.max(contact.window.start), contact.window.end, contact.delay);
        let sender = network.ends(link)[0];
        if view.cautious {
            let reaction = gauges.reaction(network, sender);
            // A stack that keeps coarse time may give up the last of a contact as well.
            let margin = gauges.slack(network).max(Span::from_nanos(reaction.nanos() / 3));
            let listens = network.replicates(sender) && !network.is_foreign(sender);
            let greeting = if listens { contact.delay + SUMMARY_WAIT } else { Span::ZERO };
            let opened =
                contact.window.start + settings.framing().setup_time(contact.delay) + greeting;
            let slow_start = gauges.real_time && settings.protocol.is_stream();
            (start, closes) = (start.max(opened) + reaction, closes - margin);
            delay = delay + delay * (SLOW_START * i64::from(slow_start)) + settings.jitter;
        }
        if view.cautious && view.behind != Traffic::NONE {
            // A less urgent bundle that is on the air is not interrupted.
            let others = view.behind.others();
            start = usage.first_free(others, start).min(start + usage.longest(others));
        }

        let (need, first) = (contact.rate.time_to_send(size), start);
        // Its real transfer did without the allowances.
        let own =
            own.map(|own| Window::new(own.start.max(first), own.start.max(first) + own.length()));
        let sent = loop {
            let sent = self.finish(link, view, Window::new(start, closes), need, own)?;
            let booked = &self.room.booked[link];
            match booked.overlapping(start..sent).next_back().filter(|_| view.booked) {
                Some(taken) => start = taken.end,
                None => break sent,
            }
        };
        let departs = usage.first_free(view.behind, start).min(own.map_or(sent, |own| own.start));
        Some(Leg {
            link,
            contact: contact.window,
            ready: start,
            departs,
            sent,
            arrives: sent + delay,
        })
    }

    /// When `need` of the link's room has passed, if that is within `window`.
    #[inline]
    fn finish(
        self,
        link: usize,
        view: View,
        window: Window,
        need: Span,
        own: Option<Window>,
    ) -> Option<PlanTime> {
        let (usage, start) = (&self.context.gauges.usage[link], window.start);
        // Whatever room came before its real transfer would have ended that so much sooner.
        let sooner = own.filter(|own| start <= own.start && own.end <= window.end).map(|own| {
            let before = Window::new(start, own.start);
            let room =
                before.length() - usage.busy(view.behind, before) - self.doubt(link, view, before);
            own.end - room.clamp(Span::ZERO, own.length())
        });
        let (latest, mut extra) = (sooner.unwrap_or(window.end), Span::ZERO);
        loop {
            let sent = usage.advance(view.behind, start, need + extra);
            if sent > latest || sent == PlanTime::NEVER {
                return sooner;
            }
            let doubt = self.doubt(link, view, Window::new(start, sent));
            if doubt <= extra {
                return Some(sent);
            }
            extra = doubt.max(extra + Span::from_nanos(extra.nanos() / 4));
        }
    }

    /// The time in `window` that seems free and may not have been.
    #[inline]
    fn doubt(self, link: usize, view: View, window: Window) -> Span {
        if !view.cautious || view.behind == Traffic::NONE {
            return Span::ZERO;
        }
        self.other_traffic(link, window) + self.pacing(link, view.behind, window)
    }

    /// What a sender may leave unused between the transfers of `traffic` in `window`.
    pub fn pacing(self, link: usize, traffic: Traffic, window: Window) -> Span {
        Span::from_nanos(
            self.context.gauges.usage[link].busy(traffic, window).nanos() / PACING_PARTS,
        )
    }

    #[inline]
    fn index(&self, link: usize, view: View) -> &RoomIndex {
        let indexes = self.room.indexes[link].get_or_init(Default::default);
        indexes[view.contacts as usize][view.behind.number()].get_or_init(|| {
            let usage = &self.context.gauges.usage[link];
            RoomIndex::new(self.contacts(link).list(view.contacts).iter().map(|contact| {
                let taken = usage.busy(view.behind, contact.window)
                    + self.doubt(link, view, contact.window);
                contact.rate.volume(contact.window.length() - taken)
            }))
        })
    }
}
