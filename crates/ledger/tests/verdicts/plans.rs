//! Random networks, each under one of five conditions and over one of three layers.

use std::fmt::Write;
use std::sync::Arc;

use lightlag_scenario::Scenario;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

const DURATION_S: u32 = 600;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Condition {
    Idle,
    Loaded,
    Overloaded,
    Faulty,
    Lossy,
}

pub struct Plan {
    pub seed: u64,
    pub condition: Condition,
    pub yaml: String,
    pub scenario: Arc<Scenario>,
}

/// Two sources, two ranks of relays and a destination. Fifteen seeds in a row cover every
/// condition over every layer.
pub fn draw(seed: u64) -> Plan {
    use Condition::*;
    let random = &mut Pcg64::seed_from_u64(seed);
    let condition = [Idle, Loaded, Overloaded, Faulty, Lossy][seed as usize % 5];
    let protocol = ["ltp", "udp", "tcp"][seed as usize % 3];
    let mut rank = |letter: char, least| -> Vec<_> {
        (1..=random.random_range(least..=3)).map(|number| format!("{letter}{number}")).collect()
    };
    let ranks = [vec!["s1".into(), "s2".into()], rank('a', 2), rank('b', 1), vec!["d".into()]];
    let mut pairs = Vec::new();
    for (depth, rank) in ranks[..3].iter().enumerate() {
        for (position, node) in rank.iter().enumerate() {
            let certain = ranks[depth + 1].choose(random).unwrap();
            let onward = ranks[depth + 1].iter().map(|it| (it, 0.5));
            let sideways = rank[position + 1..].iter().map(|it| (it, 0.25));
            let further = ranks.get(depth + 2).into_iter().flatten().map(|it| (it, 0.25));
            let others = onward.chain(sideways).chain(further);
            let linked =
                others.filter(|&(other, chance)| other == certain || random.random_bool(chance));
            pairs.extend(linked.map(|(other, _)| (node, other)));
        }
    }

    let loss = if condition == Lossy { "1%" } else { "0%" };
    let nodes = ranks.concat().join(", ");
    let mut yaml = format!("seed: {seed}\nduration: {DURATION_S}s\nnodes: [{nodes}]\n");
    writeln!(yaml, "defaults: {{link: {{protocol: {protocol}, loss: {loss}}}}}\nlinks:").unwrap();
    // The bytes that can leave the sources, and that can reach the destination.
    let mut capacity = [0.0f64; 2];
    for (one, other) in &pairs {
        let kbits = *[8, 16, 32, 64].choose(random).unwrap();
        let delay = [0, 10, 100, 1300].choose(random).unwrap();
        let contacts = contacts(random);
        let volume =
            f64::from(contacts.iter().map(|[start, end]| end - start).sum::<u32>() * kbits * 125);
        capacity[0] += volume * f64::from(one.starts_with('s') && !other.starts_with('s'));
        capacity[1] += volume * f64::from(*other == "d");
        writeln!(yaml, "  - {{between: [{one}, {other}], rate: {kbits}kbit/s, delay: {delay}ms, contacts: {contacts:?}}}").unwrap();
    }

    let load = match condition {
        Idle => 0.02,
        Loaded => 0.5,
        Overloaded => 1.5,
        Faulty | Lossy => random.random_range(0.05..0.4),
    };
    yaml += "traffic:\n";
    for flow in 0..3 {
        let size = random.random_range(800..8_000);
        let count = ((capacity[0].min(capacity[1]) * load / 3.0) as u32 / size).clamp(5, 400);
        let every_ms = random.random_range(100_000..400_000) / count;
        let (source, start) = (1 + flow % 2, random.random_range(0..60));
        let priority = ["bulk", "normal", "normal", "expedited"].choose(random).unwrap();
        let lifetime = [150, 300, 3600, 3600].choose(random).unwrap();
        writeln!(
            yaml,
            "  - {{name: f{flow}, from: s{source}, to: d, size: {size}, count: {count}, start: {start}s, \
             every: {every_ms}ms, priority: {priority}, lifetime: {lifetime}s}}"
        )
        .unwrap();
    }
    if condition == Faulty {
        yaml += "faults:\n";
        for _ in 0..random.random_range(1..=4) {
            let (one, other) = pairs.choose(random).unwrap();
            let what = match random.random_bool(0.25) && *other != "d" {
                true => format!("node: {other}"),
                false => format!("link: [{one}, {other}]"),
            };
            let from = random.random_range(0..400);
            let until = from + [1, 10, 60, 200].choose(random).unwrap();
            writeln!(yaml, "  - {{{what}, from: {from}s, until: {until}s}}").unwrap();
        }
    }
    let scenario =
        lightlag_scenario::from_yaml(&yaml).unwrap_or_else(|problems| panic!("{yaml}{problems:?}"));
    Plan { seed, condition, yaml, scenario: scenario.into() }
}

/// In seconds. One link in five is always open.
fn contacts(random: &mut Pcg64) -> Vec<[u32; 2]> {
    if random.random_bool(0.2) {
        return vec![[0, DURATION_S]];
    }
    let (mut contacts, mut start) = (Vec::new(), random.random_range(0..100));
    while start < DURATION_S {
        let end = DURATION_S.min(start + random.random_range(10..70));
        contacts.push([start, end]);
        start = end + random.random_range(20..120);
    }
    contacts
}
