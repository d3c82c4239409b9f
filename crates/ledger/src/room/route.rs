//! Routes through the room.

use lightlag_plan::PlanTime;
use lightlag_routing::Search;

use super::{Leg, Legs, Links, Load, View};
use crate::network::{Network, NodeIndex};

/// Without legs, it begins at the destination.
#[derive(Clone, Debug)]
pub struct Route {
    pub arrives: PlanTime,
    pub legs: Legs,
}

impl Route {
    pub fn links(&self) -> impl Iterator<Item = usize> {
        self.legs.iter().map(|leg| leg.link)
    }

    /// From its first node to its last.
    pub fn nodes(&self, network: &Network) -> Vec<NodeIndex> {
        let first = self.links().take(1).map(|link| network.ends(link)[0]);
        first.chain(self.links().map(|link| network.ends(link)[1])).collect()
    }
}

/// The working memory of a search.
#[derive(Default)]
pub struct RouteSearch {
    search: Search,
    legs: Vec<Leg>,
}

impl RouteSearch {
    /// The earliest route that arrives before `limit`, and of those the shortest.
    ///
    /// `cross` is given a link, when the load is at its sender, and a time to arrive before.
    pub fn earliest(
        &mut self,
        network: &Network,
        ends: [NodeIndex; 2],
        [ready, limit]: [PlanTime; 2],
        mut cross: impl FnMut(usize, PlanTime, PlanTime) -> Option<Leg>,
    ) -> Option<Route> {
        self.legs.clear();
        let (nodes, ends) = (network.scenario.nodes.len(), ends.map(|node| node as usize));
        let (arrives, path) = self.search.run(nodes, ends, ready, |visit| {
            for &(to, link) in network.links_from(visit.vertex as NodeIndex) {
                let limit = visit.limit(to as usize).min(limit);
                if visit.ready < limit
                    && network.profile(to).carries_bundles()
                    && let Some(leg) = cross(link, visit.ready, limit)
                {
                    visit.offer(to as usize, leg.arrives, self.legs.len() as u32);
                    self.legs.push(leg);
                }
            }
        })?;
        let legs = path.iter().map(|&leg| self.legs[leg as usize]).collect();
        (arrives < limit).then_some(Route { arrives, legs })
    }
}

impl Links<'_> {
    /// When a load that is ready at `ready` arrives along `links`.
    pub fn follow(
        self,
        links: impl IntoIterator<Item = usize>,
        view: View,
        load: Load,
        ready: PlanTime,
    ) -> PlanTime {
        let cross =
            |ready, link| Some(self.cross(link, view, load, ready, PlanTime::NEVER)?.arrives);
        links.into_iter().try_fold(ready, cross).unwrap_or(PlanTime::NEVER)
    }
}
