//! The tree of a bundle's hops: where each copy or fragment stayed, and where it came from.

use std::ops::{Index, IndexMut};

use lightlag_plan::PlanTime;

use super::parts::Extent;
use crate::network::{NodeIndex, UNSEEN};

/// A position in a [`Trail`]. A later stay has a greater one.
pub type StayId = u32;

/// One copy or fragment at one node.
#[derive(Clone, Copy, Debug)]
pub struct Stay {
    pub node: NodeIndex,
    pub extent: Extent,
    pub previous: Option<StayId>,
    /// Nobody saw how it got here from the previous stay.
    pub unseen: bool,
    /// When its first byte left the previous node.
    pub left: PlanTime,
    pub arrived: PlanTime,
    /// The last time at which the node is known to have had it.
    pub until: PlanTime,
    /// The node keeps a copy of what it forwards.
    pub kept: bool,
    /// Its first byte has reached another node.
    pub forwarded: bool,
}

impl Stay {
    pub fn first(node: NodeIndex, extent: Extent, at: PlanTime) -> Self {
        Self {
            node,
            extent,
            previous: None,
            unseen: false,
            left: at,
            arrived: at,
            until: at,
            kept: false,
            forwarded: false,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Trail(Vec<Stay>);

impl Trail {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn push(&mut self, stay: Stay) -> StayId {
        if let Some(previous) = stay.previous.filter(|_| stay.extent.start == 0) {
            self[previous].forwarded = true;
        }
        self.0.push(stay);
        self.last()
    }

    /// A stay that follows the latest one by an unknown way.
    pub fn push_unseen(&mut self, node: NodeIndex, extent: Extent, at: PlanTime) -> StayId {
        let previous = Some(self.last());
        self.push(Stay { previous, unseen: true, ..Stay::first(node, extent, at) })
    }

    pub fn stays(&self) -> &[Stay] {
        &self.0
    }

    pub fn last(&self) -> StayId {
        self.0.len().saturating_sub(1) as StayId
    }

    /// Puts in `path` the nodes from the source to `stay`.
    pub fn trace(&self, stay: StayId, path: &mut Vec<NodeIndex>) {
        path.clear();
        for stay in self.back_from(stay) {
            path.push(stay.node);
            path.extend(stay.unseen.then_some(UNSEEN));
        }
        path.reverse();
    }

    /// How many copies were made, counting the original. Fragments are not copies.
    pub fn copies(&self) -> usize {
        let tips = self.0.iter().filter(|it| it.extent.start == 0 && (it.kept || !it.forwarded));
        tips.count().max(1)
    }

    /// The first stay at a node that the same copy had already passed, on the way to `only` if given.
    pub fn first_return(&self, only: Option<StayId>) -> Option<StayId> {
        let returns = |&id: &StayId| {
            let earlier = self[id].previous.into_iter().flat_map(|it| self.back_from(it));
            earlier.into_iter().any(|earlier| earlier.node == self[id].node)
        };
        match only {
            Some(last) => {
                std::iter::successors(Some(last), |&id| self[id].previous).filter(returns).last()
            }
            None => (0..self.0.len() as StayId).find(returns),
        }
    }

    fn back_from(&self, stay: StayId) -> impl Iterator<Item = &Stay> {
        std::iter::successors(Some(&self[stay]), |stay| Some(&self[stay.previous?]))
    }
}

impl Index<StayId> for Trail {
    type Output = Stay;
    fn index(&self, stay: StayId) -> &Stay {
        &self.0[stay as usize]
    }
}

impl IndexMut<StayId> for Trail {
    fn index_mut(&mut self, stay: StayId) -> &mut Stay {
        &mut self.0[stay as usize]
    }
}
