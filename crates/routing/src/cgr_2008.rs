//! Contact Graph Routing as first published (Burleigh, 2008, section III).
//!
//! The Contact Review Procedure works back from the destination, handing each sender a deadline.
//! The paper's recursion tries every loop-free route. Here a visit is dropped if an earlier one to
//! the same node was as wide, as short and had as much time, since it could find nothing more. That
//! rules out loops as well, so the paper's stack of excluded nodes is not needed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use lightlag_event::{Priority, RoutingEffort};
use lightlag_plan::overhead::ecc;
use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Span};

use crate::graph::{ContactId, Slot, Vertex};
use crate::search::remaining;
use crate::{
    Abilities, Algorithm, Booking, ContactGraph, Context, Decision, Explanation, Hop, Otherwise,
    PlanChange, Queues, Request, Result, Route, Router,
};

pub(crate) const ALGORITHM: Algorithm = Algorithm {
    name: "cgr-2008",
    help: "the least constricted route, by the Contact Review Procedure (Burleigh, 2008)",
    abilities: Abilities { honours_priority: false, ..Abilities::QUEUE_AWARE },
    options: &[],
    build: |_, context| Ok(Box::new(Cgr2008::new(context))),
};

/// Nodes are taken to part at up to 40 miles a second, and light covers 186,000 (III.A.10).
const MARGIN_PARTS: i64 = 186_000 / 40;

/// One call of the procedure. The order is that in which calls are made, greatest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Call {
    bottleneck: Bytes,
    hops: Reverse<u32>,
    deadline: PlanTime,
    node: Reverse<Vertex>,
    /// The contact that leads on from the node, and the call that reviewed it.
    onward: Option<(ContactId, usize)>,
}

/// A neighbour that is on a plausible route.
#[derive(Clone, Copy, Debug)]
struct Proximate {
    /// Its earliest plausible opportunity.
    opportunity: Contact,
    /// The first contact of its least constricted route, and the call that has the rest.
    first: (ContactId, usize),
    bottleneck: Bytes,
    hops: u32,
}

#[derive(Debug)]
struct Cgr2008 {
    node: NodeId,
    graph: Arc<ContactGraph>,
    pending: BinaryHeap<Call>,
    made: Vec<Call>,
    /// For each node, the hops and deadline of the calls made there.
    memo: Vec<Vec<(u32, PlanTime)>>,
    proximate: Vec<Proximate>,
    effort: RoutingEffort,
}

impl Cgr2008 {
    fn new(context: &Context) -> Self {
        let (pending, made, memo, proximate, effort) = Default::default();
        let graph = context.graph.clone();
        Self { node: context.node, graph, pending, made, memo, proximate, effort }
    }

    /// Fills `proximate`, best first. Unless `all` are wanted, it stops once the best is known.
    fn review(&mut self, request: &Request, queues: &dyn Queues, all: bool) {
        self.effort.searches += 1;
        self.proximate.clear();
        self.made.clear();
        self.pending.clear();
        self.memo.iter_mut().for_each(Vec::clear);
        self.memo.resize_with(self.graph.vertex_count(), Vec::new);
        self.pending.extend(self.graph.vertex(request.destination).map(|destination| Call {
            bottleneck: Bytes::MAX,
            hops: Reverse(0),
            deadline: request.expires,
            node: Reverse(destination),
            onward: None,
        }));
        while let Some(call) = self.pending.pop() {
            if !all && self.proximate.iter().any(|found| found.bottleneck > call.bottleneck) {
                break;
            }
            if !self.is_redundant(&call) {
                self.memo[call.node.0].push((call.hops.0, call.deadline));
                self.made.push(call);
                self.review_xmits(call, request, queues);
            }
        }
        self.effort.entries_created += self.proximate.len() as u64;
        self.proximate.sort_by_key(|found| {
            (Reverse(found.bottleneck), found.hops, found.opportunity.window.start)
        });
    }

    fn is_redundant(&self, call: &Call) -> bool {
        let earlier = &self.memo[call.node.0];
        earlier.iter().any(|&(hops, deadline)| hops <= call.hops.0 && deadline >= call.deadline)
    }

