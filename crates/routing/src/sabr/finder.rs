//! Routes on demand, reused for as long as no other can be better.

use lightlag_event::{Priority, RoutingEffort};
use lightlag_plan::overhead::BundleSize;
use lightlag_plan::{Contact, LinkType, NodeId, PlanTime, Span};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::trail::{Outage, Outages, Trail};
use crate::load::{Crossing, Demand, Load};

use crate::Context;
use crate::search::{ArrivalBound, Search, Way};

/// Each booking makes a route a little later, which would call for a search per bundle. So a route
/// is kept while it is within one part in this many of its own queueing delay from the best.
const QUEUEING_TOLERANCE: i64 = 64;

/// Past so many remembered searches all are forgotten, which bounds memory when every size differs.
const MAX_REMEMBERED: usize = 1 << 12;

#[derive(Debug, PartialEq, Eq, Hash)]
struct SearchKey {
    destination: NodeId,
    size: BundleSize,
    priority: Priority,
    way: Way,
    limits: Option<Limits>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Limits {
    excluded: SmallVec<[NodeId; 2]>,
    link_types: Option<SmallVec<[LinkType; 8]>>,
    outages: Outages,
}

#[derive(Clone, Copy, Debug)]
struct SearchResult {
    route: Option<u32>,
    bound: ArrivalBound,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Found {
    pub route: u32,
    pub arrival: PlanTime,
}

#[derive(Debug)]
pub(super) struct Finder {
    pub load: Load,
    /// The note of the bundle that is being routed.
    pub trail: Trail,
    search: Search,
    results: FxHashMap<SearchKey, SearchResult>,
    searches: u64,
}

impl Finder {
    pub fn new(context: &Context) -> Self {
        let load = Load::new(context, Some(context.framings()), usize::MAX);
        let (trail, search, results, searches) = Default::default();
        Self { load, trail, search, results, searches }
    }

    pub fn effort(&self) -> RoutingEffort {
        RoutingEffort { searches: self.searches, entries_created: self.load.routes.len() }
    }

    /// To be called when some route may have become better.
    pub fn forget(&mut self) {
        self.results.clear();
    }

    /// The earliest route, if it arrives before the bundle expires.
    pub fn find(&mut self, demand: &Demand, way: Way) -> Option<Found> {
        let (request, outages) = (demand.request, &self.trail.outages);
        let limited =
            !outages.is_empty() || !request.excluded.is_empty() || request.link_types.is_some();
        let key = SearchKey {
            destination: request.destination,
            size: demand.size,
            priority: demand.priority,
            way,
            limits: limited.then(|| {
                let link_types = request.link_types.map(SmallVec::from_slice);
                Limits { excluded: request.excluded.into(), link_types, outages: outages.clone() }
            }),
        };
        if let Some(result) = self.results.get(&key) {
            let bound = result.bound.at(request.now);
            let route = result.route.filter(|_| bound <= request.expires)?;
            if let Some(Crossing { arrival, queueing }) = self.load.travel(route, demand) {
                let tolerance = Span::from_nanos(queueing.nanos() / QUEUEING_TOLERANCE);
                if arrival <= (bound + tolerance).min(request.expires) {
                    return Some(Found { route, arrival });
                }
            }
        }
        let result = self.search(demand, way);
        if self.results.len() >= MAX_REMEMBERED {
            self.forget();
        }
        self.results.insert(key, result);
        let arrival = result.bound.arrival;
        result.route.filter(|_| arrival <= request.expires).map(|route| Found { route, arrival })
    }

    fn search(&mut self, demand @ Demand { request, .. }: &Demand, way: Way) -> SearchResult {
        self.searches += 1;
        let mut first_wait_ends = self.load.graph.next_start(request.now);
        let cross = |id, contact: &Contact, ready| {
            let barred =
                contact.from == self.load.node && !request.may_leave(contact.to, contact.link_type);
            if barred
                || self.trail.outages.contains(&Outage::of(contact))
                || !way.allows(self.load.node, contact)
            {
                return None;
            }
            let crossing = self.load.cross(id, ready, demand)?;
            if crossing.queueing > Span::ZERO {
                first_wait_ends = first_wait_ends.min(crossing.arrival);
            }
            Some(crossing.arrival)
        };
        let ends = [self.load.node, request.destination];
        let (arrival, route) =
            match self.search.earliest(&self.load.graph, ends, request.now, cross) {
                Some((arrival, path)) => (arrival, Some(self.load.routes.number(path))),
                None => (PlanTime::NEVER, None),
            };
        SearchResult {
            route,
            bound: ArrivalBound { searched: request.now, arrival, first_wait_ends },
        }
    }
}
