//! Which nodes there are: those that the scenario lists and those that its plans name.

use std::cell::Cell;
use std::collections::HashMap;

use lightlag_plan::format::PlanNode;
use lightlag_plan::text::quoted;
use lightlag_plan::{NodeId, Problem, suggest};

use crate::document::{Field, checked_name};
use crate::limits;
use crate::vocabulary::folded;

pub(super) struct NodeEntry<'a> {
    pub name: String,
    /// Its entry under `nodes`.
    pub entry: Option<Field<'a>>,
    /// Absent only until [`NodeTable::assign_ids`].
    id: Option<NodeId>,
    mentioned: Cell<bool>,
}

impl NodeEntry<'_> {
    pub fn id(&self) -> NodeId {
        self.id.unwrap_or(NodeId(0))
    }

    /// What a bare number means by it. A trace that counts from 0 has names that are not its ids.
    fn number(&self) -> u64 {
        self.name.parse().unwrap_or(self.id().0)
    }
}

#[derive(Default)]
pub(super) struct NodeTable<'a> {
    entries: Vec<NodeEntry<'a>>,
    by_name: HashMap<String, usize>,
    /// `None` where two names differ only in letter case.
    by_folded: HashMap<String, Option<usize>>,
    by_id: HashMap<NodeId, usize>,
    /// Sorted, for ranges.
    by_number: Vec<(u64, NodeId)>,
}

impl<'a> NodeTable<'a> {
    pub fn new(root: Field<'a>, plan_nodes: &[&PlanNode]) -> Option<Self> {
        let mut nodes = Self::default();
        let listed = root.get("nodes");
        for entry in listed.into_iter().flat_map(Field::entries) {
            nodes.list(entry);
        }
        for node in plan_nodes {
            nodes.add_from_plan(node, root.get("plan").unwrap_or(root));
        }
        if nodes.entries.len() > limits::NODES {
            let (count, limit) = (nodes.entries.len(), limits::NODES);
            let problem = Problem::new(format!("{count} nodes are more than the limit of {limit}"));
            return listed.or(root.get("plan"))?.fail(problem);
        }
        if nodes.entries.is_empty() && !root.report.has_errors() {
            let remedy = match root.get("links") {
                Some(_) => "list those that the links name, as in `nodes: [sat, gs]`",
                None => "give `nodes` and `links`, or a `plan`",
            };
            root.refuse::<()>("the scenario has no nodes", remedy);
        }
        nodes.assign_ids();
        nodes.by_number = nodes.entries.iter().map(|it| (it.number(), it.id())).collect();
        nodes.by_number.sort_unstable();
        (!nodes.entries.is_empty()).then_some(nodes)
    }

    fn list(&mut self, entry: Field<'a>) -> Option<()> {
        let name = checked_name(entry.key).map_or_else(|problem| entry.fail(problem), Some)?;
        if self.by_name.contains_key(name) {
            return entry.fail(Problem::new(format!("two nodes are named {}", quoted(name))));
        }
        let index = self.add(name, Some(entry));
        let field = entry.get("id")?;
        match NodeId(field.integer()?) {
            NodeId(0) => field.refuse("ipn node number 0 means no node", "number nodes from 1"),
            id if self.claim(index, id) => Some(()),
            id => {
                let holder = quoted(self.name(id));
                field.refuse(format!("node {holder} has id {id} already"), "choose another")
            }
        }
    }

    /// A plan's node is the listed one of that name or, if its name is a number, of that id.
    fn add_from_plan(&mut self, node: &PlanNode, plan: Field) -> Option<()> {
        let name = checked_name(&node.name).map_or_else(|problem| plan.fail(problem), Some)?;
        let index = self.index_in_plan(node).unwrap_or_else(|| self.add(name, None));
        self.entries[index].mentioned.set(true);
        if node.numbered && self.entries[index].id.is_none() {
            self.claim(index, node.id);
        }
        Some(())
    }

    fn index_in_plan(&self, node: &PlanNode) -> Option<usize> {
        let by_number = || self.by_id.get(&node.id).filter(|_| node.numbered);
        let by_folded = || {
            let index = self.by_folded.get(&folded(&node.name))?.as_ref();
            index.filter(|index| self.entries[**index].entry.is_some())
        };
        self.by_name.get(node.name.trim()).or_else(by_number).or_else(by_folded).copied()
    }

    pub fn id_in_plan(&self, node: &PlanNode) -> Option<NodeId> {
        self.index_in_plan(node).map(|index| self.entries[index].id())
    }

    fn add(&mut self, name: &str, entry: Option<Field<'a>>) -> usize {
        let index = self.entries.len();
        let mentioned = Cell::new(false);
        self.entries.push(NodeEntry { name: name.to_owned(), entry, id: None, mentioned });
        self.by_name.insert(name.to_owned(), index);
        self.by_folded.entry(folded(name)).and_modify(|it| *it = None).or_insert(Some(index));
        index
    }

    fn claim(&mut self, index: usize, id: NodeId) -> bool {
        let free = id != NodeId(0) && *self.by_id.entry(id).or_insert(index) == index;
        if free {
            self.entries[index].id = Some(id);
        }
        free
    }

