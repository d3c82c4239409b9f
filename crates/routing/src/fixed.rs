//! The `static` router: one fixed next hop for each destination, as in a network without a schedule.

use std::collections::VecDeque;
use std::sync::Arc;

use lightlag_event::RoutingEffort;
use lightlag_plan::{Bytes, Contact, NodeId, PlanTime};

use crate::graph::Vertex;
use crate::search::carry;
use crate::{
    Abilities, Algorithm, Booking, ContactGraph, Context, Decision, Explanation, Framings, Hop,
    PlanChange, Queues, Request, Result, Route, Router,
};

pub(crate) const ALGORITHM: Algorithm = Algorithm {
    name: "static",
    help: "the path with the fewest hops, whatever the schedule; the bundle waits for each link",
    abilities: Abilities { fragments: true, ..Abilities::NONE },
    options: &[],
    build: |_, context| Ok(Box::new(Fixed::new(context))),
};

#[derive(Debug)]
struct Fixed {
    node: NodeId,
    graph: Arc<ContactGraph>,
    framings: Framings,
    /// For each node that can be reached, the one before it. Empty until it is needed.
    parents: Vec<Option<Vertex>>,
    effort: RoutingEffort,
}

impl Fixed {
    fn new(context: &Context) -> Self {
        let (graph, framings) = (context.graph.clone(), context.framings());
        let (parents, effort) = Default::default();
        Self { node: context.node, graph, framings, parents, effort }
    }

    /// Breadth first, over every link that the plan has.
    fn build_tree(&mut self, origin: Vertex) {
        self.parents = vec![None; self.graph.vertex_count()];
        self.effort.searches += 1;
        let mut reached = VecDeque::from([origin]);
        while let Some(vertex) = reached.pop_front() {
            for link in self.graph.links_from(vertex) {
                if link.to != origin && !link.slots.is_empty() && self.parents[link.to].is_none() {
                    self.parents[link.to] = Some(vertex);
                    self.effort.entries_created += 1;
                    reached.push_back(link.to);
                }
            }
        }
    }

    /// The hops of the path, last first.
    fn hops_to(&mut self, destination: NodeId) -> impl Iterator<Item = [NodeId; 2]> {
        if let Some(origin) = self.graph.vertex(self.node).filter(|_| self.parents.is_empty()) {
            self.build_tree(origin);
        }
        let mut vertex = self.graph.vertex(destination);
        std::iter::from_fn(move || {
            let to = vertex?;
            vertex = *self.parents.get(to)?;
            Some([vertex?, to].map(|vertex| self.graph.node(vertex)))
        })
    }

    fn cost(&self, [from, to]: [NodeId; 2], request: &Request) -> Bytes {
        self.framings.of(from, to).data(request.bundle_size()).bytes
    }

    /// The next contact of a hop that can carry `size`, and when it would deliver.
    fn next_contact(
        &self,
        [from, to]: [NodeId; 2],
        ready: PlanTime,
        size: Bytes,
        request: &Request,
    ) -> Option<(Contact, PlanTime)> {
        self.graph
            .between(from, to, ready)
            .filter(|contact| from != self.node || request.may_leave(to, contact.link_type))
            .find_map(|contact| Some((*contact, carry(contact, ready, size)?)))
    }
}

impl Router for Fixed {
    fn route(&mut self, request: &Request, _: &dyn Queues, out: &mut Decision) -> Result<()> {
        out.clear();

        let first = self.hops_to(request.destination).last();
        // Any contact will do: the node fragments an unrouted bundle that is larger than its contact.
        let contact =
            first.and_then(|hop| self.next_contact(hop, request.now, Bytes::ZERO, request));
        out.hops.extend(contact.map(|(contact, _)| {
            let cost = self.cost([contact.from, contact.to], request);
            let hop = Hop::during(&contact, Booking::unrouted(cost, request.priority));
            // It would only come back to the same queue, unless it is tied to one type of contact.
            if request.link_types.is_some() { hop } else { Hop { forfeit: PlanTime::NEVER, ..hop } }
        }));
        Ok(())
    }

    fn change_plan(&mut self, _: PlanTime, change: &PlanChange) {
        Arc::make_mut(&mut self.graph).apply(change);
        self.parents.clear();
    }

    fn explain(&mut self, request: &Request, _: &dyn Queues) -> Result<Explanation> {
        let mut ready = request.now;
        let hops: Vec<_> = self.hops_to(request.destination).collect();
        let contacts = hops.into_iter().rev().map(|hop| {
            let (contact, arrives) =
                self.next_contact(hop, ready, self.cost(hop, request), request)?;
            ready = arrives;
            Some(contact)
        });
        let contacts = contacts.collect::<Option<Vec<_>>>().filter(|all| !all.is_empty());
        let route = contacts.map(|contacts| Route {
            arrival: ready,
            ..Route::idle(contacts, request.now, Bytes::ZERO)
        });
        let rule = "The path with the fewest hops wins, whenever its contacts are.";
        Ok(Explanation { routes: route.into_iter().collect(), rule: rule.to_owned() })
    }

    fn effort(&self) -> RoutingEffort {
        self.effort
    }
}
