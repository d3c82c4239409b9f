//! One pass over the settled bundles, which gives each its best route, its times and its findings.

use std::collections::BTreeMap;

use lightlag_event::Label;
use lightlag_plan::{PlanTime, Span};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::account::{BundleTable, Itinerary, Stop};
use crate::case::Case;
use crate::cause::{ByCause, Cause, Times};
use crate::circumstance::Circumstance;
use crate::delay::{Phase, Routes};
use crate::findings::{Accusation, Judge, Searches, with_obstacle};
use crate::gauges::Context;
use crate::room::{Leg, Links, Room};

/// What the pass finds, beyond what it writes into the records.
pub struct Audit {
    pub room: Room,
    pub accusations: FxHashMap<Label, Accusation>,
    /// The time of all bundles at each link.
    pub link_times: Vec<ByCause<f64>>,
    /// The bundles that each circumstance made late or kept from arriving.
    pub hindered: BTreeMap<Circumstance, Hindered>,
    /// Each bundle's times in the register's order, packed.
    times: Vec<u8>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Hindered {
    pub late: u64,
    pub missed: u64,
    /// How much later than their best the late ones were, in all.
    pub delay_s: f64,
}

/// What is used again from one bundle to the next.
struct Workspace<'a> {
    routes: Routes<'a>,
    searches: Searches,
    itinerary: Itinerary,
    phases: Vec<(Phase, Times)>,
    /// Of each stop.
    times: Vec<Times>,
}

impl Audit {
    pub fn new(context: Context, table: &mut BundleTable) -> Self {
        let network = context.network;
        let room = Room::new(context, table);
        let (searches, itinerary, phases, times) = Default::default();
        let routes = Routes::new(network, &room.graphs);
        let mut workspace = Workspace { routes, searches, itinerary, phases, times };
        let mut audit = Self {
            room,
            accusations: FxHashMap::default(),
            link_times: vec![ByCause::default(); network.scenario.links.len()],
            hindered: BTreeMap::new(),
            times: Vec::new(),
        };
        for label in table.register.labels() {
            if table.register.get(label).is_none() {
                continue;
            }
            let times = audit.bundle(context, table, label, &mut workspace);
            let times = times.unwrap_or_default();
            table.flows[label.flow.0 as usize].time_s += times;
            // Writing to a vector cannot fail.
            let _ = postcard::to_io(&times.0, &mut audit.times);
        }
        audit
    }

    /// Each bundle's times, in the register's order.
    pub fn times(&self) -> impl Iterator<Item = Times> {
        let mut rest = &self.times[..];
        std::iter::from_fn(move || {
            let times;
            (times, rest) = postcard::take_from_bytes(rest).ok()?;
            Some(ByCause(times))
        })
    }

    fn bundle(
        &mut self,
        context: Context,
        table: &mut BundleTable,
        label: Label,
        Workspace { routes, searches, itinerary, phases, times }: &mut Workspace,
    ) -> Option<Times> {
        let (network, links) = (context.network, Links { context, room: &self.room });
        let mut case = Case::new(links, table, label, itinerary)?;
        let (submission, expiry) =
            (case.submission, case.record.created + case.submission.lifetime);
        let best =
            routes.actual.find(label.flow, &submission, submission.from, case.record.created);
        if let Some(best) = best.filter(|best| best.arrival <= expiry) {
            let nodes = [submission.from].into_iter().chain(best.legs.iter().map(|leg| leg.to));
            let path: SmallVec<[_; 8]> = nodes.filter_map(|node| network.index(node)).collect();
            (case.record.best, case.record.best_path) =
                (best.arrival, table.paths.number(&path[..]));
        }

        phases.clear();
        times.clear();
        for stop in case.stops {
            let first = phases.len();
            account(links, routes, &case, stop, None, phases);
            times.push(total(&phases[first..]));
        }
        let (paths, observations) = (&table.paths, &table.observations);
        let judgement =
            Judge { links, case: &case, paths, observations, times, routes, searches }.judge();
        if let Some(accusation) = &judgement.accusation {
            phases.clear();
            for stop in case.stops {
                account(links, routes, &case, stop, accusation.unused(stop), phases);
            }
        }
        for (phase, times) in &*phases {
            for cause in Cause::all().filter(|&cause| times[cause] > Span::ZERO) {
                phase
                    .link_for(cause)
                    .into_iter()
                    .for_each(|link| self.link_times[link][cause] += times[cause].secs_f64());
            }
        }

        let mut record = case.record;
        (record.findings, record.grounds) = (judgement.findings, judgement.grounds);
        if record.deliveries == 0 {
            record.reason = table.reasons.number(&with_obstacle(links, &case, searches));
        }
        if let Some(grounds) = record.grounds.filter(|_| record.best < PlanTime::NEVER) {
            let hindered = self.hindered.entry(grounds.circumstance).or_default();
            *(if record.deliveries > 0 { &mut hindered.late } else { &mut hindered.missed }) += 1;
            hindered.delay_s += record.delivered().map_or(0.0, |at| (at - record.best).secs_f64());
        }
        table.register[label] = record;
        if let Some(accusation) = judgement.accusation {
            self.room.book(&accusation.witness);
            self.accusations.insert(label, accusation);
        }
        Some(total(phases))
    }
}

/// Adds to `phases` those of one stop, each with its times.
pub fn account(
    links: Links,
    routes: &mut Routes,
    case: &Case,
    stop: &Stop,
    unused: Option<&Leg>,
    phases: &mut Vec<(Phase, Times)>,
) {
    routes.phases(links, case, stop, unused, |phase| phases.push((phase, phase.times(links))));
}

fn total(phases: &[(Phase, Times)]) -> Times {
    let mut total = Times::default();
    phases.iter().for_each(|(_, times)| total += *times);
    total
}
