//! A node and the software that it runs.

use std::net::Ipv4Addr;

use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Span};
use lightlag_routing::RouterSpec;
use serde::{Deserialize, Serialize};

use crate::Stack;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Node {
    pub id: NodeId,
    /// As the user wrote it: any text.
    pub name: String,
    /// The name made safe for a host name and a file name, and still unique.
    pub host: String,
    pub address: Ipv4Addr,
    /// What its neighbours call their interface towards this node. At most 15 bytes.
    pub interface: String,
    pub stack: Stack,
    pub router: RouterSpec,
    /// `None` is unlimited.
    pub storage: Option<Bytes>,
    pub when_full: WhenFull,
    /// Whether stored bundles outlive a restart.
    pub persist: bool,
    /// Routes that come before the router's own.
    pub static_routes: Vec<StaticRoute>,
    /// Where to send a bundle for which the router has no route.
    pub gateways: Vec<Gateway>,
    pub custody: CustodyPolicy,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum WhenFull {
    /// The newcomer is dropped, unless bundles of lower priority can make room.
    #[default]
    DropNewest,
    DropOldest,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StaticRoute {
    /// `None` matches every destination that has no route of its own.
    pub to: Option<NodeId>,
    pub via: NodeId,
}

/// A group of node numbers, `first` to `last` inclusive, and the node that knows how to reach them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Gateway {
    pub first: NodeId,
    pub last: NodeId,
    pub via: NodeId,
}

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
    pub at: PlanTime,
    pub node: NodeId,
    /// New contacts. The links honour them, whether or not the news arrives.
    pub add: Vec<Contact>,
    /// Planned contacts that will not happen, matched by direction and start. The links omit them.
    pub remove: Vec<Contact>,
}
