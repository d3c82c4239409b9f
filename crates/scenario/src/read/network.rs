//! Links and their contacts, gathered from plan files and from `links`.

use std::collections::BTreeMap;

use lightlag_plan::format::PlanFile;
use lightlag_plan::text::quoted;
use lightlag_plan::{Contact, NodeId, PlanTime, Problem, Window};
use rustc_hash::FxHashMap;

use super::link_keys::{ContactKeys, LinkKeys};
use super::link_types::LinkTypes;
use super::node_table::NodeTable;
use super::plans::Plans;
use crate::document::Field;
use crate::{Link, Protocol};

pub(super) struct Direction<'a> {
    /// Its protocol is not chosen yet.
    pub link: Link,
    /// The protocol that the scenario asks for, and where.
    pub protocol: Option<(Protocol, Field<'a>)>,
    /// The last entry of `links` that speaks of it.
    pub entry: Option<Field<'a>>,
    pub planned: Vec<Contact>,
    pub actual: Vec<Contact>,
    /// Whether a plan or an entry has said when it is open, even if that is never.
    scheduled: bool,
}

pub(super) struct Network<'a> {
    /// Both directions of each pair.
    pub directions: BTreeMap<(NodeId, NodeId), Direction<'a>>,
    pub types: LinkTypes,
    defaults: LinkKeys<'a>,
    default_contact: ContactKeys,
    whole: bool,
}

impl<'a> Network<'a> {
    pub fn read(root: Field<'a>, nodes: &NodeTable, plans: Plans) -> Self {
        let mut types = LinkTypes::default();
        let defaults = root.get("defaults").and_then(|defaults| defaults.get("link"));
        let mut network = Self {
            directions: BTreeMap::new(),
            defaults: defaults.map(LinkKeys::read).unwrap_or_default(),
            default_contact: defaults
                .and_then(|it| ContactKeys::read(it, &mut types))
                .unwrap_or_default(),
            types,
            whole: true,
        };
        network.take_plans(plans, nodes, root);
        for entry in root.list("links") {
            network.whole &= network.take_entry(entry, nodes).is_some();
        }
        // Nothing is ever discovered against a one-way link, and a node must not wait for it.
        network.directions.values_mut().for_each(|it| it.link.discovered &= it.scheduled);
        network
    }

    /// False if an entry could not be read, so that a link may seem to be missing.
    pub fn is_whole(&self) -> bool {
        self.whole
    }

    pub fn joins(&self, a: NodeId, b: NodeId) -> bool {
        self.directions.contains_key(&(a, b))
    }

    /// Planned and actual ones alike.
    pub fn contacts(&self) -> impl Iterator<Item = &Contact> + Clone {
        self.directions.values().flat_map(|it| it.planned.iter().chain(&it.actual))
    }

