//! The earliest-arrival search that the routers and [`crate::BestArrival`] share.
//!
//! It is Dijkstra's, over nodes rather than contacts: a bundle can wait, so to reach a node earlier
//! is never worse. A node is visited again only by a later route with fewer hops, which makes the
//! answer the shortest of the earliest routes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Span};
use smallvec::SmallVec;

use crate::ContactGraph;
use crate::graph::{ContactId, Link, Vertex};

/// The contacts of a route, in order.
pub(crate) type Path = SmallVec<[ContactId; 8]>;

/// When a bundle that may start at `departs` has wholly arrived, if it fits in the contact.
#[inline]
pub(crate) fn carry(contact: &Contact, departs: PlanTime, size: Bytes) -> Option<PlanTime> {
    arrival(contact, departs.max(contact.window.start), contact.rate.time_to_send(size))
}

/// The same for a bundle that starts within the contact and takes `sending` to serialise.
#[inline]
pub(crate) fn arrival(contact: &Contact, departs: PlanTime, sending: Span) -> Option<PlanTime> {
    let sent = departs + sending;
    let arrives = sent + contact.delay;
    (departs < contact.window.end && sent <= contact.window.end && arrives < PlanTime::NEVER)
        .then_some(arrives)
}

/// What a contact can carry from `instant` on.
#[inline]
pub(crate) fn remaining(contact: &Contact, instant: PlanTime) -> Bytes {
    contact.rate.volume(contact.window.end - instant.max(contact.window.start))
}

/// The most that can pass along `contacts` from `ready` on.
pub(crate) fn bottleneck(contacts: &[Contact], mut ready: PlanTime) -> Bytes {
    let volumes = contacts.iter().map(|contact| {
        let volume = remaining(contact, ready);
        ready = ready.max(contact.window.start) + contact.delay;
        volume
    });
    volumes.min().unwrap_or(Bytes::ZERO)
}

/// Which routes a search may consider.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Way {
    Any,
    Avoiding(NodeId),
    /// Only those that start with this neighbour.
    Through(NodeId),
}

impl Way {
    #[inline]
    pub fn allows(self, origin: NodeId, contact: &Contact) -> bool {
        match self {
            Self::Any => true,
            Self::Avoiding(node) => contact.to != node,
            Self::Through(neighbour) => contact.from != origin || contact.to == neighbour,
        }
    }
}

/// A route as far as one node.
#[derive(Clone, Copy, Debug)]
struct Label {
    vertex: Vertex,
    contact: ContactId,
    parent: u32,
}

#[derive(Clone, Copy, Debug)]
struct Mark {
    /// The earliest label so far, and its hops.
    arrival: PlanTime,
    hops: u32,
    /// The hops of the last label to be expanded. Only fewer can be of use.
    visited_hops: u32,
}

impl Mark {
    const UNSEEN: Self = Self { arrival: PlanTime::NEVER, hops: u32::MAX, visited_hops: u32::MAX };
}

/// The working memory of a search, kept so that the next allocates nothing.
#[derive(Debug, Default)]
pub struct Search {
    marks: Vec<Mark>,
    labels: Vec<Label>,
    frontier: BinaryHeap<Reverse<(PlanTime, u32, u32)>>,
}

impl Search {
    /// The earliest arrival at `to`, and its contacts.
    ///
    /// `cross` says when a bundle that is ready at some time reaches a contact's far end, if it
    /// can. A later bundle must never get there sooner.
    pub(crate) fn earliest(
        &mut self,
        graph: &ContactGraph,
        [from, to]: [NodeId; 2],
        ready: PlanTime,
        mut cross: impl FnMut(ContactId, &Contact, PlanTime) -> Option<PlanTime>,
    ) -> Option<(PlanTime, Path)> {
        let ends = [graph.vertex(from)?, graph.vertex(to)?];
        self.run(graph.vertex_count(), ends, ready, |visit| {
            for link in graph.links_from(visit.vertex) {
                let limit = visit.limit(link.to);
                if visit.ready < limit
                    && let Some((arrival, id)) = best(graph, link, visit.ready, limit, &mut cross)
                {
                    visit.offer(link.to, arrival, id);
                }
            }
        })
    }

