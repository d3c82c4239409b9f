//! Route lists with a fixed few entries, each replaced when it lapses or fills (Fraire et al., 2018,
//! section 3.3).

use lightlag_plan::{Bytes, NodeId};
use smallvec::SmallVec;

use super::planner::{Entry, Planner};

use crate::load::Demand;
use crate::search::Way;

/// What the last search for one place in the list gave.
#[derive(Clone, Copy, Debug, Default)]
enum Place {
    #[default]
    Empty,
    Filled(Entry),
    /// There is no route for this much, or for more.
    NoRoute(Bytes),
}

impl Place {
    fn refresh(
        &mut self,
        planner: &mut Planner,
        demand: &Demand,
        (way, barred): (Way, &[NodeId]),
    ) -> Option<Entry> {
        match *self {
            Self::Filled(entry)
                if planner.delivery(entry.route, demand.request).is_some()
                    && planner.room(entry.route, demand).is_some() =>
            {
                return Some(entry);
            }
            Self::NoRoute(cost) if demand.ecc() >= cost => return None,
            _ => {}
        }
        let found = planner.search(demand.request, |planner, id, contact| {
            way.allows(planner.load.node, contact)
                && !(contact.from == planner.load.node && barred.contains(&contact.to))
                && planner.free(id, contact, demand) >= demand.ecc()
        });
        let entry = found.map(|found| planner.enter(found));
        *self = entry.map_or(Self::NoRoute(demand.ecc()), Self::Filled);
        entry
    }
}

pub(super) type Barred = SmallVec<[NodeId; 2]>;

/// The places of one destination.
#[derive(Debug, Default)]
pub(super) struct OnDemand {
    best: Place,
    /// For when the best route starts with a neighbour that the bundle must not go to (footnote 4).
    backups: Vec<(Barred, Place)>,
    neighbours: Vec<Place>,
}

impl OnDemand {
    pub fn one_route(
        &mut self,
        planner: &mut Planner,
        demand: &Demand,
        barred: &Barred,
    ) -> Option<Entry> {
        let best = self.best.refresh(planner, demand, (Way::Any, &[]))?;
        if !barred.contains(&planner.load.first_contact(best.route).to) {
            return Some(best);
        }
        let place =
            self.backups.iter().position(|(those, _)| those == barred).unwrap_or_else(|| {
                self.backups.push((barred.clone(), Place::Empty));
                self.backups.len() - 1
            });
        self.backups[place].1.refresh(planner, demand, (Way::Any, barred))
    }

    pub fn per_neighbour(
        &mut self,
        planner: &mut Planner,
        demand: &Demand,
        entries: &mut Vec<Entry>,
    ) {
        let neighbours: SmallVec<[_; 16]> =
            planner.load.graph.neighbours(planner.load.node).collect();
        self.neighbours.resize(neighbours.len(), Place::Empty);
        for (place, neighbour) in self.neighbours.iter_mut().zip(neighbours) {
            entries.extend(place.refresh(planner, demand, (Way::Through(neighbour), &[])));
        }
    }

    /// Volume has been freed, so a search that failed may now succeed.
    pub fn forget_failures(&mut self) {
        let backups = self.backups.iter_mut().map(|(_, place)| place);
        for place in backups.chain(&mut self.neighbours).chain([&mut self.best]) {
            if matches!(place, Place::NoRoute(_)) {
                *place = Place::Empty;
            }
        }
    }
}