    /// A node that is named by a free number gets that number; the rest get the lowest free ones.
    fn assign_ids(&mut self) {
        for index in 0..self.entries.len() {
            if let NodeEntry { id: None, name, .. } = &self.entries[index]
                && let Ok(number) = name.parse()
            {
                self.claim(index, NodeId(number));
            }
        }
        let mut next = 1;
        for index in 0..self.entries.len() {
            while self.entries[index].id.is_none() && !self.claim(index, NodeId(next)) {
                next += 1;
            }
        }
    }

    pub fn entries(&self) -> &[NodeEntry<'a>] {
        &self.entries
    }

    pub fn name(&self, id: NodeId) -> &str {
        self.by_id.get(&id).map_or("", |index| &self.entries[*index].name)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|node| node.name.as_str())
    }

    /// By name, else by name in another letter case, else by number, as in `7` or `ipn:7.0`.
    pub fn find(&self, text: &str) -> Option<NodeId> {
        let text = text.trim();
        let by_folded = || self.by_folded.get(&folded(text))?.as_ref();
        let by_endpoint = || {
            let number = text.strip_prefix("ipn:")?.trim_end_matches(".0");
            self.by_id.get(&NodeId(number.parse().ok()?))
        };
        let by_number = || {
            let number = text.parse().ok()?;
            self.by_id.get(&NodeId(number)).filter(|index| self.entries[**index].number() == number)
        };
        let index =
            self.by_name.get(text).or_else(by_folded).or_else(by_endpoint).or_else(by_number);
        let node = &self.entries[*index?];
        node.mentioned.set(true);
        node.id
    }

    pub fn node(&self, field: Field) -> Option<NodeId> {
        let text = field.text()?;
        self.find(&text).or_else(|| field.unknown("node", &text, self.names()))
    }

    /// One node, or with `7..31` each node whose number lies in that range.
    pub fn group(&self, field: Field) -> Option<Vec<NodeId>> {
        let text = field.text()?;
        let bound = |number: &str| number.trim().parse::<u64>().ok();
        let range =
            text.split_once("..").and_then(|(first, last)| Some(bound(first)?..=bound(last)?));
        let Some(range) = range.filter(|_| self.find(&text).is_none()) else {
            return self.node(field).map(|node| vec![node]);
        };
        let first = self.by_number.partition_point(|(number, _)| number < range.start());
        let entries =
            self.by_number[first..].iter().take_while(|(number, _)| range.contains(number));
        let group: Vec<_> = entries.map(|(_, id)| *id).collect();
        if group.is_empty() {
            return field.fail(Problem::new(format!("no node has a number in {}", quoted(&text))));
        }
        Some(group)
    }

    /// Two different nodes.
    pub fn ends(&self, [first, second]: [Field; 2]) -> Option<[NodeId; 2]> {
        let (a, b) = (self.node(first), self.node(second));
        if a? == b? {
            let cause = format!("both ends are {}", quoted(self.name(a?)));
            return second.refuse(cause, "name two different nodes");
        }
        Some([a?, b?])
    }

    /// The one or two directions that `from` and `to`, or `between`, stand for.
    pub fn directions(&self, entry: Field) -> Option<Vec<(NodeId, NodeId)>> {
        if let Some(between) = entry.get("between") {
            entry.forbid(&["from", "to"], "beside `between`");
            let [a, b] = self.ends(between.pair("[sat, gs]")?)?;
            return Some(vec![(a, b), (b, a)]);
        }
        if entry.get("from").or(entry.get("to")).is_none() {
            entry.require("between")?;
        }
        let [from, to] = self.ends([entry.require("from")?, entry.require("to")?])?;
        Some(vec![(from, to)])
    }

    /// Where all nodes are meant to be listed, one that only a plan names is most likely misspelt.
    pub fn report_unlisted(&self, plan: Field) {
        let (listed, unlisted): (Vec<_>, Vec<_>) =
            self.entries.iter().partition(|it| it.entry.is_some());
        for node in unlisted.iter().take(limits::ERRORS).filter(|_| !listed.is_empty()) {
            let mut problem = Problem::new(format!(
                "the contacts name a node {} that is not listed",
                quoted(&node.name)
            ));
            problem.remedy = suggest(&node.name, listed.iter().map(|it| it.name.as_str()));
            plan.warn(problem);
        }
    }

    /// An entry that nothing else speaks of is most likely a misspelling of another node.
    pub fn report_unused(&self) {
        let unused = self.entries.iter().filter(|node| !node.mentioned.get());
        for (node, entry) in unused.filter_map(|it| Some((it, it.entry?))).take(limits::ERRORS) {
            let problem = Problem::new(format!("node {} has no link", quoted(&node.name)));
            match suggest(&node.name, self.names().filter(|name| *name != node.name)) {
                Some(near) if entry.origin().is_override() => {
                    entry.fail::<()>(problem.remedy(near));
                }
                _ => entry.warn(problem.remedy("give it one, or remove it")),
            }
        }
    }
}
