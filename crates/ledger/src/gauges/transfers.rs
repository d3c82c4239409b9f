//! Enters bundles' transfers in the usage of their links.

use lightlag_event::Priority;
use lightlag_plan::{Bytes, Contact, PlanTime, Span, Window};

use super::{Gauges, REACTION_S};
use crate::network::{Network, as_sent};

/// A transfer is taken to run on through so many contacts that touch.
const TOUCHING: usize = 64;

impl Gauges {
    /// `waiting_since` is when the sender got the bundle.
    pub fn transfer_began(
        &mut self,
        network: &Network,
        link: usize,
        at: PlanTime,
        (payload, priority): (Bytes, Priority),
        waiting_since: PlanTime,
    ) {
        self.links[link].bundles_sent += 1;
        self.links[link].payload_sent += payload;
        self.sessions[link] = None;
        let (settings, usage, carrier) =
            (&network.scenario.links[link], &mut self.usage[link], &mut self.carrier[link]);
        if carrier.is_none_or(|(contact, _)| !contact.window.contains(at)) {
            let mut contacts = network.actual.between(settings.from, settings.to, at);
            *carrier = contacts.next().map(|contact| {
                let touching = |end: &mut _, next: &Contact| {
                    (std::mem::replace(end, next.window.end) == next.window.start).then_some(*end)
                };
                let closes = contacts.take(TOUCHING).scan(contact.window.end, touching).last();
                (*contact, closes.unwrap_or(contact.window.end))
            });
        }
        // What is sent into a closed link is dropped, and takes none of its time.
        let slack = Span::from_secs_f64(REACTION_S * network.scenario.time_scale);
        let Some((contact, closes)) = carrier.filter(|(it, _)| it.window.start <= at + slack)
        else {
            return;
        };
        let stall = Window::new(usage.busy_until(), at);
        // TCP's window may keep a sender waiting for a round trip, which is no room to anyone.
        let windowed = self.real_time && settings.protocol.is_stream();
        if windowed
            && waiting_since <= stall.start
            && stall.length() <= contact.delay * 2 + slack * 5
            && contact.window.contains(stall.start)
        {
            usage.occupy(stall, priority);
        }
        usage.transfer(at, as_sent(payload, settings), priority, &contact, closes);
    }

    /// A bundle was `queued` for `link`, and did not cross it.
    pub fn withdraw(&mut self, network: &Network, link: usize, queued: Window, payload: Bytes) {
        let size = as_sent(payload, &network.scenario.links[link]);
        match self.usage[link].withdrawn.last_mut() {
            Some((same, total)) if *same == queued => *total += size,
            _ => self.usage[link].withdrawn.push((queued, size)),
        }
    }
}
