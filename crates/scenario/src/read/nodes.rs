//! Each node's settings, over those in `defaults`.

use std::collections::BTreeSet;
use std::path::Path;

use lightlag_plan::text::quoted;
use lightlag_plan::{Bytes, NodeId, Problem};

use super::addresses;
use super::network::Network;
use super::node_table::{NodeEntry, NodeTable};
use super::software::{router, stack};
use crate::document::Field;
use crate::{CustodyPolicy, Gateway, Node, StaticRoute, limits, vocabulary};

/// A node's own entry, and the defaults that fill its gaps.
#[derive(Clone, Copy)]
pub(super) struct Settings<'a> {
    pub own: Option<Field<'a>>,
    pub defaults: Option<Field<'a>>,
}

impl<'a> Settings<'a> {
    pub fn get(self, key: &'a str) -> Option<Field<'a>> {
        let inner = self.inside(key);
        inner.own.or(inner.defaults)
    }

    pub fn read<T>(self, key: &'a str, read: impl FnOnce(Field<'a>) -> Option<T>) -> Option<T> {
        self.get(key).and_then(read)
    }

    pub fn inside(self, key: &'a str) -> Self {
        let inside = |layer: Option<Field<'a>>| layer?.get(key);
        Self { own: inside(self.own), defaults: inside(self.defaults) }
    }

    pub fn each(self) -> impl Iterator<Item = Field<'a>> {
        self.defaults.into_iter().chain(self.own)
    }
}

pub(super) fn read(
    root: Field,
    nodes: &NodeTable,
    network: &Network,
    folder: &Path,
) -> Option<Vec<Node>> {
    check_route_count(root, nodes)?;
    let mut entries: Vec<_> = nodes.entries().iter().collect();
    entries.sort_by_key(|entry| entry.id());
    let identities = addresses::assign(entries.iter().map(|entry| (entry.id(), &*entry.name)));
    let node = |(node, identity): (&NodeEntry, addresses::Identity)| {
        let settings = Settings { own: node.entry, defaults: root.get("defaults") };
        let custody = settings.inside("custody");
        Node {
            id: node.id(),
            name: node.name.clone(),
            host: identity.host,
            address: identity.address,
            interface: identity.interface,
            stack: stack(settings.inside("stack"), folder),
            endpoints: settings.read("endpoints", endpoints).unwrap_or_default(),
            router: router(settings.inside("router")),
            storage: settings.read("storage", storage),
            when_full: settings
                .read("when_full", |it| it.word(vocabulary::WHEN_FULL))
                .unwrap_or_default(),
            persist: settings.read("persist", Field::flag).unwrap_or_default(),
            static_routes: static_routes(settings, node, nodes, network),
            gateways: gateways(settings, node.id(), nodes),
            custody: CustodyPolicy {
                refuse_until: custody.read("refuse_until", Field::time),
                timeout: custody.read("timeout", Field::positive_span),
            },
        }
    };
    Some(entries.into_iter().zip(identities).map(node).collect())
}

/// Only defaults can pass the limit, since the file's own limit holds the rest below it.
fn check_route_count(root: Field, nodes: &NodeTable) -> Option<()> {
    let Some(defaults) = root.get("defaults") else { return Some(()) };
    let each = defaults.list("static_routes").chain(defaults.list("gateways")).count();
    if each.saturating_mul(nodes.entries().len()) > limits::ROUTES {
        let cause = format!(
            "over all nodes these static routes and gateways pass the limit of {}",
            limits::ROUTES
        );
        return defaults.refuse(cause, "give each node only its own");
    }
    Some(())
}

fn endpoints(field: Field) -> Option<Vec<u32>> {
    let limit = limits::ENDPOINTS;
    field.check(
        field.items().count() <= limit,
        format_args!("has more than the limit of {limit}"),
    )?;
    let services: BTreeSet<_> = field.items().filter_map(service).collect();
    Some(services.into_iter().collect())
}

fn service(field: Field) -> Option<u32> {
    let service = Some(field.integer()?).filter(|service| *service != 0);
    service.or_else(|| {
        field.refuse("service 0 is the node's administrative endpoint", "number services from 1")
    })
}

fn storage(field: Field) -> Option<Bytes> {
    if field.text()?.eq_ignore_ascii_case("unlimited") { None } else { field.size() }
}

/// A default route serves only the nodes that have its `via` for a neighbour.
fn static_routes(
    settings: Settings,
    node: &NodeEntry,
    nodes: &NodeTable,
    network: &Network,
) -> Vec<StaticRoute> {
    let is_own = settings.inside("static_routes").own.is_some();
    let route = |entry: Field| {
        let to = entry.read("to", |to| nodes.node(to));
        let field = entry.require("via")?;
        let via = nodes.node(field)?;
        if network.joins(node.id(), via) {
            return Some(StaticRoute { to, via });
        }
        if is_own && network.is_whole() {
            let (via, node) = (quoted(nodes.name(via)), quoted(&node.name));
            let remedy = "name a neighbour, or use `gateways` for a distant node";
            field.refuse::<()>(format!("{via} is not a neighbour of {node}"), remedy);
        }
        None
    };
    settings.get("static_routes").into_iter().flat_map(Field::items).filter_map(route).collect()
}

/// A gateway does not send to itself, so that one entry in `defaults` can serve every node.
fn gateways(settings: Settings, node: NodeId, nodes: &NodeTable) -> Vec<Gateway> {
    let number = |field: Field| match field.item.to_json().as_u64() {
        Some(number) => Some(NodeId(number)),
        None => nodes.node(field),
    };
    let gateway = |entry: Field| {
        let via = entry.require("via").and_then(|via| nodes.node(via));
        let first = number(entry.require("first")?)?;
        let last = entry.read("last", number).unwrap_or(first);
        if last < first {
            return entry.fail(Problem::new(format!(
                "the group's `last`, {last}, is below its `first`, {first}"
            )));
        }
        Some(Gateway { first, last, via: via.filter(|via| *via != node)? })
    };
    settings.get("gateways").into_iter().flat_map(Field::items).filter_map(gateway).collect()
}
