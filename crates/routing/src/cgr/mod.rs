//! Contact Graph Routing with route tables, as ION has had it since version 3.
//!
//! Routes are ranked by best-case delivery time, which leaves out the bundle's own transmission.
//! The tables and kinds of volume awareness are those of Fraire et al. (2018); ETO and overbooking
//! management are those of Bezirgiannidis et al. (2014).

mod eto;
mod on_demand;
mod planner;
mod settings;
mod source_route;
mod static_table;
mod tables;

use std::cmp::Reverse;
use std::sync::Arc;

use lightlag_event::RoutingEffort;
use lightlag_plan::{Bytes, PlanTime};

use self::eto::Eto;
use self::on_demand::Barred;
use self::planner::Planner;
use self::settings::{OPTIONS, Settings, Volume};
use self::tables::Tables;

use crate::load::Demand;
use crate::{
    Abilities, Algorithm, Booking, Context, Decision, Departure, Explanation, Hop, PlanChange,
    Queues, Request, Result, Route, Router,
};

pub(crate) const ALGORITHM: Algorithm = Algorithm {
    name: "cgr",
    help: "best-case delivery time from a route table, as in ION 3",
    abilities: Abilities::QUEUE_AWARE,
    options: OPTIONS,
    build: |spec, context| Ok(Box::new(Cgr::new(Settings::of(spec), context))),
};

/// A route that a bundle can take. The least is the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    delivery: PlanTime,
    hops: usize,
    room: Reverse<Bytes>,
    route: u32,
}

#[derive(Debug)]
struct Cgr {
    settings: Settings,
    planner: Planner,
    tables: Tables,
}

impl Cgr {
    fn new(settings: Settings, context: &Context) -> Self {
        let planner = Planner::new(context, settings.volume, settings.eto.map(Eto::new));
        Self { settings, planner, tables: Tables::new(settings.table) }
    }

    fn barred(&self, request: &Request) -> Barred {
        let sender = request.previous.filter(|_| !self.settings.return_to_sender);
        request.excluded.iter().copied().chain(sender).collect()
    }

    /// The route that the bundle brought, if it still holds as far as this node knows.
    fn source_route(&mut self, demand: &Demand, barred: &Barred) -> Option<Candidate> {
        if self.settings.volume != Volume::SourceRouting {
            return None;
        }
        let ends = [self.planner.load.node, demand.request.destination];
        let path = source_route::decode(&self.planner.load.graph, ends, demand.request.note)?;
        let route = self.planner.load.routes.number(path);
        assess(&self.planner, route, demand, barred).ok()
    }

    fn best(&mut self, demand: &Demand, barred: &Barred) -> Option<Candidate> {
        let mut best: Option<Candidate> = None;
        for entry in self.tables.entries(&mut self.planner, demand, barred) {
            if entry.delivery > best.map_or(demand.request.expires, |best| best.delivery) {
                break;
            }
            let candidate = assess(&self.planner, entry.route, demand, barred);
            best = best.into_iter().chain(candidate).min();
        }
        best
    }

    /// The best route through each neighbour.
    fn all(&mut self, demand: &Demand, barred: &Barred) -> Vec<Candidate> {
        let entries = self.tables.entries(&mut self.planner, demand, barred);
        let assess = |route| assess(&self.planner, route, demand, barred).ok();
        let mut all: Vec<_> = entries.iter().filter_map(|entry| assess(entry.route)).collect();
        let neighbour = |candidate: &Candidate| self.planner.load.first_contact(candidate.route).to;
        all.sort_by_key(|candidate| (neighbour(candidate), *candidate));
        all.dedup_by_key(|candidate| neighbour(candidate));
        all.sort();
        all
    }

