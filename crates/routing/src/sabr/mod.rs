//! The default router, in the manner of CCSDS 734.3 (Schedule-Aware Bundle Routing).
//!
//! It takes the route on which the whole bundle arrives first, counting what this node has queued
//! and what it has already sent towards contacts further on.

mod finder;
mod trail;

use std::sync::Arc;

use lightlag_event::RoutingEffort;
use lightlag_plan::overhead::extension_block;
use lightlag_plan::{Bytes, PlanTime};

use self::finder::{Finder, Found};
use self::trail::{Outage, Trail};
use crate::load::Demand;
use crate::search::Way;
use crate::{
    Abilities, Algorithm, Booking, ContactGraph, Context, Decision, Departure, Explanation, Hop,
    PlanChange, Queues, Request, Result, Route, Router,
};

pub(crate) const ALGORITHM: Algorithm = Algorithm {
    name: "sabr",
    help: "earliest arrival of the whole bundle, with queues, volume, overbooking and fragmentation",
    abilities: Abilities { fragments: true, ..Abilities::QUEUE_AWARE },
    options: &[],
    build: |_, context| Ok(Box::new(Sabr::new(context))),
};

/// Smaller fragments would be mostly headers.
const MIN_FRAGMENT: Bytes = Bytes(256);

/// How often a bundle may turn back from a dead end. Two nodes that each know only of their own
/// congestion would otherwise pass it to and fro.
const MAX_RETURNS: u8 = 3;

#[derive(Debug)]
pub(crate) struct Sabr {
    finder: Finder,

    /// This node's contacts that were removed while they were open.
    outages: Vec<Outage>,
    /// The plan as other nodes know it. The end of a discovered contact is no news to them.
    planned: Arc<ContactGraph>,
}

impl Sabr {
    pub fn new(context: &Context) -> Self {
        Self { finder: Finder::new(context), outages: Vec::new(), planned: context.graph.clone() }
    }

    /// Writes the note that the bundle is to leave with, and counts the bytes that this adds.
    fn with_note<'a>(&self, mut demand: Demand<'a>, note: &mut Vec<u8>) -> Demand<'a> {
        self.finder.trail.write(&self.outages, note);
        if note.len() > demand.request.note.len() {
            demand.size =
                demand.size.plus(extension_block(note) - extension_block(demand.request.note));
        }
        demand
    }

    /// The best route through each neighbour, best first.
    fn per_neighbour(&mut self, demand: &Demand) -> Vec<Found> {
        let neighbours: Vec<_> = self.finder.load.graph.neighbours(self.finder.load.node).collect();
        let mut all: Vec<_> = neighbours
            .into_iter()
            .filter(|&neighbour| Some(neighbour) != demand.request.previous)
            .filter_map(|neighbour| self.finder.find(demand, Way::Through(neighbour)))
            .collect();
        all.sort_by_key(|found| (found.arrival, self.finder.load.routes.path(found.route).len()));
        all
    }

    /// Routes the bundle whole if it can be, and otherwise a first fragment.
    fn forward(&mut self, demand: &Demand, way: Way, out: &mut Decision) {
        if let Some(found) = self.finder.find(demand, way) {
            self.book(found.route, demand, None, out);
        } else if demand.size.may_fragment && demand.size.payload > MIN_FRAGMENT {
            self.fragment(demand, way, out);
        }
    }

    /// Halves the payload until it has a route, then sends as much as that route can take.
    fn fragment(&mut self, whole: &Demand, way: Way, out: &mut Decision) {
        let demand = |length| Demand { size: whole.size.first(Bytes(length)), ..*whole };
        let Some(mut found) = self.finder.find(&demand(MIN_FRAGMENT.0), way) else {
            return;
        };
        let (mut fits, mut too_long) = (MIN_FRAGMENT.0, whole.size.payload.0);
        while too_long / 2 > fits {
            match self.finder.find(&demand(too_long / 2), way) {
                Some(roomier) => (found, fits) = (roomier, too_long / 2),
                None => too_long /= 2,
            }
        }
        let in_time = |size| {
            let crossing = self.finder.load.travel(found.route, &Demand { size, ..*whole });
            crossing.is_some_and(|crossing| crossing.arrival <= whole.request.expires)
        };
        let fits = whole.size.first(Bytes(too_long)).longest_fragment(in_time).0;
        // A fragment that fills its contact to the byte is lost to the slightest delay.
        let length = (fits - fits / 64).max(MIN_FRAGMENT.0);
        self.book(found.route, &demand(length), Some(Bytes(length)), out);
    }

    fn book(&mut self, route: u32, demand: &Demand, fragment: Option<Bytes>, out: &mut Decision) {
        out.overbooked.extend(self.finder.load.overbooking(route, demand));
        out.hops.push(Hop { fragment, ..self.finder.load.book(route, demand) });
    }
}

