//! The two routers of El Alaoui (2015): Earliest Arrival Optimal Delivery Ratio, and the baseline that
//! takes the first usable departure. Like the thesis, both charge a bundle its real size.

use std::sync::Arc;

use lightlag_event::RoutingEffort;
use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Span};

use crate::graph::ContactId;
use crate::search::{Search, carry, remaining};
use crate::temporal::{Pair, TemporalGraph};
use crate::{
    Abilities, Algorithm, Booking, Context, Decision, Explanation, Hop, Idle, PlanChange, Queues,
    Request, Result, Route, Router,
};

pub(crate) const EAODR: Algorithm = Algorithm {
    name: "eaodr",
    help: "earliest arrival of the whole bundle on a cyclic temporal graph (El Alaoui, 2015)",
    abilities: Abilities::QUEUE_AWARE,
    options: &[],
    build: |_, context| Ok(Box::new(Temporal::new(context, Aim::Arrival))),
};

pub(crate) const EARLIEST_DEPARTURE: Algorithm = Algorithm {
    name: "earliest-departure",
    help: "the first departure from which the bundle can still arrive (El Alaoui's baseline)",
    abilities: Abilities::QUEUE_AWARE,
    options: &[],
    build: |_, context| Ok(Box::new(Temporal::new(context, Aim::Departure))),
};

/// What is to be earliest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Aim {
    Arrival,
    Departure,
}

/// One contact as one bundle would use it.
#[derive(Clone, Copy, Debug)]
struct Step {
    contact: Contact,
    departs: PlanTime,
    arrives: PlanTime,
}

/// A first step, and the earliest way on from it.
#[derive(Clone, Debug)]
struct Candidate {
    first: Step,
    rest: Vec<Contact>,
    arrival: PlanTime,
}

#[derive(Debug)]
struct Temporal {
    node: NodeId,
    aim: Aim,
    graph: Arc<TemporalGraph>,
    search: Search,
    /// The steps that the current search has offered. Its paths index this.
    offered: Vec<Step>,
    effort: RoutingEffort,
}

impl Temporal {
    fn new(context: &Context, aim: Aim) -> Self {
        let (search, offered, effort) = Default::default();
        Self { node: context.node, aim, graph: context.graph.temporal(), search, offered, effort }
    }

    /// The path set of the thesis's algorithm 3, each completed as in its algorithm 4; best first.
    /// Unless `all` are wanted, it gives only the best.
    fn candidates(
        &mut self,
        from: NodeId,
        request: &Request,
        queues: &dyn Queues,
        visited: &[NodeId],
        all: bool,
    ) -> Vec<Candidate> {
        let (aim, graph) = (self.aim, self.graph.clone());
        let pairs = graph.vertex(from).map_or(&[][..], |vertex| graph.pairs_from(vertex));
        let mut steps: Vec<_> = pairs
            .iter()
            .filter(|pair| !visited.contains(&pair.receiver))
            .filter_map(|pair| first_step(pair, request, queues, aim))
            .collect();
        steps.sort_by_key(|step| step.departs);

        // One search finds the best of any number of first steps that are level with each other.
        let level = |a: &Step, b: &Step| !all && (aim == Aim::Arrival || a.departs == b.departs);
        let groups =
            steps.chunk_by(level).filter_map(|firsts| self.complete(firsts, request, visited));
        let mut found: Vec<_> = groups.take(if all { usize::MAX } else { 1 }).collect();
        found.sort_by_key(|candidate| candidate.rank(aim));
        found
    }

    /// The earliest route that starts with one of `firsts`.
    fn complete(
        &mut self,
        firsts: &[Step],
        request: &Request,
        visited: &[NodeId],
    ) -> Option<Candidate> {
        let Self { graph, search, offered, effort, .. } = self;
        let ends =
            [graph.vertex(firsts.first()?.contact.from)?, graph.vertex(request.destination)?];
        let too_late = request.expires + Span::from_nanos(1);
        effort.searches += 1;
        offered.clear();
        let (arrival, path) = search.run(graph.vertex_count(), ends, request.now, |visit| {
            for pair in graph.pairs_from(visit.vertex) {
                let limit = visit.limit(pair.to).min(too_late);
                let step = if visit.vertex == ends[0] {
                    firsts.iter().find(|first| first.contact.to == pair.receiver).copied()
                } else if visit.ready < limit && !visited.contains(&pair.receiver) {
                    let contacts = pair.upcoming(visit.ready, request.size, |_| true);
                    Steps::new(contacts, visit.ready, request.size, Bytes::ZERO)
                        .earliest_arrival(limit)
                } else {
                    None
                };
                if let Some(step) = step {
                    visit.offer(pair.to, step.arrives, offered.len() as ContactId);
                    offered.push(step);
                }
            }
        })?;
        effort.entries_created += 1;
        let mut steps = path.iter().map(|&id| offered[id as usize]);
        Some(Candidate {
            first: steps.next()?,
            rest: steps.map(|step| step.contact).collect(),
            arrival,
        })
    }

