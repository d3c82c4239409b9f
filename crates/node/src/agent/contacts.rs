//! Follows each link: what the plan says of it, and whether it is up in fact.

use lightlag_event::Setback;
use lightlag_plan::{Contact, NodeId, PlanTime, Rate, Span, Window};
use lightlag_routing::PlanChange;

use super::Node;
use super::alarms::Alarm;
use super::forwarding::{is_routed, may_gain_by_rerouting};
use crate::Bundle;
use crate::bundle_set::{BundleSet, Name};
use crate::neighbour::Peer;
use crate::store::Place;

/// How long a link may be down during a planned contact before the contact is written off.
const GRACE: Span = Span::from_secs(2);

/// When a contact opens, so many held bundles for each destination are tried in vain at most.
const TRIES_PER_CONTACT: usize = 2;

#[derive(Default)]
pub(super) struct Outages {
    /// How many planned contacts are written off.
    count: usize,
    /// The bundles that have been sent on meanwhile.
    detoured: BundleSet,
}

impl Outages {
    #[inline]
    pub fn any(&self) -> bool {
        self.count > 0
    }

    #[inline]
    pub fn note_sent(&mut self, now: PlanTime, bundle: &Bundle) {
        if self.any() {
            self.detoured.insert(now, Name::of(bundle));
        }
    }

    fn end(&mut self) {
        self.count -= 1;
        if !self.any() {
            self.detoured = BundleSet::default();
        }
    }
}

impl Node {
    /// Until when to hold a bundle that was sent round an outage and has come back.
    ///
    /// A node that still counts on the contact would return it as often as it was sent.
    #[inline]
    pub(super) fn end_of_detour(&self, bundle: &Bundle) -> Option<PlanTime> {
        if !self.outages.any() || !self.outages.detoured.contains(Name::of(bundle)) {
            return None;
        }
        self.neighbours.0.iter().filter_map(|it| Some(it.written_off?.window.end)).min()
    }

    /// The link towards `neighbour` is up. `rate` matters only if its contacts are discovered.
    pub fn link_opened(&mut self, now: PlanTime, neighbour: NodeId, rate: Rate) {
        self.handle_timeout(now);
        let Some(peer) = self.neighbours.peer(neighbour) else { return };
        let link = &mut self.neighbours[peer];
        let was_up = std::mem::replace(&mut link.up, true);
        if link.link.discovered {
            let start = link.contact.map_or(self.now, |contact| contact.window.start);
            let contact =
                Contact::new(self.id, neighbour, Window::new(start, PlanTime::NEVER), rate);
            link.contact = Some(contact);
            if !was_up && self.router.opportunist().is_none() {
                self.router.change_plan(self.now, &PlanChange::Add(contact));
                self.retry_held(None, usize::MAX);
            }
        }
        self.review_link(peer);
    }

    /// The link towards `neighbour` is down.
    pub fn link_closed(&mut self, now: PlanTime, neighbour: NodeId) {
        self.handle_timeout(now);
        let Some(peer) = self.neighbours.peer(neighbour) else { return };
        let link = &mut self.neighbours[peer];
        link.up = false;
        let discovered = link.contact.take_if(|_| link.link.discovered);
        self.review_link(peer);
        if let Some(contact) = discovered.filter(|_| self.router.opportunist().is_none()) {
            self.withdraw_contact(peer, contact);
        }
    }

    /// The contact between this node and a neighbour that is open at `at`, or else the next.
    ///
    /// This is the plan as updated. Of a discovered link only the open contact is known.
    pub fn contact(&self, from: NodeId, to: NodeId, at: PlanTime) -> Option<Contact> {
        let outward = from == self.id;
        let neighbour = &self.neighbours[self.neighbours.peer(if outward { to } else { from })?];
        match (outward, neighbour.link.discovered) {
            (true, true) => neighbour.contact,
            (true, false) => neighbour.outbound.at(at),
            (false, _) => neighbour.way_back(at).filter(|_| to == self.id),
        }
    }

    pub(super) fn expect_contacts(&mut self) {
        for peer in self.neighbours.peers() {
            self.follow_timeline(peer);
        }
    }

    pub(super) fn pass_edge(&mut self, peer: Peer) {
        if self.neighbours[peer].edge <= self.now {
            self.follow_timeline(peer);
        }
    }

    pub(super) fn follow_timeline(&mut self, peer: Peer) {
        let (now, neighbour) = (self.now, &mut self.neighbours[peer]);
        if neighbour.link.discovered {
            return;
        }
        let contact = neighbour.outbound.at(now);
        if std::mem::replace(&mut neighbour.contact, contact) != contact {
            neighbour.silent_since = None;
            if neighbour.written_off.take().is_some() {
                self.outages.end();
            }
        }
        neighbour.edge = contact.map_or(PlanTime::NEVER, |it| it.window.next_edge(now));
        self.alarms.set(neighbour.edge, Alarm::Edge(peer));
        self.review_link(peer);
    }

    /// Acts on a change in the link or in its contact.
    fn review_link(&mut self, peer: Peer) {
        let (now, neighbour) = (self.now, &mut self.neighbours[peer]);
        let planned = neighbour.contact.is_some_and(|contact| contact.window.contains(now));
        let open = planned && neighbour.up;
        let was_open = std::mem::replace(&mut neighbour.open, open);
        if !planned || open {
            neighbour.silent_since = None;
        } else if neighbour.silent_since.is_none() && self.router.heeds_outages() {
            neighbour.silent_since = Some(now);
            self.alarms.set(now + GRACE, Alarm::Silence(peer));
        }
        self.announce(peer);
        match (was_open, open) {
            (false, true) => {
                self.reinstate_contact(peer);
                self.retry_held(None, TRIES_PER_CONTACT);
                self.meet(peer);
            }
            (true, false) => self.part(peer),
            _ => {}
        }
    }

    pub(super) fn suspect_outage(&mut self, peer: Peer) {
        let neighbour = &mut self.neighbours[peer];
        if neighbour.silent_since.is_some_and(|since| since + GRACE <= self.now)
            && neighbour.written_off.is_none()
            && let Some(contact) = neighbour.contact.filter(|it| it.window.contains(self.now))
        {
            neighbour.written_off = Some(contact);
            self.outages.count += 1;
            self.withdraw_contact(peer, contact);
        }
    }

    /// Tells the router that a contact is over, and routes again what was booked for it.
    fn withdraw_contact(&mut self, peer: Peer, contact: Contact) {
        let Contact { from, to, window, .. } = contact;
        // The router may know it by a later start, if it was reinstated.
        let start = self.now.max(window.start);
        self.recall(peer, Setback::ContactFailed, |entry| {
            matches!(entry.place, Place::Queued { lane, booking, .. }
                if lane.contact < window.end && is_routed(booking))
        });
        self.router.change_plan(self.now, &PlanChange::Remove { from, to, start });
        self.route_in_order();
    }

    /// Gives the router back the rest of a contact that was written off.
    fn reinstate_contact(&mut self, peer: Peer) {
        let Some(contact) = self.neighbours[peer].written_off.take() else { return };
        self.outages.end();
        let window = Window::new(self.now, contact.window.end);
        self.router.change_plan(self.now, &PlanChange::Add(Contact { window, ..contact }));
        for peer in self.neighbours.peers() {
            self.recall(peer, Setback::PlanChanged, |entry| {
                entry.diverted && may_gain_by_rerouting(entry)
            });
        }
        self.route_in_order();
        self.retry_held(None, usize::MAX);
    }
}
