//! The scenario's links, numbered for the engines.

use std::ops::Range;
use std::sync::Arc;

use lightlag_link::{Physics, default_queue, seed_of};
use lightlag_plan::NodeId;
use lightlag_plan::timeline::Cursor;
use lightlag_scenario::{Link, Node, Scenario};

pub struct Network {
    pub scenario: Arc<Scenario>,
    /// In the order of `scenario.links`.
    pub directions: Vec<Direction>,
}

pub struct Direction {
    pub link: Link,
    /// Indices into `scenario.nodes`.
    pub sender: usize,
    pub receiver: usize,
    /// The direction that goes the other way.
    pub reverse: usize,
    pub schedule: Cursor,
    pub physics: Physics,
}

impl Network {
    pub fn new(scenario: Arc<Scenario>) -> Self {
        let mut network = Self { scenario: Arc::clone(&scenario), directions: Vec::new() };
        let mut contacts = vec![Vec::new(); scenario.links.len()];
        for contact in &scenario.actual.contacts {
            if let Some(direction) = network.direction(contact.from, contact.to) {
                contacts[direction].push(*contact);
            }
        }
        let directions = scenario.links.iter().zip(contacts).map(|(&link, contacts)| {
            let schedule = Cursor::new(contacts);
            let physics = Physics {
                queue: link.queue.unwrap_or_else(|| default_queue(schedule.highest_rate())),
                loss: link.loss,
                bit_error_rate: link.bit_error_rate,
                jitter: link.jitter,
                seed: seed_of(scenario.seed, link.from, link.to),
            };
            let node = |id| scenario.index_of(id).expect("a scenario's links join its nodes");
            let reverse = network.direction(link.to, link.from);
            let reverse = reverse.expect("a scenario holds both directions of a link");
            let (sender, receiver) = (node(link.from), node(link.to));
            Direction { link, sender, receiver, reverse, schedule, physics }
        });
        network.directions = directions.collect();
        network
    }

    pub fn direction(&self, from: NodeId, to: NodeId) -> Option<usize> {
        self.scenario.links.binary_search_by_key(&(from, to), |link| (link.from, link.to)).ok()
    }

    /// The directions that leave a node.
    pub fn leaving(&self, node: usize) -> Range<usize> {
        let first = |node| self.directions.partition_point(|direction| direction.sender < node);
        first(node)..first(node + 1)
    }

    /// A direction's sender and receiver.
    pub fn ends(&self, direction: usize) -> [&Node; 2] {
        let Direction { sender, receiver, .. } = self.directions[direction];
        [sender, receiver].map(|node| &self.scenario.nodes[node])
    }

    /// The most bits that a direction carries in a second of wall time.
    pub fn wall_rate(&self, direction: usize) -> f64 {
        let highest = self.directions[direction].schedule.highest_rate();
        highest.bits_per_sec() as f64 * self.scenario.time_scale
    }
}
