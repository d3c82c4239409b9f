//! PRoPHET (RFC 6693): a neighbour gets a copy if it is likelier to meet the destination.

use std::collections::BTreeMap;

use lightlag_plan::{NodeId, PlanTime, Rate, Span};
use rustc_hash::FxHashMap;

use super::replicator::Replicator;
use super::{Carried, FORGET_DELIVERED, Offer, Opportunist};
use crate::options::{share, span};
use crate::{Abilities, Algorithm, RouterOption, RouterSpec};

pub(super) const ALGORITHM: Algorithm = Algorithm {
    name: "prophet",
    help: "a copy for each neighbour that is likelier to meet the destination (RFC 6693)",
    abilities: Abilities::REPLICATING,
    options: &[
        ENCOUNTER_FIRST,
        ENCOUNTER_MAX,
        FIRST_THRESHOLD,
        BETA,
        GAMMA,
        DELTA,
        TIME_UNIT,
        TYPICAL_INTERVAL,
        FORGET_DELIVERED,
    ],
    build: |spec, context| {
        let rule = "A neighbour gets a copy if its delivery predictability is the higher.";
        Ok(Box::new(Replicator { opportunist: Prophet::new(spec, context.node), rule }))
    },
};

// The defaults are those of RFC 6693, 3.3, which leaves the two times to the deployment.
const ENCOUNTER_FIRST: RouterOption =
    share("p_encounter_first", 0.5, "the predictability of a node that is met for the first time");
const ENCOUNTER_MAX: RouterOption =
    share("p_encounter_max", 0.7, "how much of what a predictability lacks an encounter can add");
const FIRST_THRESHOLD: RouterOption =
    share("p_first_threshold", 0.1, "a predictability below this is forgotten");
const BETA: RouterOption = share("beta", 0.9, "the weight of a neighbour's predictabilities");
const GAMMA: RouterOption =
    share("gamma", 0.999, "what is left of a predictability after one time unit");
const DELTA: RouterOption = share("delta", 0.01, "how far below 1 a predictability stays");

const TIME_UNIT: RouterOption =
    span("time_unit", Span::from_secs(30), "the time in which predictabilities age by gamma");

const TYPICAL_INTERVAL: RouterOption = span(
    "typical_interval",
    Span::from_secs(1800),
    "an encounter that follows the last sooner than this counts for less",
);

/// Predictabilities cross the link in 16 bits, as in the RFC's routing information base.
const FULL_SCALE: f64 = u16::MAX as f64;

struct Prophet {
    node: NodeId,
    encounter_first: f64,
    encounter_max: f64,
    first_threshold: f64,
    beta: f64,
    gamma: f64,
    delta: f64,
    time_unit: Span,
    typical_interval: Span,
    forget_delivered: bool,
    predictabilities: BTreeMap<NodeId, f64>,
    aged_at: Option<PlanTime>,
    last_met: FxHashMap<NodeId, PlanTime>,
    /// The predictabilities of the neighbours that are in reach.
    heard: FxHashMap<NodeId, FxHashMap<NodeId, f64>>,
}

impl Prophet {
    fn new(spec: &RouterSpec, node: NodeId) -> Self {
        Self {
            node,
            encounter_first: spec.number(&ENCOUNTER_FIRST),
            encounter_max: spec.number(&ENCOUNTER_MAX),
            first_threshold: spec.number(&FIRST_THRESHOLD),
            beta: spec.number(&BETA),
            gamma: spec.number(&GAMMA),
            delta: spec.number(&DELTA),
            time_unit: spec.span(&TIME_UNIT),
            typical_interval: spec.span(&TYPICAL_INTERVAL),
            forget_delivered: spec.flag(&FORGET_DELIVERED),
            predictabilities: BTreeMap::new(),
            aged_at: None,
            last_met: FxHashMap::default(),
            heard: FxHashMap::default(),
        }
    }

    fn predictability(&self, node: NodeId) -> f64 {
        self.predictabilities.get(&node).copied().unwrap_or(0.0)
    }

    /// Equation 2.
    fn age(&mut self, now: PlanTime) {
        let since = self.aged_at.replace(now).unwrap_or(now);
        let left = self.gamma.powf((now - since).secs_f64() / self.time_unit.secs_f64());
        self.predictabilities.retain(|_, value| {
            *value *= left;
            *value >= self.first_threshold
        });
    }
}

impl Opportunist for Prophet {
    /// Equation 1.
    fn meet(&mut self, now: PlanTime, neighbour: NodeId, _: Rate) -> Vec<u64> {
        self.age(now);
        let interval =
            self.last_met.insert(neighbour, now).map_or(Span::FOREVER, |last| now - last);
        let weight = (interval.secs_f64() / self.typical_interval.secs_f64()).min(1.0);
        let raise = |old: &mut f64| *old += (1.0 - self.delta - *old) * self.encounter_max * weight;
        self.predictabilities.entry(neighbour).and_modify(raise).or_insert(self.encounter_first);
        let all = self.predictabilities.iter();
        all.flat_map(|(node, value)| [node.0, (value * FULL_SCALE) as u64]).collect()
    }

    /// Equation 3.
    fn hear(&mut self, now: PlanTime, neighbour: NodeId, greeting: &[u64]) {
        self.age(now);
        let theirs = greeting.as_chunks().0.iter();
        let theirs =
            theirs.map(|&[node, value]| (NodeId(node), (value as f64 / FULL_SCALE).min(1.0)));
        let theirs: FxHashMap<_, _> = theirs.collect();
        let through = self.predictability(neighbour) * self.beta;
        for (&node, value) in theirs.iter().filter(|(node, _)| **node != self.node) {
            if through * value > self.predictability(node).max(self.first_threshold) {
                self.predictabilities.insert(node, through * value);
            }
        }
        self.heard.insert(neighbour, theirs);
    }

    fn part(&mut self, _: PlanTime, neighbour: NodeId) {
        self.heard.remove(&neighbour);
    }

    fn keeps_delivered(&self) -> bool {
        !self.forget_delivered
    }

    /// The strategy GRTRMax (3.6).
    fn offer(&mut self, _: PlanTime, neighbour: NodeId, bundle: &Carried) -> Option<Offer> {
        let theirs = *self.heard.get(&neighbour)?.get(&bundle.destination)?;
        (theirs > self.predictability(bundle.destination))
            .then(|| Offer::copy(bundle.stake, (theirs * FULL_SCALE) as u64))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATE: Rate = Rate::from_bits_per_sec(1);

    #[test]
    fn predictabilities_follow_the_three_equations() {
        let [a, b, c] = [1, 2, 3].map(NodeId);
        let mut prophet = Prophet::new(&RouterSpec::named("prophet"), a);
        prophet.meet(PlanTime::ZERO, b, RATE);
        assert_eq!(prophet.predictability(b), 0.5);

        // Half the typical interval later, which is 30 time units.
        let now = PlanTime::from_secs(900);
        prophet.meet(now, b, RATE);
        let aged = 0.5 * 0.999f64.powi(30);
        let met_again = aged + (0.99 - aged) * 0.35;
        assert!((prophet.predictability(b) - met_again).abs() < 1e-12);

        prophet.hear(now, b, &[a.0, 65_535, c.0, 52_428]);
        assert!((prophet.predictability(c) - met_again * 0.8 * 0.9).abs() < 1e-12);
        assert_eq!(prophet.predictability(a), 0.0);

        prophet.age(PlanTime::from_secs(100_000));
        assert!(prophet.predictabilities.is_empty());
    }
}
