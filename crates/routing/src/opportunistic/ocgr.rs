//! Opportunistic contact graph routing (Burleigh et al. 2016).
//!
//! A bundle that has a route through planned contacts takes it, as under `sabr`. Any other is
//! copied to neighbours from which predicted contacts lead to its destination, until the node is
//! confident enough that one of those copies will arrive.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::sync::Arc;

use lightlag_event::RoutingEffort;
use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Rate, Span, Window};
use rustc_hash::FxHashMap;

use super::contact_log::ContactLog;
use super::replicator::Shuffle;
use super::{Carried, Offer, Opportunist};
use crate::options::{count, flag, share};
use crate::sabr::Sabr;
use crate::search::carry;
use crate::{
    Abilities, Algorithm, Booking, ContactGraph, Context, Decision, Departure, Explanation,
    Otherwise, PlanChange, Queues, Request, Result, Router, RouterOption, RouterSpec,
};

pub(super) const ALGORITHM: Algorithm = Algorithm {
    name: "ocgr",
    help: "contact graph routing over contacts that are predicted from their history",
    abilities: Abilities::REPLICATING,
    options: &[HIGH, LOW, THRESHOLD, WARM_UP, KEEP, INHERIT],
    build: |spec, context| Ok(Box::new(Ocgr::new(spec, context))),
};

const HIGH: RouterOption =
    share("high_confidence", 0.2, "the confidence that each contact of a regular history adds");
const LOW: RouterOption =
    share("low_confidence", 0.05, "the confidence that each contact of an irregular history adds");
const THRESHOLD: RouterOption =
    share("threshold", 0.8, "the confidence in a bundle's delivery at which copying stops");

const WARM_UP: RouterOption =
    count("warm_up", 0, 0, "forward epidemically until the contact log has this many entries");

const KEEP: RouterOption =
    flag("keep", false, "once copying stops, keep the bundle in case its destination comes by");

const INHERIT: RouterOption =
    flag("inherit", false, "a copy starts with its sender's confidence, rather than with none");

/// Predictions start at the present, so they are made afresh when it has moved on this far.
const FRESH_FOR: Span = Span::from_secs(1);

/// The confidence in the best route to each node, and when that route arrives.
type Reach = FxHashMap<NodeId, (f32, PlanTime)>;

/// A bundle's stake is the confidence in its delivery.
struct Ocgr {
    node: NodeId,
    base_confidence: [f64; 2],
    threshold: f64,
    warm_up: u64,
    keep: bool,
    inherit: bool,
    sabr: Sabr,
    planned: Arc<ContactGraph>,
    log: ContactLog,
    /// The discovered contacts that are open.
    open: BTreeMap<NodeId, Contact>,
    forecast: Option<Forecast>,
    shuffle: Shuffle,
    effort: RoutingEffort,
}

struct Forecast {
    made: PlanTime,
    warming_up: bool,
    predicted: Vec<Contact>,
    /// By neighbour and size, whatever the bundle's lifetime.
    reach: FxHashMap<(NodeId, Bytes), Reach>,
}

impl Ocgr {
    fn new(spec: &RouterSpec, context: &Context) -> Self {
        Self {
            node: context.node,
            base_confidence: [spec.number(&LOW), spec.number(&HIGH)],
            threshold: spec.number(&THRESHOLD),
            warm_up: spec.count(&WARM_UP),
            keep: spec.flag(&KEEP),
            inherit: spec.flag(&INHERIT),
            sabr: Sabr::new(context),
            planned: context.graph.clone(),
            log: ContactLog::default(),
            open: BTreeMap::new(),
            forecast: None,
            shuffle: Shuffle::new(context),
            effort: RoutingEffort::default(),
        }
    }

    fn forecast(&mut self, now: PlanTime) -> Forecast {
        self.forecast.take().filter(|it| now < it.made + FRESH_FOR).unwrap_or_else(|| Forecast {
            made: now,
            warming_up: self.log.entries() < self.warm_up,
            predicted: self.log.predict(now, self.base_confidence),
            reach: FxHashMap::default(),
        })
    }

    /// The paper's D: the most confidence in any route through `entry` that arrives in time.
    fn confidence(
        &mut self,
        forecast: &mut Forecast,
        entry: NodeId,
        bundle: &Carried,
    ) -> Option<f32> {
        let Forecast { made, predicted, reach, .. } = forecast;
        let mut search = |by| self.search(predicted, entry, bundle.size, Window::new(*made, by));
        let reach = reach.entry((entry, bundle.size)).or_insert_with(|| search(PlanTime::NEVER));
        match *reach.get(&bundle.destination)? {
            (confidence, arrival) if arrival < bundle.expires => Some(confidence),
            _ => search(bundle.expires).get(&bundle.destination).map(|found| found.0),
        }
    }