    /// Follows the earliest-departure rule at each later node too, as their routers will.
    fn follow(&mut self, first: Step, request: &Request, visited: &[NodeId]) -> Candidate {
        let mut visited = [visited, &[self.node]].concat();
        let (mut rest, mut last) = (Vec::new(), first);
        loop {
            let node = last.contact.to;
            let onward = Request { now: last.arrives, excluded: &[], link_types: None, ..*request };
            let next = (node != request.destination)
                .then(|| self.candidates(node, &onward, &Idle, &visited, false).into_iter().next());
            let Some(next) = next.flatten() else {
                return Candidate { first, rest, arrival: last.arrives };
            };
            last = next.first;
            rest.push(last.contact);
            visited.push(node);
        }
    }

    /// The nodes that the bundle must not go back to. Always taking the first departure would lead
    /// it in circles, so that router's note lists every node that it has passed.
    fn visited(&self, request: &Request) -> Vec<NodeId> {
        let Some(previous) = request.previous else { return Vec::new() };
        let noted =
            (self.aim == Aim::Departure).then(|| minicbor::decode::<Vec<u64>>(request.note));
        let noted = noted.and_then(|it| it.ok()).unwrap_or_default().into_iter().map(NodeId);
        noted.filter(|&node| node != previous).chain([previous]).collect()
    }
}

impl Candidate {
    fn rank(&self, aim: Aim) -> (PlanTime, PlanTime, usize) {
        let first = if aim == Aim::Departure { self.first.departs } else { self.arrival };
        (first, self.arrival, self.rest.len())
    }
}

fn first_step(pair: &Pair, request: &Request, queues: &dyn Queues, aim: Aim) -> Option<Step> {
    let allowed = |contact: &Contact| request.may_leave(contact.to, contact.link_type);
    let contacts = pair.upcoming(request.now, request.size, allowed);
    let backlog = queues.backlog(pair.receiver, request.priority);
    let mut steps = Steps::new(contacts, request.now, request.size, backlog);
    let too_late = request.expires + Span::from_nanos(1);
    match aim {
        Aim::Arrival => steps.earliest_arrival(too_late),
        Aim::Departure => steps.next_before(too_late),
    }
}

/// The ways in which a bundle can cross one pair, in order of departure.
struct Steps<I> {
    contacts: I,
    ready: PlanTime,
    size: Bytes,
    /// What must be sent first. It fills the contacts one after another.
    backlog: Bytes,
}

impl<I: Iterator<Item = Contact>> Steps<I> {
    fn new(contacts: I, ready: PlanTime, size: Bytes, backlog: Bytes) -> Self {
        Self { contacts, ready, size, backlog }
    }

    /// The next that arrives before `limit`.
    fn next_before(&mut self, limit: PlanTime) -> Option<Step> {
        loop {
            let contact = self.contacts.next().filter(|contact| contact.window.start < limit)?;
            let opens = self.ready.max(contact.window.start);
            let departs = opens + contact.rate.time_to_send(self.backlog);
            self.backlog -= remaining(&contact, self.ready);
            if let Some(arrives) = carry(&contact, departs, self.size).filter(|&at| at < limit) {
                return Some(Step { contact, departs, arrives });
            }
        }
    }

    fn earliest_arrival(&mut self, limit: PlanTime) -> Option<Step> {
        let mut best = self.next_before(limit)?;
        while let Some(sooner) = self.next_before(best.arrives) {
            best = sooner;
        }
        Some(best)
    }
}

impl Router for Temporal {
    fn route(&mut self, request: &Request, queues: &dyn Queues, out: &mut Decision) -> Result<()> {
        out.clear();
        let visited = self.visited(request);
        let found = self.candidates(self.node, request, queues, &visited, request.critical);
        let booking = Booking::unrecorded(request.size, request.priority);
        let hops = found.iter().map(|candidate| Hop::during(&candidate.first.contact, booking));
        out.hops.extend(hops.take(request.most_hops()));
        if self.aim == Aim::Departure && !out.hops.is_empty() {
            // The previous node is known to the next one anyway.
            let passed: Vec<_> = visited.iter().map(|node| node.0).collect();
            out.note = minicbor::to_vec(passed).unwrap_or_default();
        }
        Ok(())
    }

    fn change_plan(&mut self, _: PlanTime, change: &PlanChange) {
        Arc::make_mut(&mut self.graph).apply(change);
    }

    fn explain(&mut self, request: &Request, queues: &dyn Queues) -> Result<Explanation> {
        let visited = self.visited(request);
        let mut routes = Vec::new();
        for mut candidate in self.candidates(self.node, request, queues, &visited, true) {
            if self.aim == Aim::Departure {
                candidate = self.follow(candidate.first, request, &visited);
            }
            let contacts = [&[candidate.first.contact][..], &candidate.rest].concat();
            let route = Route::idle(contacts, request.now, request.size);
            routes.push(Route { arrival: candidate.arrival, ..route });
        }
        let rule = match self.aim {
            Aim::Arrival => "The earliest arrival of the whole bundle wins, then the fewest hops.",
            Aim::Departure => "At each node the earliest departure that can still deliver wins.",
        };
        Ok(Explanation { routes, rule: rule.to_owned() })
    }

    fn effort(&self) -> RoutingEffort {
        self.effort
    }
}
