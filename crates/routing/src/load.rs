//! What this node has booked on each contact, and the delay that it causes.

use lightlag_event::Priority;
use lightlag_plan::overhead::{BundleSize, ecc};
use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Span, Window};
use rustc_hash::FxHashMap;

use crate::graph::ContactId;
use crate::per_contact::PerContact;
use crate::search::{arrival, bottleneck, remaining};
use crate::{Booking, ContactGraph, Departure, Framings, Overbooking, Queues, Request, Route};

/// A contact's load as one priority sees it: its own bundles and the more urgent ones.
#[derive(Clone, Copy, Debug, Default)]
struct Level {
    /// On this node's own contacts, only what is still queued.
    booked: Bytes,
    /// The latest stretch for which another node's contact is expected to send without a pause.
    busy_from: PlanTime,
    busy_until: PlanTime,
}

impl Level {
    #[inline]
    fn departure(&self, ready: PlanTime, sending: Span) -> PlanTime {
        if ready + sending <= self.busy_from { ready } else { ready.max(self.busy_until) }
    }

    #[inline]
    fn occupy(&mut self, ready: PlanTime, sending: Span) {
        if ready > self.busy_until {
            (self.busy_from, self.busy_until) = (ready, ready + sending);
        } else if ready + sending > self.busy_from {
            self.busy_until += sending;
        }
    }
}

/// A bundle that asks for room on contacts, and the queues that it finds.
#[derive(Clone, Copy)]
pub(crate) struct Demand<'a> {
    pub now: PlanTime,
    pub size: BundleSize,
    pub priority: Priority,
    pub queues: &'a dyn Queues,
}

impl<'a> Demand<'a> {
    pub fn new(request: &Request, queues: &'a dyn Queues) -> Self {
        Self { now: request.now, size: request.bundle_size(), priority: request.priority, queues }
    }

    #[inline]
    pub fn ecc(&self) -> Bytes {
        ecc(self.size.encoded())
    }
}

/// How a bundle fares on one contact or a whole route.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Crossing {
    pub arrival: PlanTime,
    /// How long it waits on open contacts: behind other bundles, or for a session to start.
    pub queueing: Span,
}

#[derive(Debug)]
pub(crate) struct Load {
    node: NodeId,
    /// `None` for a router that counts a bundle as its ECC on every link.
    framings: Option<Framings>,
    contacts: PerContact<[Level; 3]>,
    /// The sum of `booked` over this node's contacts to each neighbour.
    queued: FxHashMap<NodeId, [Bytes; 3]>,
}

impl Load {
    pub fn new(node: NodeId, framings: Option<Framings>) -> Self {
        Self { node, framings, contacts: PerContact::default(), queued: FxHashMap::default() }
    }

    #[inline]
    fn cost(&self, contact: &Contact, size: BundleSize) -> Bytes {
        match &self.framings {
            Some(framings) => framings.of(contact.from, contact.to).data(size).bytes,
            None => ecc(size.encoded()),
        }
    }

    /// When a contact can first carry a bundle. One that touches the last keeps its session.
    #[inline]
    fn usable_from(&self, graph: &ContactGraph, contact: &Contact) -> PlanTime {
        let Contact { from, to, window: Window { start, .. }, delay, .. } = *contact;
        let setup =
            self.framings.as_ref().map_or(Span::ZERO, |it| it.of(from, to).setup_time(delay));
        let before = || graph.slots(from, to, start - Span::from_nanos(1)).first();
        let is_ready = setup == Span::ZERO || before().is_some_and(|it| it.window.end == start);
        if is_ready { start } else { start + setup }
    }

    #[inline]
    fn level(&self, id: ContactId, priority: Priority) -> Level {
        self.contacts.get(id).map(|levels| levels[priority as usize]).unwrap_or_default()
    }

    fn booked(&self, id: ContactId, priority: Priority) -> Bytes {
        self.level(id, priority).booked
    }

    /// What must leave on one of this node's contacts before a new bundle can.
    #[inline]
    fn ahead(&self, id: ContactId, contact: &Contact, demand: &Demand) -> Bytes {
        let booked = self.booked(id, demand.priority);
        if demand.now < contact.window.start {
            return booked;
        }
        // The bundle on the air has no booking, nor have those that the node queued by itself.
        let ours = self.queued.get(&contact.to).map(|queued| queued[demand.priority as usize]);
        booked + (demand.queues.backlog(contact.to, demand.priority) - ours.unwrap_or_default())
    }

    #[inline]
    pub fn cross(
        &self,
        graph: &ContactGraph,
        id: ContactId,
        ready: PlanTime,
        demand: &Demand,
    ) -> Option<Crossing> {
        let contact = graph.contact(id);
        let (opens, cost) = (ready.max(contact.window.start), self.cost(contact, demand.size));
        let ready = opens.max(self.usable_from(graph, contact));
        let sending = contact.rate.time_to_send(cost);
        let departs = if contact.from == self.node {
            ready + contact.rate.time_to_send(self.ahead(id, contact, demand))
        } else {
            let level = self.level(id, demand.priority);
            // Bundles that slip in before the busy stretch leave no trace in it.
            let early = ready < level.busy_from;
            if early && level.booked + cost > contact.volume() {
                return None;
            }
            level.departure(ready, sending)
        };
        Some(Crossing { arrival: arrival(contact, departs, sending)?, queueing: departs - opens })
    }

