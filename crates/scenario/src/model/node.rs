//! A node and the software that it runs.

use std::net::Ipv4Addr;

use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Span};
use lightlag_routing::RouterSpec;
use serde::{Deserialize, Serialize};

use crate::Stack;

/// One node of the network.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Node {
    /// Its ipn node number.
    pub id: NodeId,
    /// As the user wrote it: any text.
    pub name: String,
    /// The name made safe for a host name and a file name, and still unique.
    pub host: String,
    /// Its one IP address, on all its links.
    pub address: Ipv4Addr,
    /// What its neighbours call their interface towards this node. At most 15 bytes.
    pub interface: String,
    /// The software that it runs.
    pub stack: Stack,
    /// The ipn service numbers that the user's own applications use, in order. An adapter
    /// registers them with its stack, and does not receive on them.
    pub endpoints: Vec<u32>,
    /// Its routing algorithm, if it runs the built-in stack.
    pub router: RouterSpec,
    /// Room for bundles. `None` is unlimited.
    pub storage: Option<Bytes>,
    /// What a full store drops.
    pub when_full: WhenFull,
    /// Whether stored bundles outlive a restart.
    pub persist: bool,
    /// Routes that come before the router's own.
    pub static_routes: Vec<StaticRoute>,
    /// Where to send a bundle for which the router has no route.
    pub gateways: Vec<Gateway>,
    /// How it takes custody.
    pub custody: CustodyPolicy,
}

/// What a full store drops.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum WhenFull {
    /// The newcomer is dropped, unless bundles of lower priority can make room.
    #[default]
    DropNewest,
    /// The bundles that have been stored longest make room.
    DropOldest,
}

/// A fixed next hop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StaticRoute {
    /// `None` matches every destination that has no route of its own.
    pub to: Option<NodeId>,
    /// The neighbour to send to.
    pub via: NodeId,
}

/// A group of node numbers, `first` to `last` inclusive, and the node that knows how to reach them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Gateway {
    /// The group's lowest number.
    pub first: NodeId,
    /// The group's highest number.
    pub last: NodeId,
    /// The gateway.
    pub via: NodeId,
}

/// How a node takes custody.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct CustodyPolicy {
    /// The node refuses custody of others' bundles before this time, even if it could forward them.
    pub refuse_until: Option<PlanTime>,
    /// How long to wait for a custody signal. By default it follows from the plan.
    pub timeout: Option<Span>,
}

/// A change of plan that one node is told, and that spreads from it in bundles.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PlanUpdate {
    /// When the node is told.
    pub at: PlanTime,
    /// The node that is told.
    pub node: NodeId,
    /// New contacts. The links honour them, whether or not the news arrives.
    pub add: Vec<Contact>,
    /// Planned contacts that will not happen, matched by direction and start. The links omit them.
    pub remove: Vec<Contact>,
}
