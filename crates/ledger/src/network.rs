//! The scenario's nodes and links, numbered so that a bundle's history stays small.

use std::sync::Arc;

use lightlag_event::FlowId;
use lightlag_plan::overhead::BundleSize;
use lightlag_plan::{Bytes, Contact, NodeId, Span};
use lightlag_routing::{Abilities, ContactGraph};
use lightlag_scenario::{Link, Node, Profile, Scenario};

use crate::applications::Applications;

/// A node's position in the scenario's nodes.
pub type NodeIndex = u32;

/// Stands in a path for nodes that nobody saw the bundle pass.
pub const UNSEEN: NodeIndex = NodeIndex::MAX;

/// A stack's blocks may exceed the model's by this much, and its packets by one part in so many.
const SPARE_BLOCKS: Bytes = Bytes(64);
const SPARE_PARTS: u64 = 64;

const LOW_NUMBERS: u64 = 4096;

pub struct Network {
    /// With the flows of `applications` after its own.
    pub scenario: Arc<Scenario>,
    pub applications: Applications,
    /// The contacts of the run as the scenario gives them, before any cut by hand.
    pub actual: ContactGraph,
    /// By node number, for the low numbers that nearly all scenarios use. Every event needs several.
    low_numbers: Vec<Option<NodeIndex>>,
    /// For each sender, its receivers in order, each with the link's position.
    links: Vec<Vec<(NodeIndex, usize)>>,
    /// For each link, its sender and its receiver.
    ends: Vec<[NodeIndex; 2]>,
    /// For each node: its stack, and its router if it is built in.
    software: Vec<(Profile, Option<Abilities>)>,
    /// For each node, the longest that its adapter has it wait to fill an LTP block.
    pub aggregation: Vec<Span>,
}

impl Network {
    pub fn new(scenario: Arc<Scenario>) -> Self {
        let index = |node| scenario.index_of(node).map(|index| index as NodeIndex);
        let software = |node: &Node| {
            let profile = node.stack.profile();
            (profile, profile.is_builtin().then(|| node.router.abilities()))
        };
        let mut links = vec![Vec::new(); scenario.nodes.len()];
        for (position, link) in scenario.links.iter().enumerate() {
            if let (Some(from), Some(to)) = (index(link.from), index(link.to)) {
                links[from as usize].push((to, position));
            }
        }
        let mut aggregation = vec![Span::ZERO; scenario.nodes.len()];
        for ((from, _), block) in scenario.aggregations() {
            let wait = Span::from_secs_f64(block.wait.as_secs_f64() * scenario.time_scale);
            if let Some(longest) = index(from).map(|from| &mut aggregation[from as usize]) {
                *longest = wait.max(*longest);
            }
        }
        Self {
            aggregation,
            actual: ContactGraph::new(&scenario.actual.contacts, scenario.window),
            low_numbers: (0..LOW_NUMBERS).map(NodeId).map(index).collect(),
            software: scenario.nodes.iter().map(software).collect(),
            ends: scenario
                .links
                .iter()
                .map(|it| [it.from, it.to].map(|node| index(node).unwrap_or(0)))
                .collect(),
            applications: Applications::new(&scenario),
            links,
            scenario,
        }
    }

    #[inline]
    pub fn index(&self, node: NodeId) -> Option<NodeIndex> {
        match node.0 {
            ..LOW_NUMBERS => self.low_numbers[node.0 as usize],
            _ => self.scenario.index_of(node).map(|index| index as NodeIndex),
        }
    }

    pub fn node(&self, node: NodeIndex) -> &Node {
        &self.scenario.nodes[node as usize]
    }

    pub fn id(&self, node: NodeIndex) -> NodeId {
        self.node(node).id
    }

    pub fn name(&self, node: NodeIndex) -> &str {
        self.scenario.nodes.get(node as usize).map_or("?", |node| &node.name)
    }