impl Router for Sabr {
    fn route(&mut self, request: &Request, queues: &dyn Queues, out: &mut Decision) -> Result<()> {
        out.clear();
        if request.destination == self.finder.load.node {
            return Ok(());
        }
        self.finder.trail = Trail::read(request.note, self.finder.load.node, request.now);
        self.outages.retain(|outage| outage.end > request.now);
        let demand = self.with_note(Demand::new(request, queues), &mut out.note);
        if request.critical {
            for found in self.per_neighbour(&demand) {
                self.book(found.route, &demand, None, out);
            }
        }
        if out.hops.is_empty() {
            let way = request.previous.map_or(Way::Any, Way::Avoiding);
            self.forward(&demand, way, out);
        }
        let dead_end = out.hops.is_empty() && request.previous.is_some();
        if dead_end && !request.critical && self.finder.trail.returns < MAX_RETURNS {
            self.finder.trail.returns += 1;
            let demand = self.with_note(Demand::new(request, queues), &mut out.note);
            self.forward(&demand, Way::Any, out);
        }
        if out.hops.is_empty() {
            out.note.clear();
        }
        Ok(())
    }

    fn release(&mut self, booking: Booking, how: Departure) {
        self.finder.load.release(booking, how);
        if how == Departure::Withdrawn {
            self.finder.forget();
        }
    }

    fn change_plan(&mut self, now: PlanTime, change: &PlanChange) {
        let node = self.finder.load.node;
        match *change {
            PlanChange::Remove { from, to, start } if from == node => {
                let removed = self.planned.between(from, to, start).next();
                let open =
                    removed.filter(|it| it.window.contains(start) && it.window.contains(now));
                self.outages.extend(open.map(Outage::of));
            }
            PlanChange::Add(contact) => self.outages.retain(|it| *it != Outage::of(&contact)),
            PlanChange::Remove { .. } => {}
        }
        Arc::make_mut(&mut self.finder.load.graph).apply(change);
        self.finder.forget();
    }

    fn explain(&mut self, request: &Request, queues: &dyn Queues) -> Result<Explanation> {
        self.finder.trail = Trail::read(request.note, self.finder.load.node, request.now);
        let unexpiring = Request { expires: PlanTime::NEVER, ..*request };
        let demand = Demand::new(&unexpiring, queues);
        let mut all = self.per_neighbour(&demand);
        // Among equals, the one that it would take comes first.
        let way = request.previous.map_or(Way::Any, Way::Avoiding);
        let chosen = self.finder.find(&demand, way).map(|found| found.route);
        all.sort_by_key(|found| Some(found.route) != chosen);

        let routes = all.iter().map(|found| Route {
            objection: (found.arrival > request.expires).then_some(Route::TOO_LATE),
            ..self.finder.load.describe(found.route, found.arrival, &demand)
        });
        let rule = "The earliest arrival of the whole bundle wins, then the fewest hops.";
        Ok(Explanation { routes: routes.collect(), rule: rule.to_owned() })
    }

    fn effort(&self) -> RoutingEffort {
        self.finder.effort()
    }

    fn heeds_outages(&self) -> bool {
        true
    }
}
