//! A contact plan arranged for searching.

use std::sync::{Arc, OnceLock};

use lightlag_plan::{Contact, NodeId, PlanTime, Span, Window};
use rustc_hash::FxHashMap;

use crate::temporal::TemporalGraph;

/// A node's position in the graph.
pub(crate) type Vertex = usize;

/// A contact's position in the graph. It stays valid after the contact is removed.
pub(crate) type ContactId = u32;

/// A change to one contact of the plan.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PlanChange {
    /// It replaces any contact of the same direction that it overlaps.
    Add(Contact),
    /// Removes the contact of this direction that covers `start`.
    Remove {
        /// The sender.
        from: NodeId,
        /// The receiver.
        to: NodeId,
        /// Any instant of the contact.
        start: PlanTime,
    },
}

/// The contacts of a plan, unrolled and sorted by sender, receiver and time.
#[derive(Clone, Debug)]
pub struct ContactGraph {
    within: Window,
    nodes: Vec<NodeId>,
    vertices: FxHashMap<NodeId, Vertex>,
    /// For each sender, sorted by receiver.
    links: Vec<Vec<Link>>,
    contacts: Vec<Contact>,
    /// When contacts start, in order. Those of removed contacts stay.
    starts: Vec<PlanTime>,
    /// For each receiver, the nodes that have a link to it.
    senders: Vec<Vec<Vertex>>,
    /// The plan as it was given, if any of it repeats.
    rolled: Vec<Contact>,
    temporal: OnceLock<Arc<TemporalGraph>>,
}

/// All the contacts from one node to another, in order of time.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub to: Vertex,
    pub slots: Vec<Slot>,
}

/// As much of a contact as it takes to pass it over.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slot {
    pub window: Window,
    pub id: ContactId,
}

impl Link {
    /// The contacts that have not ended at `instant`.
    #[inline]
    pub fn after(&self, instant: PlanTime) -> &[Slot] {
        &self.slots[self.slots.partition_point(|slot| slot.window.end <= instant)..]
    }
}