    pub fn name_of(&self, node: NodeId) -> &str {
        self.name(self.index(node).unwrap_or(UNSEEN))
    }

    /// As in `sat>gs>moc`.
    pub fn spell(&self, path: &[NodeIndex]) -> String {
        path.iter().map(|&node| self.name(node)).collect::<Vec<_>>().join(">")
    }

    /// A position in the scenario's links.
    pub fn link(&self, from: NodeIndex, to: NodeIndex) -> Option<usize> {
        let links = self.links.get(from as usize)?;
        links.binary_search_by_key(&to, |(to, _)| *to).ok().map(|place| links[place].1)
    }

    /// Each neighbour, with the link to it.
    pub fn links_from(&self, node: NodeIndex) -> &[(NodeIndex, usize)] {
        &self.links[node as usize]
    }

    /// The sender and the receiver of a link.
    pub fn ends(&self, link: usize) -> [NodeIndex; 2] {
        self.ends[link]
    }

    /// As in `sat>gs`.
    pub fn link_name(&self, link: usize) -> String {
        self.spell(&self.ends(link))
    }

    pub fn link_between(&self, from: NodeId, to: NodeId) -> Option<usize> {
        self.link(self.index(from)?, self.index(to)?)
    }

    pub fn profile(&self, node: NodeIndex) -> &Profile {
        &self.software[node as usize].0
    }

    /// Whether the node is seen only from its links.
    pub fn is_foreign(&self, node: NodeIndex) -> bool {
        !self.profile(node).is_builtin()
    }

    /// Whether the node spreads copies by design, to whoever it meets.
    pub fn replicates(&self, node: NodeIndex) -> bool {
        let software = self.software.get(node as usize);
        software.is_some_and(|(stack, router)| router.map_or(stack.replicates, |it| it.replicates))
    }

    /// Whether the node gives a copy to every neighbour that lacks one.
    pub fn floods(&self, node: NodeIndex) -> bool {
        let (stack, router) = &self.software[node as usize];
        router.map_or(stack.floods, |it| it.floods)
    }

    /// Whether the node splits a bundle that is larger than every contact.
    pub fn fragments(&self, node: NodeIndex) -> bool {
        let (stack, router) = &self.software[node as usize];
        router.map_or(stack.fragments, |it| it.fragments)
    }

    /// Whether the node sends urgent bundles first. Copies leave in their router's own order.
    pub fn honours_priority(&self, node: NodeIndex) -> bool {
        self.profile(node).honours_priority && !self.replicates(node)
    }

    /// Whether the node routes by the contact plan.
    pub fn follows_plan(&self, node: NodeIndex) -> bool {
        let (stack, router) = &self.software[node as usize];
        router.map_or(stack.knows_plan, |it| it.follows_plan)
    }

    /// Whether the flow's restrictions let it use `contact`.
    pub fn permits(&self, flow: FlowId, contact: &Contact) -> bool {
        let restrictions = self.scenario.flow(flow).map_or(&[][..], |flow| &flow.restrictions);
        restrictions.iter().filter(|rule| rule.node == contact.from).all(|rule| {
            contact.link_type.is_some_and(|link_type| rule.link_types.contains(&link_type))
        })
    }
}

/// The most that `payload` takes on `link`, allowing for more blocks than the model has.
pub fn at_most(payload: Bytes, link: &Link) -> Bytes {
    let size = link.framing().data(BundleSize::estimate(payload).plus(SPARE_BLOCKS)).bytes;
    size + Bytes(size.0 / SPARE_PARTS)
}

/// What a transfer of `payload` takes on `link`. One that fits a packet may be a fragment, cut to fit it.
#[inline]
pub fn as_sent(payload: Bytes, link: &Link) -> Bytes {
    let may_fragment = payload.0 >= link.mtu.into();
    link.framing().data(BundleSize { may_fragment, ..BundleSize::estimate(payload) }).bytes
}
