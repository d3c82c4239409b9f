//! Spray and wait (Spyropoulos et al. 2005): a fixed number of copies is shared out, and each then
//! waits to meet the destination.

use lightlag_plan::{NodeId, PlanTime, Rate};

use super::replicator::{Replicator, Shuffle};
use super::{Carried, FORGET_DELIVERED, Offer, Opportunist};
use crate::options::{count, flag};
use crate::{Abilities, Algorithm, RouterOption};

pub(super) const ALGORITHM: Algorithm = Algorithm {
    name: "spray-and-wait",
    help: "a fixed number of copies, which then wait to meet the destination",
    abilities: Abilities::REPLICATING,
    options: &[COPIES, BINARY, FORGET_DELIVERED],
    build: |spec, context| {
        let opportunist = SprayAndWait {
            copies: u32::try_from(spec.count(&COPIES)).unwrap_or(u32::MAX),
            binary: spec.flag(&BINARY),
            forget_delivered: spec.flag(&FORGET_DELIVERED),
            shuffle: Shuffle::new(context),
        };
        let rule = "Neighbours share the bundle's copies; the last goes only to the destination.";
        Ok(Box::new(Replicator { opportunist, rule }))
    },
};

const COPIES: RouterOption =
    count("copies", 6, 1, "how many copies of a bundle there may be, counting the source's");

const BINARY: RouterOption =
    flag("binary", true, "give a neighbour half of the copies, rather than one");

/// A bundle's stake is the number of copies that it stands for, and so is its note.
struct SprayAndWait {
    copies: u32,
    binary: bool,
    forget_delivered: bool,
    shuffle: Shuffle,
}

impl Opportunist for SprayAndWait {
    fn meet(&mut self, _: PlanTime, neighbour: NodeId, _: Rate) -> Vec<u64> {
        self.shuffle.again(neighbour);
        Vec::new()
    }

    fn stake(&self, note: &[u8]) -> f64 {
        note.try_into().map_or(self.copies, u32::from_be_bytes).into()
    }

    fn keeps_delivered(&self) -> bool {
        !self.forget_delivered
    }

    fn offer(&mut self, _: PlanTime, _: NodeId, bundle: &Carried) -> Option<Offer> {
        let copies = Some(bundle.stake as u32).filter(|&copies| copies > 1)?;
        let given = if self.binary { copies / 2 } else { 1 };
        let offer = Offer::copy((copies - given).into(), self.shuffle.rank(bundle.id));
        Some(Offer { note: given.to_be_bytes().into(), ..offer })
    }
}