impl ContactGraph {
    /// Takes the occurrences that overlap `within`, which must be finite if any contact repeats.
    pub fn new<'a>(contacts: impl IntoIterator<Item = &'a Contact>, within: Window) -> Self {
        let mut graph = Self {
            within,
            nodes: Vec::new(),
            vertices: FxHashMap::default(),
            links: Vec::new(),
            contacts: Vec::new(),
            starts: Vec::new(),
            senders: Vec::new(),
            rolled: Vec::new(),
            temporal: OnceLock::new(),
        };
        let given: Vec<_> = contacts.into_iter().filter(|contact| carries(contact)).collect();
        let mut all: Vec<_> =
            given.iter().flat_map(|contact| contact.occurrences(within)).collect();
        if given.iter().any(|contact| contact.every.is_some()) {
            graph.rolled = given.into_iter().copied().collect();
        }
        // Vertices are numbered by node id, so that the order of a plan's lines decides no tie.
        let mut nodes: Vec<_> = all.iter().flat_map(|contact| [contact.from, contact.to]).collect();
        nodes.sort_unstable();
        nodes.dedup();
        for node in nodes {
            graph.admit(node);
        }
        all.sort_by_key(|contact| (contact.from, contact.to, contact.window.start));
        graph.starts = all.iter().map(|contact| contact.window.start).collect();
        graph.starts.sort_unstable();
        graph.starts.dedup();
        all.into_iter().for_each(|contact| graph.insert(contact));
        graph
    }

    /// Adds or removes a contact.
    pub fn apply(&mut self, change: &PlanChange) {
        (self.rolled, self.temporal) = (Vec::new(), OnceLock::new());
        match *change {
            PlanChange::Add(contact) if carries(&contact) => {
                for occurrence in contact.occurrences(self.within) {
                    self.insert(occurrence);
                    if let Err(place) = self.starts.binary_search(&occurrence.window.start) {
                        self.starts.insert(place, occurrence.window.start);
                    }
                }
            }
            PlanChange::Add(_) => {}
            PlanChange::Remove { from, to, start } => {
                if let (Some(from), Some(to)) = (self.vertex(from), self.vertex(to)) {
                    self.link_mut(from, to).slots.retain(|slot| !slot.window.contains(start));
                }
            }
        }
    }

    /// The contacts from one node to another that have not ended at `instant`, in order.
    pub fn between(
        &self,
        from: NodeId,
        to: NodeId,
        instant: PlanTime,
    ) -> impl Iterator<Item = &Contact> {
        self.slots(from, to, instant).iter().map(|slot| self.contact(slot.id))
    }

    /// Every contact, by sender, receiver and time.
    pub fn contacts(&self) -> impl Iterator<Item = &Contact> {
        self.links.iter().flatten().flat_map(|link| &link.slots).map(|slot| self.contact(slot.id))
    }

    pub(crate) fn slots(&self, from: NodeId, to: NodeId, instant: PlanTime) -> &[Slot] {
        let link = || self.link(self.vertex(from)?, self.vertex(to)?);
        link().map_or(&[], |link| link.after(instant))
    }

    fn link(&self, from: Vertex, to: Vertex) -> Option<&Link> {
        let links = &self.links[from];
        links.binary_search_by_key(&to, |link| link.to).ok().map(|place| &links[place])
    }

    /// The nodes to which `node` has or had a contact.
    pub(crate) fn neighbours(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        let links = self.vertex(node).map_or(&[][..], |vertex| self.links_from(vertex));
        links.iter().map(|link| self.nodes[link.to])
    }

    /// The contacts into `node` that have not ended at `instant`: for each sender, in order.
    pub(crate) fn incoming(
        &self,
        node: Vertex,
        instant: PlanTime,
    ) -> impl Iterator<Item = (Vertex, &[Slot])> {
        let slots = move |from| self.link(from, node).map_or(&[][..], |link| link.after(instant));
        self.senders[node].iter().map(move |&from| (from, slots(from)))
    }

    /// The same plan with its cycles intact. It is made once for all the routers that share this graph.
    pub(crate) fn temporal(&self) -> Arc<TemporalGraph> {
        let make = || match &self.rolled[..] {
            [] => TemporalGraph::new(self.contacts()),
            rolled => TemporalGraph::new(rolled),
        };
        self.temporal.get_or_init(|| Arc::new(make())).clone()
    }

    pub(crate) fn node(&self, vertex: Vertex) -> NodeId {
        self.nodes[vertex]
    }

    pub(crate) fn vertex_count(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    pub(crate) fn vertex(&self, node: NodeId) -> Option<Vertex> {
        self.vertices.get(&node).copied()
    }

    #[inline]
    pub(crate) fn links_from(&self, vertex: Vertex) -> &[Link] {
        &self.links[vertex]
    }

    #[inline]
    pub(crate) fn contact(&self, id: ContactId) -> &Contact {
        &self.contacts[id as usize]
    }

    /// When a contact next starts, anywhere, after `instant`.
    pub(crate) fn next_start(&self, instant: PlanTime) -> PlanTime {
        let place = self.starts.partition_point(|&start| start <= instant);
        self.starts.get(place).copied().unwrap_or(PlanTime::NEVER)
    }

    fn admit(&mut self, node: NodeId) -> Vertex {
        *self.vertices.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.links.push(Vec::new());
            self.senders.push(Vec::new());
            self.nodes.len() - 1
        })
    }

    fn link_mut(&mut self, from: Vertex, to: Vertex) -> &mut Link {
        let links = &mut self.links[from];
        let place = links.binary_search_by_key(&to, |link| link.to).unwrap_or_else(|place| {
            self.senders[to].push(from);
            links.insert(place, Link { to, slots: Vec::new() });
            place
        });
        &mut links[place]
    }

    fn insert(&mut self, contact: Contact) {
        let slot = Slot { window: contact.window, id: self.contacts.len() as ContactId };
        self.contacts.push(contact);
        let (from, to) = (self.admit(contact.from), self.admit(contact.to));
        let slots = &mut self.link_mut(from, to).slots;
        let first = slots.partition_point(|other| other.window.end <= slot.window.start);
        let end = slots.partition_point(|other| other.window.start < slot.window.end);
        slots.splice(first..end, [slot]);
    }
}

pub(crate) fn carries(contact: &Contact) -> bool {
    contact.from != contact.to
        && !contact.window.is_empty()
        && contact.rate.bits_per_sec() > 0
        && contact.delay >= Span::ZERO
}
