//! The modified temporal graph of El Alaoui (2015), chapter 3: each pair's contacts as a cycle and a
//! period, never unrolled.

use lightlag_plan::timeline::Timeline;
use lightlag_plan::{Bytes, Contact, NodeId, PlanTime};
use rustc_hash::FxHashMap;

use crate::PlanChange;
use crate::graph::{Vertex, carries};

#[derive(Clone, Debug, Default)]
pub(crate) struct TemporalGraph {
    vertices: FxHashMap<NodeId, Vertex>,
    /// For each sender.
    pairs: Vec<Vec<Pair>>,
}

/// The contacts from one node to another.
#[derive(Clone, Debug)]
pub(crate) struct Pair {
    pub to: Vertex,
    pub receiver: NodeId,
    timeline: Timeline,
}

impl TemporalGraph {
    pub fn new<'a>(contacts: impl IntoIterator<Item = &'a Contact>) -> Self {
        let mut all: Vec<_> = contacts.into_iter().collect();
        all.sort_by_key(|contact| (contact.from, contact.to, contact.window.start));
        let mut graph = Self::default();
        for pair in all.chunk_by(|a, b| (a.from, a.to) == (b.from, b.to)) {
            graph
                .timeline_mut(pair[0].from, pair[0].to)
                .extend(pair.iter().map(|contact| **contact));
        }
        graph
    }

    pub fn apply(&mut self, change: &PlanChange) {
        match *change {
            PlanChange::Add(contact) if carries(&contact) => {
                let timeline = self.timeline_mut(contact.from, contact.to);
                if contact.every.is_none() {
                    timeline.clear(contact.window);
                }
                timeline.extend([contact]);
            }
            PlanChange::Add(_) => {}
            PlanChange::Remove { from, to, start } => self.timeline_mut(from, to).cancel(start),
        }
    }

    pub fn vertex_count(&self) -> usize {
        self.pairs.len()
    }

    pub fn vertex(&self, node: NodeId) -> Option<Vertex> {
        self.vertices.get(&node).copied()
    }

    pub fn pairs_from(&self, vertex: Vertex) -> &[Pair] {
        &self.pairs[vertex]
    }

    fn admit(&mut self, node: NodeId) -> Vertex {
        *self.vertices.entry(node).or_insert_with(|| {
            self.pairs.push(Vec::new());
            self.pairs.len() - 1
        })
    }

    fn timeline_mut(&mut self, sender: NodeId, receiver: NodeId) -> &mut Timeline {
        let (from, to) = (self.admit(sender), self.admit(receiver));
        let pairs = &mut self.pairs[from];
        let place =
            pairs.binary_search_by_key(&receiver, |pair| pair.receiver).unwrap_or_else(|place| {
                pairs.insert(place, Pair { to, receiver, timeline: Timeline::default() });
                place
            });
        &mut pairs[place].timeline
    }
}

impl Pair {
    /// The occurrences that have not ended at `instant`, in order (the thesis's algorithm 2).
    ///
    /// It leaves out a cycle's contacts that are not `wanted` or could never hold `size`, so that a
    /// caller who looks for one that can does not look for ever.
    pub fn upcoming(
        &self,
        instant: PlanTime,
        size: Bytes,
        wanted: impl Fn(&Contact) -> bool,
    ) -> impl Iterator<Item = Contact> {
        let usable = move |it: &Contact| wanted(it) && (it.every.is_none() || it.volume() >= size);
        let mut after = instant;
        std::iter::from_fn(move || {
            self.timeline.find(after, &usable).inspect(|next| after = next.window.end)
        })
    }
}