    fn book(&mut self, route: u32, demand: &Demand, decision: &mut Decision) {
        let Planner { load, given, eto, .. } = &mut self.planner;
        if self.settings.overbooking {
            decision.overbooked.extend(load.overbooking(route, demand));
        }
        let hop @ Hop { booking, .. } = load.book(route, demand);
        decision.hops.push(hop);
        let (first, contact) = (load.routes.path(route)[0], load.first_contact(route));
        for given in &mut given.get_mut(first)[..=demand.priority as usize] {
            *given += booking.cost;
        }
        if eto.as_mut().is_some_and(|eto| eto.queue(first, contact, booking, demand.request.now)) {
            self.tables.clear();
        }
    }
}

/// A route as a candidate for one bundle, or the objection to it.
fn assess(
    planner: &Planner,
    route: u32,
    demand: &Demand,
    barred: &Barred,
) -> Result<Candidate, &'static str> {
    let first = planner.load.first_contact(route);
    if barred.contains(&first.to) || !demand.request.may_leave(first.to, first.link_type) {
        return Err(Route::BARRED);
    }
    let room = planner.room(route, demand).ok_or(Route::NO_ROOM)?;
    let delivery =
        planner.delivery(route, demand.request).filter(|&at| at <= demand.request.expires);
    let hops = planner.load.routes.path(route).len();
    Ok(Candidate { delivery: delivery.ok_or(Route::TOO_LATE)?, hops, room: Reverse(room), route })
}

impl Router for Cgr {
    fn route(&mut self, request: &Request, queues: &dyn Queues, out: &mut Decision) -> Result<()> {
        out.clear();
        if request.destination == self.planner.load.node {
            return Ok(());
        }
        let (demand, barred) = (Demand::new(request, queues), self.barred(request));
        if request.critical {
            for candidate in self.all(&demand, &barred) {
                self.book(candidate.route, &demand, out);
            }
        } else if let Some(Candidate { route, .. }) =
            self.source_route(&demand, &barred).or_else(|| self.best(&demand, &barred))
        {
            self.book(route, &demand, out);
            if self.settings.volume == Volume::SourceRouting {
                let onward = &self.planner.load.routes.path(route)[1..];
                source_route::encode(&self.planner.load.graph, onward, &mut out.note);
            }
        }
        Ok(())
    }

    fn release(&mut self, booking: Booking, how: Departure) {
        let Planner { load, given, eto, .. } = &mut self.planner;
        load.release(booking, how);
        let (graph, path) = (&load.graph, load.routes.path(booking.route));
        if let (Some(&first), Departure::Withdrawn) = (path.first(), how) {
            for given in &mut given.get_mut(first)[..=booking.priority as usize] {
                *given -= booking.cost;
            }
            self.tables.volume_freed();
            if eto.as_mut().is_some_and(|eto| eto.withdraw(first, graph.contact(first), booking)) {
                self.tables.clear();
            }
        }
    }

    fn change_plan(&mut self, _: PlanTime, change: &PlanChange) {
        Arc::make_mut(&mut self.planner.load.graph).apply(change);
        self.tables.clear();
    }

    fn explain(&mut self, request: &Request, queues: &dyn Queues) -> Result<Explanation> {
        let (demand, barred) = (Demand::new(request, queues), self.barred(request));
        let entries = self.tables.entries(&mut self.planner, &demand, &barred);
        let planner = &self.planner;
        let mut all: Vec<_> = entries
            .iter()
            .filter_map(|entry| {
                let delivery = planner.delivery(entry.route, request)?;
                let verdict = assess(planner, entry.route, &demand, &barred);
                let route = planner.load.describe(entry.route, delivery, &demand);
                Some((verdict.ok(), Route { objection: verdict.err(), ..route }))
            })
            .collect();
        all.sort_by_key(|(candidate, route)| (candidate.is_none(), *candidate, route.arrival));
        let rule = "The earliest best-case delivery time wins, which leaves out the time to send; \
                    then the fewest hops, then the most volume.";
        Ok(Explanation {
            routes: all.into_iter().map(|(_, route)| route).collect(),
            rule: rule.to_owned(),
        })
    }

    fn effort(&self) -> RoutingEffort {
        self.planner.effort
    }
}
