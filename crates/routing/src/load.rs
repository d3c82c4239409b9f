//! What this node has booked on each contact, and the delay that it causes.

use std::sync::Arc;

use lightlag_event::Priority;
use lightlag_plan::overhead::{BundleSize, ecc};
use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Span, Window};
use rustc_hash::FxHashMap;

use crate::graph::ContactId;
use crate::per_contact::PerContact;
use crate::route_numbers::RouteNumbers;
use crate::search::{arrival, bottleneck, remaining};
use crate::{
    Booking, ContactGraph, Context, Departure, Framings, Hop, Overbooking, Queues, Request, Route,
};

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
    pub request: &'a Request<'a>,
    /// Its own, or that of a fragment of it.
    pub size: BundleSize,
    pub priority: Priority,
    pub queues: &'a dyn Queues,
}

impl<'a> Demand<'a> {
    pub fn new(request: &'a Request, queues: &'a dyn Queues) -> Self {
        Self { request, size: request.bundle_size(), priority: request.priority, queues }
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

/// One router's plan, the routes that it has found, and its bookings on them.
#[derive(Debug)]
pub(crate) struct Load {
    pub node: NodeId,
    pub graph: Arc<ContactGraph>,
    pub routes: RouteNumbers,
    /// How many contacts of a route are booked after the first.
    onward: usize,
    /// `None` for a router that counts a bundle as its ECC on every link.
    framings: Option<Framings>,
    contacts: PerContact<[Level; 3]>,
    /// The sum of `booked` over this node's contacts to each neighbour.
    queued: FxHashMap<NodeId, [Bytes; 3]>,
}

impl Load {
    pub fn new(context: &Context, framings: Option<Framings>, onward: usize) -> Self {
        let (node, graph) = (context.node, context.graph.clone());
        let (routes, contacts, queued) = Default::default();
        Self { node, graph, routes, onward, framings, contacts, queued }
    }

    pub fn first_contact(&self, route: u32) -> &Contact {
        self.graph.contact(self.routes.path(route)[0])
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
    fn usable_from(&self, contact: &Contact) -> PlanTime {
        let Contact { from, to, window: Window { start, .. }, delay, .. } = *contact;
        let setup =
            self.framings.as_ref().map_or(Span::ZERO, |it| it.of(from, to).setup_time(delay));
        let before = || self.graph.slots(from, to, start - Span::from_nanos(1)).first();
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
        if demand.request.now < contact.window.start {
            return booked;
        }
        // The bundle on the air has no booking, nor have those that the node queued by itself.
        let ours = self.queued.get(&contact.to).map(|queued| queued[demand.priority as usize]);
        booked + (demand.queues.backlog(contact.to, demand.priority) - ours.unwrap_or_default())
    }

    #[inline]
    pub fn cross(&self, id: ContactId, ready: PlanTime, demand: &Demand) -> Option<Crossing> {
        let contact = self.graph.contact(id);
        let (opens, cost) = (ready.max(contact.window.start), self.cost(contact, demand.size));
        let ready = opens.max(self.usable_from(contact));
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
    pub fn travel(&self, route: u32, demand: &Demand) -> Option<Crossing> {
        let start = Crossing { arrival: demand.request.now, queueing: Span::ZERO };
        self.routes.path(route).iter().try_fold(start, |so_far, &id| {
            let hop = self.cross(id, so_far.arrival, demand)?;
            Some(Crossing { queueing: so_far.queueing + hop.queueing, ..hop })
        })
    }

    /// Books the bundle on a route, and gives its place in the first queue.
    pub fn book(&mut self, route: u32, demand: &Demand) -> Hop {
        let (Demand { size, priority, .. }, path) = (*demand, self.routes.path(route));
        let (first, contact) = (path[0], self.graph.contact(path[0]));
        let booking = Booking { cost: self.cost(contact, size), priority, route, size };
        let sending = contact.rate.time_to_send(self.ahead(first, contact, demand) + booking.cost);
        let mut ready = demand.request.now.max(self.usable_from(contact)) + sending + contact.delay;

        for &id in path[1..].iter().take(self.onward) {
            let contact = self.graph.contact(id);
            let (opens, cost) = (ready.max(self.usable_from(contact)), self.cost(contact, size));
            let sending = contact.rate.time_to_send(cost);
            ready = self.level(id, priority).departure(opens, sending) + sending + contact.delay;
            for level in &mut self.contacts.get_mut(id)[..=priority as usize] {
                level.booked += cost;
                level.occupy(opens, sending);
            }
        }
        self.own_totals(first, priority).for_each(|total| *total += booking.cost);
        Hop::along(&self.graph, self.routes.path(route), booking)
    }

    /// The totals that count a bundle which is queued for one of this node's contacts.
    #[inline]
    fn own_totals(&mut self, id: ContactId, up_to: Priority) -> impl Iterator<Item = &mut Bytes> {
        let queued = self.queued.entry(self.graph.contact(id).to).or_default();
        let levels = self.contacts.get_mut(id).iter_mut().zip(queued).take(up_to as usize + 1);
        levels.flat_map(|(level, queued)| [&mut level.booked, queued])
    }

    pub fn release(&mut self, Booking { cost, priority, route, size }: Booking, how: Departure) {
        let Some((&first, rest)) = self.routes.path(route).split_first() else { return };
        for &id in rest.iter().take(if how == Departure::Sent { 0 } else { self.onward }) {
            let cost = self.cost(self.graph.contact(id), size);
            let sending = self.graph.contact(id).rate.time_to_send(cost);
            for level in &mut self.contacts.get_mut(id)[..=priority as usize] {
                level.booked -= cost;
                level.busy_until = (level.busy_until - sending).max(level.busy_from);
            }
        }
        self.own_totals(first, priority).for_each(|total| *total -= cost);
    }

    /// The volume of a contact that is still open to the bundle's priority.
    #[inline]
    pub fn residual(&self, id: ContactId, contact: &Contact, demand: &Demand) -> Bytes {
        if contact.from == self.node {
            remaining(contact, demand.request.now) - self.ahead(id, contact, demand)
        } else {
            remaining(contact, demand.request.now)
                .min(contact.volume() - self.booked(id, demand.priority))
        }
    }

    /// What the bundle, which is not yet booked, would push out of a route's first contact.
    pub fn overbooking(&self, route: u32, demand: &Demand) -> Option<Overbooking> {
        let id = self.routes.path(route)[0];
        let less_urgent = self.booked(id, Priority::Bulk) - self.booked(id, demand.priority);
        if less_urgent == Bytes::ZERO {
            return None;
        }
        let contact = self.graph.contact(id);
        let free = self.residual(id, contact, &Demand { priority: Priority::Bulk, ..*demand });
        let excess = (self.cost(contact, demand.size) - free).min(less_urgent);
        let overbooking = Overbooking { neighbour: contact.to, contact: contact.window, excess };
        (excess > Bytes::ZERO).then_some(overbooking)
    }

    pub fn describe(&self, route: u32, arrival: PlanTime, demand: &Demand) -> Route {
        let path = self.routes.path(route);
        let contacts: Vec<_> = path.iter().map(|&id| *self.graph.contact(id)).collect();
        let residuals = path.iter().map(|&id| self.residual(id, self.graph.contact(id), demand));
        let volume = residuals.fold(bottleneck(&contacts, demand.request.now), Bytes::min);
        Route { contacts, arrival, volume, objection: None }
    }
}