    /// Makes the link if there is none.
    pub fn direction(&mut self, (from, to): (NodeId, NodeId)) -> &mut Direction<'a> {
        let fresh = |from, to| {
            let mut direction = Direction {
                link: Link::plain(from, to),
                protocol: None,
                entry: None,
                planned: Vec::new(),
                actual: Vec::new(),
                scheduled: false,
            };
            self.defaults.apply(&mut direction);
            direction
        };
        self.directions.entry((to, from)).or_insert_with(|| fresh(to, from));
        self.directions.entry((from, to)).or_insert_with(|| fresh(from, to))
    }

    fn take_plans(&mut self, plans: Plans, nodes: &NodeTable, root: Field) {
        let Some(planned) = plans.planned else { return };
        let planned = self.renumbered(planned, nodes, root);
        let actual = plans.actual.map(|actual| self.renumbered(actual, nodes, root));
        for (pair, contacts) in by_direction(&planned.plan.contacts) {
            self.direction(pair).planned = contacts;
        }
        let actual = actual.as_ref().unwrap_or(&planned);
        for (pair, contacts) in by_direction(actual.plan.contacts.iter().chain(&actual.unplanned)) {
            self.direction(pair).actual = contacts;
        }
        for contact in &actual.unplanned {
            let direction = self.direction((contact.from, contact.to));
            direction.link.discovered |= direction.planned.is_empty();
        }
        for flaws in planned.impairments.iter().chain(&actual.impairments) {
            let link = &mut self.direction((flaws.from, flaws.to)).link;
            (link.loss, link.bit_error_rate, link.jitter) =
                (flaws.loss, flaws.bit_error_rate, flaws.jitter);
        }
        for direction in self.directions.values_mut() {
            direction.scheduled = !direction.planned.is_empty() || !direction.actual.is_empty();
            direction.link.discovered = plans.discovered.unwrap_or(direction.link.discovered);
        }
    }

    /// Gives a file's nodes and link types the scenario's numbers.
    fn renumbered(&mut self, mut file: PlanFile, nodes: &NodeTable, root: Field) -> PlanFile {
        let blame = |problem| root.get("plan").unwrap_or(root).fail::<()>(problem);
        let (mut ids, mut names) = (FxHashMap::default(), FxHashMap::default());
        for (node, id) in file.nodes.iter().filter_map(|node| Some((node, nodes.id_in_plan(node)?)))
        {
            ids.insert(node.id, id);
            if let Some(twin) = names.insert(id, &node.name) {
                let (twin, name) = (quoted(twin), quoted(&node.name));
                let cause = format!("the plan's nodes {twin} and {name} are both node {id}");
                blame(Problem::new(cause).remedy("use one name for it, or change its `id`"));
            }
        }
        let id = |id: NodeId| ids.get(&id).copied().unwrap_or(id);
        let types =
            file.plan.link_types.iter().map(|name| self.types.add(name).map_err(blame).ok());
        let types: Vec<_> = types.collect();
        for contact in file.plan.contacts.iter_mut().chain(&mut file.unplanned) {
            (contact.from, contact.to) = (id(contact.from), id(contact.to));
            contact.link_type =
                contact.link_type.and_then(|kind| *types.get(usize::from(kind.0))?);
        }
        file.impairments.iter_mut().for_each(|it| (it.from, it.to) = (id(it.from), id(it.to)));
        file
    }

    fn take_entry(&mut self, entry: Field<'a>, nodes: &NodeTable) -> Option<()> {
        let settings = LinkKeys::read(entry);
        let own = ContactKeys::read(entry, &mut self.types);
        let (directions, own) = (nodes.directions(entry)?, own?);
        let keys = own.or(self.default_contact);
        let is_scheduled = |pair| self.directions.get(pair).is_some_and(|it| it.scheduled);
        // One direction of a known pair needs no rate merely to take settings.
        let is_known = directions.iter().any(is_scheduled)
            || (keys.rate.is_none() && self.directions.contains_key(&directions[0]));
        let contacts = match entry.get("contacts") {
            Some(listed) => self.listed(listed, keys)?,
            None => {
                entry.forbid(&["every"], "without `contacts`");
                let always = ContactKeys { every: None, ..keys };
                if is_known { Vec::new() } else { vec![always.contact(Window::ALWAYS, entry)?] }
            }
        };
        for (from, to) in directions {
            let direction = self.direction((from, to));
            if entry.get("contacts").is_none() && is_known {
                direction
                    .planned
                    .iter_mut()
                    .chain(&mut direction.actual)
                    .for_each(|it| own.apply(it));
            } else {
                let contacts = contacts.iter().map(|contact| Contact { from, to, ..*contact });
                direction.planned.extend(contacts.clone());
                direction.actual.extend(contacts);
                direction.scheduled = true;
            }
            settings.apply(direction);
            direction.entry = Some(entry);
            settings.share(self.direction((to, from)), entry);
        }
        Some(())
    }

    fn listed(&mut self, listed: Field, keys: ContactKeys) -> Option<Vec<Contact>> {
        let contact = |entry: Field| {
            let own = ContactKeys::read(entry, &mut self.types);
            let window = window(entry)?;
            own?.or(keys).contact(window, entry)
        };
        listed.items().map(contact).collect::<Vec<_>>().into_iter().collect()
    }
}

/// A plan has many contacts to a direction, and hashing each is quicker than finding it in a tree.
fn by_direction<'c>(
    contacts: impl IntoIterator<Item = &'c Contact>,
) -> FxHashMap<(NodeId, NodeId), Vec<Contact>> {
    let mut directions = FxHashMap::<_, Vec<_>>::default();
    for contact in contacts {
        directions.entry((contact.from, contact.to)).or_default().push(*contact);
    }
    directions
}

/// From `start` and `end`.
pub(super) fn window(entry: Field) -> Option<Window> {
    let end = entry.get("end").map_or(Some(PlanTime::NEVER), Field::time);
    let window = Window::new(entry.require("start")?.finite_time()?, end?);
    if window.is_empty() {
        let cause = format!("the contact ends at {}, and starts at {}", window.end, window.start);
        return entry.refuse(cause, "give its start and a later end, not its length");
    }
    Some(window)
}