    #[inline]
    pub fn travel(
        &self,
        graph: &ContactGraph,
        path: &[ContactId],
        demand: &Demand,
    ) -> Option<Crossing> {
        let start = Crossing { arrival: demand.now, queueing: Span::ZERO };
        path.iter().try_fold(start, |so_far, &id| {
            let hop = self.cross(graph, id, so_far.arrival, demand)?;
            Some(Crossing { queueing: so_far.queueing + hop.queueing, ..hop })
        })
    }

    /// Books the bundle on `path`, which is route number `route` or at least its first contact.
    pub fn book(
        &mut self,
        graph: &ContactGraph,
        route: u32,
        path: &[ContactId],
        demand: &Demand,
    ) -> Booking {
        let Demand { size, priority, .. } = *demand;
        let (first, contact) = (path[0], graph.contact(path[0]));
        let booking = Booking { cost: self.cost(contact, size), priority, route, size };
        let sending = contact.rate.time_to_send(self.ahead(first, contact, demand) + booking.cost);
        let mut ready = demand.now.max(self.usable_from(graph, contact)) + sending + contact.delay;
        self.own_totals(first, contact.to, priority).for_each(|total| *total += booking.cost);
        for &id in &path[1..] {
            let contact = graph.contact(id);
            let (opens, cost) =
                (ready.max(self.usable_from(graph, contact)), self.cost(contact, size));
            let sending = contact.rate.time_to_send(cost);
            ready = self.level(id, priority).departure(opens, sending) + sending + contact.delay;
            for level in &mut self.contacts.get_mut(id)[..=priority as usize] {
                level.booked += cost;
                level.occupy(opens, sending);
            }
        }
        booking
    }

    /// The totals that count a bundle which is queued for one of this node's contacts.
    #[inline]
    fn own_totals(
        &mut self,
        id: ContactId,
        to: NodeId,
        priority: Priority,
    ) -> impl Iterator<Item = &mut Bytes> {
        let booked = self.contacts.get_mut(id)[..=priority as usize].iter_mut();
        let queued = &mut self.queued.entry(to).or_default()[..=priority as usize];
        booked.map(|level| &mut level.booked).chain(queued)
    }

    pub fn release(
        &mut self,
        graph: &ContactGraph,
        path: &[ContactId],
        booking: Booking,
        how: Departure,
    ) {
        let Some((&first, rest)) = path.split_first() else { return };
        let Booking { cost, priority, size, .. } = booking;
        self.own_totals(first, graph.contact(first).to, priority).for_each(|total| *total -= cost);
        if how == Departure::Sent {
            return;
        }
        for &id in rest {
            let cost = self.cost(graph.contact(id), size);
            let sending = graph.contact(id).rate.time_to_send(cost);
            for level in &mut self.contacts.get_mut(id)[..=priority as usize] {
                level.booked -= cost;
                level.busy_until = (level.busy_until - sending).max(level.busy_from);
            }
        }
    }

    /// The volume of a contact that is still open to the bundle's priority.
    #[inline]
    pub fn residual(&self, id: ContactId, contact: &Contact, demand: &Demand) -> Bytes {
        if contact.from == self.node {
            remaining(contact, demand.now) - self.ahead(id, contact, demand)
        } else {
            remaining(contact, demand.now).min(contact.volume() - self.booked(id, demand.priority))
        }
    }

    /// What the bundle, which is not yet booked, would push out of one of this node's contacts.
    pub fn overbooking(
        &self,
        graph: &ContactGraph,
        id: ContactId,
        demand: &Demand,
    ) -> Option<Overbooking> {
        let less_urgent = self.booked(id, Priority::Bulk) - self.booked(id, demand.priority);
        if less_urgent == Bytes::ZERO {
            return None;
        }
        let contact = graph.contact(id);
        let free = self.residual(id, contact, &Demand { priority: Priority::Bulk, ..*demand });
        let excess = (self.cost(contact, demand.size) - free).min(less_urgent);
        let overbooking = Overbooking { neighbour: contact.to, contact: contact.window, excess };
        (excess > Bytes::ZERO).then_some(overbooking)
    }

    pub fn describe(
        &self,
        graph: &ContactGraph,
        path: &[ContactId],
        arrival: PlanTime,
        demand: &Demand,
    ) -> Route {
        let contacts: Vec<_> = path.iter().map(|&id| *graph.contact(id)).collect();
        let residuals = path.iter().map(|&id| self.residual(id, graph.contact(id), demand));
        let volume = residuals.fold(bottleneck(&contacts, demand.now), Bytes::min);
        Route { contacts, arrival, volume, objection: None }
    }
}
