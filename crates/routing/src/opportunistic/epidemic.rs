//! Epidemic routing (Vahdat and Becker 2000): every neighbour gets every bundle that it lacks.

use lightlag_plan::{NodeId, PlanTime, Rate};

use super::replicator::{Replicator, Shuffle};
use super::{Carried, FORGET_DELIVERED, Offer, Opportunist};
use crate::options::count;
use crate::{Abilities, Algorithm, RouterOption};

pub(super) const ALGORITHM: Algorithm = Algorithm {
    name: "epidemic",
    help: "a copy for every neighbour that lacks one",
    abilities: Abilities { floods: true, ..Abilities::REPLICATING },
    options: &[MAX_HOPS, FORGET_DELIVERED],
    build: |spec, context| {
        let opportunist = Epidemic {
            max_hops: spec.count(&MAX_HOPS),
            forget_delivered: spec.flag(&FORGET_DELIVERED),
            shuffle: Shuffle::new(context),
        };
        Ok(Box::new(Replicator {
            opportunist,
            rule: "Every neighbour that lacks the bundle gets a copy.",
        }))
    },
};

const MAX_HOPS: RouterOption = count(
    "max_hops",
    0,
    0,
    "the most links that a copy may cross, the last being to its destination; 0 is no limit",
);

struct Epidemic {
    max_hops: u64,
    forget_delivered: bool,
    shuffle: Shuffle,
}

impl Opportunist for Epidemic {
    fn meet(&mut self, _: PlanTime, neighbour: NodeId, _: Rate) -> Vec<u64> {
        self.shuffle.again(neighbour);
        Vec::new()
    }

    fn keeps_delivered(&self) -> bool {
        !self.forget_delivered
    }

    fn offer(&mut self, _: PlanTime, _: NodeId, bundle: &Carried) -> Option<Offer> {
        let can_go_on = self.max_hops == 0 || u64::from(bundle.hops) + 1 < self.max_hops;
        can_go_on.then(|| Offer::copy(bundle.stake, self.shuffle.rank(bundle.id)))
    }
}