    /// The same over any graph: `expand` offers the best way from a node to each of its neighbours.
    pub fn run(
        &mut self,
        vertex_count: usize,
        [origin, goal]: [Vertex; 2],
        ready: PlanTime,
        mut expand: impl FnMut(&mut Visit),
    ) -> Option<(PlanTime, Path)> {
        self.marks.clear();
        self.marks.resize(vertex_count, Mark::UNSEEN);
        self.labels.clear();
        self.frontier.clear();
        self.offer(Label { vertex: origin, contact: 0, parent: 0 }, ready, 0);

        while let Some(Reverse((ready, hops, label))) = self.frontier.pop() {
            let vertex = self.labels[label as usize].vertex;
            if vertex == goal {
                return Some((ready, self.path(label)));
            }
            if hops < self.marks[vertex].visited_hops {
                self.marks[vertex].visited_hops = hops;
                expand(&mut Visit { vertex, ready, search: self, goal, label, hops: hops + 1 });
            }
        }
        None
    }

    /// A label of so many hops is of use only if it arrives before this.
    #[inline]
    fn limit(&self, vertex: Vertex, hops: u32) -> PlanTime {
        let mark = &self.marks[vertex];
        if mark.visited_hops <= hops {
            PlanTime::from_nanos(i64::MIN)
        } else if mark.hops <= hops {
            mark.arrival
        } else {
            PlanTime::NEVER
        }
    }

    #[inline]
    fn offer(&mut self, label: Label, arrival: PlanTime, hops: u32) {
        let mark = &mut self.marks[label.vertex];
        if (arrival, hops) < (mark.arrival, mark.hops) {
            (mark.arrival, mark.hops) = (arrival, hops);
        }
        self.frontier.push(Reverse((arrival, hops, self.labels.len() as u32)));
        self.labels.push(label);
    }

    fn path(&self, mut label: u32) -> Path {
        let mut path = Path::new();
        while label != 0 {
            path.push(self.labels[label as usize].contact);
            label = self.labels[label as usize].parent;
        }
        path.reverse();
        path
    }
}

/// A bundle at one node, in the course of a search.
pub struct Visit<'a> {
    /// The node's position, from 0.
    pub vertex: Vertex,
    /// When the bundle is there.
    pub ready: PlanTime,
    search: &'a mut Search,
    goal: Vertex,
    label: u32,
    /// Including the next one.
    hops: u32,
}

impl Visit<'_> {
    /// A hop to `to` is of use only if it arrives before this.
    #[inline]
    pub fn limit(&self, to: Vertex) -> PlanTime {
        // Fewer hops can win a tie with the best route so far, but no more than a tie.
        let best = &self.search.marks[self.goal];
        let tie = Span::from_nanos(i64::from(self.hops < best.hops));
        self.search.limit(to, self.hops).min(best.arrival + tie)
    }

    /// A hop that reaches `to` at `arrival`. `contact` is what the path calls it.
    #[inline]
    pub fn offer(&mut self, to: Vertex, arrival: PlanTime, contact: ContactId) {
        self.search.offer(Label { vertex: to, contact, parent: self.label }, arrival, self.hops);
    }
}

/// The contact of `link` that delivers first. A later one may, if it is faster or has less delay.
#[inline]
fn best(
    graph: &ContactGraph,
    link: &Link,
    ready: PlanTime,
    mut limit: PlanTime,
    cross: &mut impl FnMut(ContactId, &Contact, PlanTime) -> Option<PlanTime>,
) -> Option<(PlanTime, ContactId)> {
    let mut found = None;
    for slot in link.after(ready) {
        if slot.window.start >= limit {
            break;
        }
        let arrival = cross(slot.id, graph.contact(slot.id), ready);
        if let Some(arrival) = arrival.filter(|&arrival| arrival < limit) {
            (limit, found) = (arrival, Some((arrival, slot.id)));
        }
    }
    found
}

/// What one search proves about the same bundle sent later: a time before which it cannot arrive.
///
/// No route gets earlier. One that never had to wait slips by as much as the bundle does, and one
/// that had to cannot arrive before the wait was over. So a known route that meets this bound is
/// still the best, and no new search is needed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ArrivalBound {
    pub searched: PlanTime,
    pub arrival: PlanTime,
    /// No route that had to wait arrives before this.
    pub first_wait_ends: PlanTime,
}

impl ArrivalBound {
    /// `ready` must not be before the search.
    #[inline]
    pub fn at(&self, ready: PlanTime) -> PlanTime {
        let slip = (ready - self.searched).max(Span::ZERO);
        self.arrival.max((self.arrival + slip).min(self.first_wait_ends))
    }
}
