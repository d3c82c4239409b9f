//! A node's route lists, one for each destination.

use lightlag_event::Priority;
use lightlag_plan::{LinkType, NodeId};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::on_demand::{Barred, OnDemand};
use super::planner::{Entry, Planner};
use super::settings::Table;
use super::static_table::{first_depleted, first_ending, initial_anchor};

use crate::load::Demand;

/// Bundles share a list unless they would see different contacts.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Key {
    destination: NodeId,
    priority: Option<Priority>,
    link_types: Option<SmallVec<[LinkType; 8]>>,
}

#[derive(Debug)]
pub(super) struct Tables {
    kind: Table,
    /// Each in order of delivery time.
    whole: FxHashMap<Key, Vec<Entry>>,
    on_demand: FxHashMap<Key, OnDemand>,
    scratch: Vec<Entry>,
}

impl Tables {
    pub fn new(kind: Table) -> Self {
        let (whole, on_demand, scratch) = Default::default();
        Self { kind, whole, on_demand, scratch }
    }

    pub fn clear(&mut self) {
        self.whole.clear();
        self.on_demand.clear();
    }

    pub fn volume_freed(&mut self) {
        self.on_demand.values_mut().for_each(OnDemand::forget_failures);
    }

    /// The list for a bundle, computed or brought up to date, in order of [`Entry::delivery`].
    pub fn entries(&mut self, planner: &mut Planner, demand: &Demand, barred: &Barred) -> &[Entry] {
        let key = |by_priority: bool| Key {
            destination: demand.request.destination,
            priority: by_priority.then_some(demand.request.priority),
            link_types: demand.request.link_types.map(SmallVec::from_slice),
        };
        let compute = match self.kind {
            Table::InitialAnchor => initial_anchor,
            Table::FirstEnding => first_ending,
            Table::FirstDepleted => first_depleted,
            Table::OneRoute | Table::PerNeighbour => {
                let places = self.on_demand.entry(key(true)).or_default();
                self.scratch.clear();
                // A critical bundle needs a route through every neighbour, whatever the table.
                if self.kind == Table::OneRoute && !demand.request.critical {
                    self.scratch.extend(places.one_route(planner, demand, barred));
                } else {
                    places.per_neighbour(planner, demand, &mut self.scratch);
                }
                self.scratch.sort_by_key(|entry| entry.delivery);
                return &self.scratch;
            }
        };
        let list = self.whole.entry(key(planner.eto.is_some())).or_insert_with(|| {
            let mut list = compute(planner, demand.request);
            list.sort_by_key(|entry| entry.delivery);
            list
        });
        // Lapsed routes gather at the front, where every bundle would have to step over them.
        if list.first().is_some_and(|first| planner.delivery(first.route, demand.request).is_none())
        {
            list.retain(|entry| planner.delivery(entry.route, demand.request).is_some());
        }
        list
    }
}
