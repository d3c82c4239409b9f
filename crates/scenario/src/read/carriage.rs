//! Whether some path of stacks can carry a payload of a flow's size.

use std::collections::{BTreeMap, VecDeque};

use lightlag_plan::text::quoted;
use lightlag_plan::{Bytes, NodeId, Problem};
use rustc_hash::FxHashMap;

use crate::document::Field;
use crate::{Link, Node, Profile, Protocol, Scenario};

/// The largest payload that fits in one datagram, with room for the bundle's other blocks.
const DATAGRAM_PAYLOAD: Bytes = Bytes(65_000);
/// Each search visits the whole network, and what they find is only a warning.
const SEARCHES: usize = 1000;

/// Warns of each flow whose every path has a stack that cannot pass its payloads on.
pub(super) fn warn_of_obstacles(root: Field, scenario: &Scenario) {
    let is_limited =
        |it: Profile| !it.reassembles || it.largest_payload.or(it.largest_udp_payload).is_some();
    if !scenario.nodes.iter().any(|node| is_limited(node.stack.profile())) {
        return;
    }
    let mut volumes = FxHashMap::<_, Bytes>::default();
    for contact in &scenario.actual.contacts {
        let most = volumes.entry((contact.from, contact.to)).or_default();
        *most = contact.volume().max(*most);
    }
    let (network, mut searches) = (Network { scenario, volumes }, 0..SEARCHES);
    for (flow, entry) in scenario.flows.iter().zip(root.list("traffic")) {
        let mut largest = BTreeMap::<_, Bytes>::new();
        for (bundle, ..) in flow.batches() {
            let most = largest.entry([bundle.from, bundle.to]).or_default();
            *most = bundle.size.max(*most);
        }
        let mut searched = largest.into_iter().zip(&mut searches);
        let found =
            searched.find_map(|((ends, size), _)| Some((size, network.obstacle(ends, size)?)));
        if let Some((size, mut problem)) = found {
            let name = quoted(&flow.name);
            problem.cause = format!("no path can carry flow {name}'s {size}: {}", problem.cause);
            entry.get("size").unwrap_or(entry).warn(problem);
        }
    }
}

struct Network<'a> {
    scenario: &'a Scenario,
    /// That of the largest contact, for each direction that has any.
    volumes: FxHashMap<(NodeId, NodeId), Bytes>,
}

/// Why a payload cannot cross a link.
#[derive(Clone, Copy)]
enum Obstacle<'a> {
    TooLarge(&'a Node, Bytes),
    TooLargeForUdp(&'a Node, Bytes),
    /// The link needs fragments, which this node cannot take.
    Fragments(&'a Node, &'a Link),
}

impl<'a> Network<'a> {
    /// The first obstacle on a path, if there are paths and each has one.
    fn obstacle(&self, [from, to]: [NodeId; 2], size: Bytes) -> Option<Problem> {
        let destination = self.scenario.node(to)?;
        let mut reached = FxHashMap::default();
        // What is reached freely goes to the front, and so is settled first.
        let mut frontier = VecDeque::from([(from, None)]);
        while let Some((node, met)) = frontier.pop_front() {
            if reached.contains_key(&node) {
                continue;
            }
            reached.insert(node, met);
            let forwards = self.scenario.node(node)?.stack.profile().forwards;
            let links = self.scenario.links_from(node).iter().filter(|_| forwards);
            for link in links.filter(|link| self.volumes.contains_key(&(link.from, link.to))) {
                match met.or_else(|| self.on(link, size, destination)) {
                    None => frontier.push_front((link.to, None)),
                    met => frontier.push_back((link.to, met)),
                }
            }
        }
        reached.remove(&to)?.map(|obstacle| self.describe(obstacle))
    }

    fn on(&self, link: &'a Link, size: Bytes, destination: &'a Node) -> Option<Obstacle<'a>> {
        let (from, to) = (self.scenario.node(link.from)?, self.scenario.node(link.to)?);
        let (sender, receiver) = (from.stack.profile(), to.stack.profile());
        let is_udp = link.protocol == Protocol::Udp;
        let passed = |limit: Option<Bytes>| limit.filter(|limit| size > *limit);
        let is_split = (is_udp && size > DATAGRAM_PAYLOAD)
            || (sender.fragments && size > *self.volumes.get(&(link.from, link.to))?);
        if let Some(limit) = passed(receiver.largest_payload) {
            Some(Obstacle::TooLarge(to, limit))
        } else if let Some(limit) = passed(sender.largest_udp_payload).filter(|_| is_udp) {
            Some(Obstacle::TooLargeForUdp(from, limit))
        } else if is_split && !sender.fragments {
            Some(Obstacle::TooLargeForUdp(from, DATAGRAM_PAYLOAD))
        } else if is_split && !receiver.accepts_fragments {
            Some(Obstacle::Fragments(to, link))
        } else {
            let is_lost = is_split && !destination.stack.profile().reassembles;
            is_lost.then_some(Obstacle::Fragments(destination, link))
        }
    }

    fn describe(&self, obstacle: Obstacle) -> Problem {
        let who = |node: &Node| format!("node {} runs {}", quoted(&node.name), node.stack.title());
        let name = |id| self.scenario.node(id).map(|node| quoted(&node.name)).unwrap_or_default();
        let or_reliable = "send smaller payloads, or use another `protocol` than udp";
        match obstacle {
            Obstacle::TooLarge(node, limit) => {
                Problem::new(format!("{}, which takes no payload over {limit}", who(node)))
                    .remedy("send smaller payloads")
            }
            Obstacle::TooLargeForUdp(node, limit) => {
                Problem::new(format!("{}, which sends no payload over {limit} by udp", who(node)))
                    .remedy(or_reliable)
            }
            Obstacle::Fragments(node, link) => {
                let accepts = node.stack.profile().accepts_fragments;
                let fault = if accepts { "does not reassemble" } else { "refuses fragments" };
                let (from, to) = (name(link.from), name(link.to));
                let cause = format!(
                    "it must be split between {from} and {to}, and {}, which {fault}",
                    who(node)
                );
                let is_udp = link.protocol == Protocol::Udp;
                Problem::new(cause).remedy(if is_udp {
                    or_reliable
                } else {
                    "send payloads that fit in one contact"
                })
            }
        }
    }
}