    /// Dijkstra's search for the greatest product of confidences, and then the earliest arrival.
    fn search(
        &mut self,
        predicted: &[Contact],
        entry: NodeId,
        size: Bytes,
        within: Window,
    ) -> Reach {
        let mut reach = Reach::default();
        // Positive floats are ordered as their bits are.
        let mut frontier = BinaryHeap::from([(1f32.to_bits(), Reverse(within.start), entry)]);
        while let Some((confidence, Reverse(ready), node)) = frontier.pop() {
            if reach.contains_key(&node) {
                continue;
            }
            let confidence = f32::from_bits(confidence);
            reach.insert(node, (confidence, ready));
            let first = predicted.partition_point(|contact| contact.from < node);
            let predicted = predicted[first..].iter().take_while(|contact| contact.from == node);
            let planned = self.planned.neighbours(node).filter_map(|to| {
                self.planned.between(node, to, ready).find(|it| carry(it, ready, size).is_some())
            });
            for contact in predicted.chain(planned) {
                let onward = confidence * contact.confidence;
                if let Some(arrival) = carry(contact, ready, size).filter(|at| *at < within.end)
                    && onward > 0.0
                    && contact.to != self.node
                    && !reach.contains_key(&contact.to)
                {
                    frontier.push((onward.to_bits(), Reverse(arrival), contact.to));
                }
            }
        }
        self.effort.searches += 1;
        self.effort.entries_created += reach.len() as u64 - 1;
        reach
    }
}

impl Opportunist for Ocgr {
    fn meet(&mut self, now: PlanTime, neighbour: NodeId, rate: Rate) -> Vec<u64> {
        self.shuffle.again(neighbour);
        let next = self.planned.between(self.node, neighbour, now).next();
        if next.is_none_or(|planned| now < planned.window.start) {
            let window = Window::new(now, PlanTime::NEVER);
            self.open.insert(neighbour, Contact::new(self.node, neighbour, window, rate));
        }
        self.log.write()
    }

    fn hear(&mut self, _: PlanTime, _: NodeId, greeting: &[u64]) {
        self.log.merge(greeting);
        self.forecast = None;
    }

    fn part(&mut self, now: PlanTime, neighbour: NodeId) {
        if let Some(mut contact) = self.open.remove(&neighbour) {
            contact.window.end = now;
            self.log.record(&contact);
            self.forecast = None;
        }
    }

    fn stake(&self, note: &[u8]) -> f64 {
        note.try_into().map_or(0.0, |it| f64::from(u16::from_be_bytes(it)) / f64::from(u16::MAX))
    }

    fn offer(&mut self, now: PlanTime, neighbour: NodeId, bundle: &Carried) -> Option<Offer> {
        if bundle.stake >= self.threshold {
            return None;
        }
        let mut forecast = self.forecast(now);
        let warming_up = forecast.warming_up;
        let route =
            if warming_up { Some(0.0) } else { self.confidence(&mut forecast, neighbour, bundle) };
        self.forecast = Some(forecast);
        let route = route?;
        let confidence = 1.0 - (1.0 - bundle.stake) * (1.0 - f64::from(route));
        let rank = u64::from(route.to_bits()) << 32 | self.shuffle.rank(bundle.id) >> 32;
        let mut offer = Offer::copy(confidence, rank);
        offer.last = confidence >= self.threshold && !self.keep;
        if self.inherit {
            offer.note = ((confidence * f64::from(u16::MAX)) as u16).to_be_bytes().into();
        }
        Some(offer)
    }
}

impl Router for Ocgr {
    fn route(&mut self, request: &Request, queues: &dyn Queues, out: &mut Decision) -> Result<()> {
        self.sabr.route(request, queues, out)?;
        out.otherwise = Otherwise::AwaitEncounter;
        Ok(())
    }

    fn release(&mut self, booking: Booking, how: Departure) {
        self.sabr.release(booking, how);
    }

    fn change_plan(&mut self, now: PlanTime, change: &PlanChange) {
        self.sabr.change_plan(now, change);
        Arc::make_mut(&mut self.planned).apply(change);
        self.forecast = None;
    }

    fn explain(&mut self, request: &Request, queues: &dyn Queues) -> Result<Explanation> {
        let mut explanation = self.sabr.explain(request, queues)?;
        explanation.rule += " With no planned route, the bundle waits for discovered contacts.";
        Ok(explanation)
    }

    fn effort(&self) -> RoutingEffort {
        let planned = self.sabr.effort();
        RoutingEffort {
            searches: planned.searches + self.effort.searches,
            entries_created: planned.entries_created + self.effort.entries_created,
        }
    }

    fn opportunist(&mut self) -> Option<&mut dyn Opportunist> {
        Some(self)
    }
}
