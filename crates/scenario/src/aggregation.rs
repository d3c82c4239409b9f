//! Which links need several bundles in one LTP block, as their receiver holds only so many blocks.

use std::collections::BTreeMap;
use std::time::Duration;

use lightlag_plan::{Bytes, NodeId, Rate, Span};

use crate::{Protocol, Scenario};

/// What a stack's own work adds to a round trip, in wall seconds.
const TURNAROUND_S: f64 = 0.01;

/// When a sender closes a block: at this size, or after this long.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Aggregation {
    /// The bundles in a full block.
    pub size: Bytes,
    /// Whole seconds of wall time.
    pub wait: Duration,
}

/// One direction of a link, at its fastest and longest.
#[derive(Clone, Copy, Default)]
struct Pipe {
    rate: Rate,
    /// How long the receiver holds a block: until its report has been acknowledged. A gap between
    /// contacts can add half as much again.
    held: Span,
}

impl Scenario {
    /// By sender and receiver, for the links that could otherwise exceed
    /// [`most_ltp_blocks`](crate::Profile::most_ltp_blocks). On all others, each bundle leaves at once.
    pub fn aggregations(&self) -> BTreeMap<(NodeId, NodeId), Aggregation> {
        let limit = |id| self.node(id)?.stack.profile().most_ltp_blocks;
        let mut found = BTreeMap::new();
        if self.nodes.iter().all(|node| limit(node.id).is_none()) {
            return found;
        }
        let mut pipes = BTreeMap::<NodeId, BTreeMap<NodeId, Pipe>>::new();
        for contact in self.planned.contacts.iter().filter(|it| it.window.start < self.window.end) {
            let link = self.link(contact.from, contact.to);
            if link.is_some_and(|it| it.protocol == Protocol::Ltp) && limit(contact.from).is_some()
            {
                let pipe = pipes.entry(contact.to).or_default().entry(contact.from).or_default();
                let held = contact.delay * 3 + Span::from_secs_f64(TURNAROUND_S * self.time_scale);
                *pipe = Pipe { rate: pipe.rate.max(contact.rate), held: pipe.held.max(held) };
            }
        }
        let sizes = self.flows.iter().flat_map(|flow| flow.batches()).map(|(it, ..)| it.size.0);
        let (smallest, bundles) = (sizes.min().unwrap_or(1).max(1), self.bundle_count());
        let blocks = |pipe: &Pipe| (pipe.rate.volume(pipe.held).0 / smallest).min(bundles);
        for (to, pipes) in pipes {
            let Some(mut left) = limit(to).filter(|&limit| bundles > limit) else { continue };
            // Each link gets an equal share of what those that need less have left over.
            let mut pipes: Vec<_> = pipes.into_iter().collect();
            pipes.sort_by_key(|(_, pipe)| blocks(pipe));
            for (rest, (from, pipe)) in (1..=pipes.len() as u64).rev().zip(&pipes) {
                let share = (left / rest).max(1);
                left = left.saturating_sub(share.min(blocks(pipe)));
                if blocks(pipe) > share {
                    let wait_s = pipe.held.secs_f64() / self.time_scale / share as f64;
                    let size = Bytes(pipe.rate.volume(pipe.held).0 / share);
                    let wait = Duration::from_secs(wait_s.ceil() as u64);
                    found.insert((*from, to), Aggregation { size, wait });
                }
            }
        }
        found
    }
}

#[cfg(test)]
mod tests {
    fn aggregations(stack: &str, count: u64) -> Vec<(u64, u64, u64, u64)> {
        let yaml = format!(
            "{{duration: 1h, defaults: {{stack: {stack}, link: {{rate: 80kbit/s}}}}, nodes: [a, b, c],
              links: [{{between: [a, b], delay: 20min}}, {{between: [b, c]}}],
              traffic: {{from: a, to: c, size: 1kB, count: {count}}}}}"
        );
        let all = crate::from_yaml(&yaml).unwrap().aggregations().into_iter();
        all.map(|((from, to), it)| (from.0, to.0, it.size.0 / 1000, it.wait.as_secs())).collect()
    }

    #[test]
    fn only_a_long_link_with_more_bundles_than_its_receiver_holds_blocks_aggregates() {
        assert_eq!(aggregations("ion", 5000), [(1, 2, 20, 3), (2, 1, 20, 3)]);
        assert_eq!(aggregations("ion", 1800), []);
        assert_eq!(aggregations("builtin", 5000), []);
    }
}
