//! The `plan_updates` key.

use std::collections::{HashMap, HashSet};

use lightlag_plan::text::quoted;
use lightlag_plan::{Contact, NodeId, PlanTime, Problem};

use super::link_keys::ContactKeys;
use super::network::{self, Network};
use super::node_table::NodeTable;
use crate::PlanUpdate;
use crate::document::Field;

type Pair = (NodeId, NodeId);

/// The plan as the updates so far have left it.
struct Revision<'r, 'a> {
    nodes: &'r NodeTable<'a>,
    network: &'r mut Network<'a>,
    added: HashMap<Pair, Vec<Contact>>,
    removed: HashSet<(Pair, PlanTime)>,
}

/// In order of time. A new contact between strangers makes them neighbours.
pub(super) fn read<'a>(
    root: Field,
    nodes: &NodeTable<'a>,
    network: &mut Network<'a>,
    start: PlanTime,
) -> Vec<PlanUpdate> {
    let timed = |entry: Field<'_>| entry.read("at", Field::finite_time).unwrap_or(start);
    let mut entries: Vec<_> =
        root.list("plan_updates").map(|entry| (timed(entry), entry)).collect();
    entries.sort_by_key(|(at, _)| *at);
    let mut plan = Revision { nodes, network, added: HashMap::new(), removed: HashSet::new() };
    let update = |(at, entry): (PlanTime, Field)| {
        let remove = entry.list("remove").filter_map(|it| plan.remove(it)).flatten().collect();
        let add = entry.list("add").filter_map(|it| plan.add(it)).flatten().collect();
        Some(PlanUpdate { at, node: nodes.node(entry.require("node")?)?, add, remove })
    };
    entries.into_iter().filter_map(update).collect()
}

impl Revision<'_, '_> {
    /// The direction's first contact that has not ended at `instant`.
    fn next_contact(&self, pair: Pair, instant: PlanTime) -> Option<Contact> {
        let direction = self.network.directions.get(&pair).filter(|it| !it.link.discovered);
        let planned = direction.into_iter().flat_map(|it| &it.planned).filter_map(|contact| {
            let within = lightlag_plan::Window::new(instant, PlanTime::NEVER);
            contact.occurrences(within).find(|it| !self.removed.contains(&(pair, it.window.start)))
        });
        let added =
            self.added.get(&pair).into_iter().flatten().filter_map(|it| it.occurrence_at(instant));
        planned.chain(added).min_by_key(|contact| contact.window.start)
    }

    fn route(&self, (from, to): Pair) -> String {
        format!("from {} to {}", quoted(self.nodes.name(from)), quoted(self.nodes.name(to)))
    }

    fn remove(&mut self, entry: Field) -> Option<Vec<Contact>> {
        let start = entry.require("start").and_then(Field::time);
        let (directions, start) = (self.nodes.directions(entry)?, start?);
        let contact = |pair| {
            let next = self.next_contact(pair, start);
            if let Some(contact) = next.filter(|next| next.window.start == start) {
                self.removed.insert((pair, start));
                self.added.entry(pair).or_default().retain(|added| added.window.start != start);
                return Some(contact);
            }
            let mut problem =
                Problem::new(format!("no planned contact {} starts at {start}", self.route(pair)));
            problem.remedy = next.map(|next| format!("one starts at {}", next.window.start));
            self.network.is_whole().then(|| entry.fail(problem))?
        };
        directions.into_iter().map(contact).collect()
    }

    fn add(&mut self, entry: Field) -> Option<Vec<Contact>> {
        let keys = ContactKeys::read(entry, &mut self.network.types);
        let window = network::window(entry);
        let (directions, window) = (self.nodes.directions(entry)?, window?);
        let model = keys?.contact(window, entry)?;
        let contact = |(from, to)| {
            let next = self.next_contact((from, to), window.start);
            if let Some(other) = next.filter(|next| next.window.start < window.end) {
                let (route, start) = (self.route((from, to)), other.window.start);
                let cause =
                    format!("the new contact overlaps the one {route} that starts at {start}");
                return entry.refuse(cause, "list that one under `remove`");
            }
            let contact = Contact { from, to, ..model };
            self.network.direction((from, to));
            self.added.entry((from, to)).or_default().push(contact);
            Some(contact)
        };
        directions.into_iter().map(contact).collect()
    }
}