    fn review_xmits(&mut self, call: Call, request: &Request, queues: &dyn Queues) {
        let graph = self.graph.clone();
        for (sender, xmits) in graph.incoming(call.node.0, request.now) {
            let xmits = &xmits[..xmits.partition_point(|xmit| xmit.window.start <= call.deadline)];
            let id = graph.node(sender);
            if id == self.node {
                self.review_own(xmits, call, request, queues);
            } else if Some(id) != request.previous && !request.excluded.contains(&id) {
                for xmit in xmits {
                    self.recurse(sender, xmit.id, call, request);
                }
            }
        }
    }

    fn recurse(&mut self, sender: Vertex, xmit: ContactId, call: Call, request: &Request) {
        let contact = self.graph.contact(xmit);
        let Some(last_moment) = last_moment(contact, call.deadline, request.now) else { return };
        let forwarding_latency = contact.rate.time_to_send(request.size + request.size);
        let next = Call {
            bottleneck: call.bottleneck.min(contact.volume()),
            hops: Reverse(call.hops.0 + 1),
            deadline: last_moment.min(contact.window.end - forwarding_latency),
            node: Reverse(sender),
            onward: Some((xmit, self.made.len() - 1)),
        };
        if !self.is_redundant(&next) {
            self.pending.push(next);
        }
    }

    fn review_own(&mut self, xmits: &[Slot], call: Call, request: &Request, queues: &dyn Queues) {
        let neighbour = self.graph.node(call.node.0);
        // Residual capacity counts the whole outduct, whatever the priority (III.A.14).
        let needed = queues.backlog(neighbour, Priority::Bulk) + ecc(request.size);
        let mut capacity = Bytes::ZERO;
        for xmit in xmits {
            let contact = *self.graph.contact(xmit.id);
            capacity += remaining(&contact, request.now);
            if capacity < needed
                || !request.may_leave(neighbour, contact.link_type)
                || last_moment(&contact, call.deadline, request.now).is_none()
            {
                continue;
            }
            let found = Proximate {
                opportunity: contact,
                first: (xmit.id, self.made.len() - 1),
                bottleneck: call.bottleneck.min(contact.volume()),
                hops: call.hops.0 + 1,
            };
            match self.proximate.iter_mut().find(|known| known.opportunity.to == neighbour) {
                Some(known) => known.improve(found),
                None => self.proximate.push(found),
            }
        }
    }
}

impl Proximate {
    fn improve(&mut self, other: Self) {
        let earliest = |contact: &Contact| contact.window.start;
        let opportunity = std::cmp::min_by_key(self.opportunity, other.opportunity, earliest);
        if (other.bottleneck, Reverse(other.hops)) > (self.bottleneck, Reverse(self.hops)) {
            *self = other;
        }
        self.opportunity = opportunity;
    }
}

/// The last moment for sending (III.A.11), unless it comes before the contact can be used.
fn last_moment(contact: &Contact, deadline: PlanTime, now: PlanTime) -> Option<PlanTime> {
    let margin = Span::from_nanos(contact.delay.nanos() / MARGIN_PARTS);
    Some(deadline - contact.delay - margin).filter(|&last| contact.window.start.max(now) <= last)
}

impl Router for Cgr2008 {
    fn route(&mut self, request: &Request, queues: &dyn Queues, out: &mut Decision) -> Result<()> {
        out.clear();
        out.otherwise = Otherwise::Refuse;
        self.review(request, queues, request.critical);
        let booking = Booking::unrecorded(ecc(request.size), request.priority);
        let hops = self.proximate.iter().map(|found| Hop::during(&found.opportunity, booking));
        out.hops.extend(hops.take(request.most_hops()));
        Ok(())
    }

    fn change_plan(&mut self, _: PlanTime, change: &PlanChange) {
        Arc::make_mut(&mut self.graph).apply(change);
    }

    fn explain(&mut self, request: &Request, queues: &dyn Queues) -> Result<Explanation> {
        self.review(request, queues, true);
        let routes = self.proximate.iter().map(|found| {
            let links =
                std::iter::successors(Some(found.first), |&(_, call)| self.made[call].onward);
            let contacts = links.map(|(id, _)| *self.graph.contact(id)).collect();
            let route = Route::idle(contacts, request.now, request.size);
            Route { volume: found.bottleneck, objection: None, ..route }
        });
        let rule = "The route whose smallest contact is largest wins, then the fewest hops.";
        Ok(Explanation { routes: routes.collect(), rule: rule.to_owned() })
    }

    fn effort(&self) -> RoutingEffort {
        self.effort
    }
}
