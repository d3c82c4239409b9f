//! The `traffic` key.

use std::collections::HashSet;
use std::path::Path;

use lightlag_event::Priority;
use lightlag_plan::text::quoted;
use lightlag_plan::{Bytes, NodeId, PlanTime, Problem, Span, Window};

use super::attachment::Attachment;
use super::link_types::LinkTypes;
use super::node_table::NodeTable;
use super::pattern::Pattern;
use super::traffic_table;
use crate::document::{Field, unknown};
use crate::{Flow, Restriction, Schedule, Submission, limits, vocabulary};

const DEFAULT_SIZE: Bytes = Bytes(1_000);
/// Long enough that a bundle expires only where the scenario means it to.
pub(crate) const DEFAULT_LIFETIME: Span = crate::Submission::DEFAULT_LIFETIME;
pub(crate) const DEFAULT_SERVICES: [u32; 2] = [1, 2];

/// A flow before the run's window is known.
pub(super) struct Draft<'a> {
    pub entry: Field<'a>,
    /// With a pattern, its schedule is still empty.
    flow: Flow,
    pattern: Option<Pattern>,
}

/// What bundles are to come, as far as that does not depend on the run's length.
#[derive(Clone, Copy, Default)]
pub(super) struct Load {
    pub last: PlanTime,
    pub total: Bytes,
    pub largest: Bytes,
}

/// How much more all flows together may hold.
pub(super) struct Room {
    rows: u64,
    /// `None` once it is used up.
    pub ends: Option<usize>,
}

pub(super) struct Setting<'a> {
    pub nodes: &'a NodeTable<'a>,
    pub types: &'a LinkTypes,
    pub folder: &'a Path,
    pub start: PlanTime,
    /// Whether a restriction to an unknown link type is set aside with a warning.
    pub forgiving: bool,
}

pub(super) fn read<'a>(root: Field<'a>, setting: &Setting) -> Vec<Draft<'a>> {
    if let Some(entry) = root.list("traffic").nth(limits::FLOWS) {
        entry.fail::<()>(Problem::new(format!("more flows than the limit of {}", limits::FLOWS)));
        return Vec::new();
    }
    let (mut names, mut room) =
        (HashSet::new(), Room { rows: limits::LISTED_BUNDLES, ends: Some(limits::FLOW_ENDS) });
    let draft = |(entry, number): (Field<'a>, usize)| {
        let name = entry.read("name", Field::name).unwrap_or_else(|| format!("flow-{number}"));
        if !names.insert(name.clone()) {
            entry.refuse::<()>(format!("two flows are named {}", quoted(&name)), "rename one");
        }
        Draft::read(entry, name, setting, &mut room)
    };
    root.list("traffic").zip(1..).map(draft).collect()
}

impl<'a> Draft<'a> {
    /// A flow that cannot be read has no bundles but keeps its name, for expectations to find.
    fn read(entry: Field<'a>, name: String, setting: &Setting, room: &mut Room) -> Self {
        let size = entry.read("size", |it| it.parse(|size| payload(size.parse()?)));
        let priority = entry.read("priority", |it| it.word(vocabulary::PRIORITIES));
        let model = Submission {
            at: entry.read("start", Field::finite_time).unwrap_or(setting.start),
            from: NodeId(0),
            to: NodeId(0),
            size: size.unwrap_or(DEFAULT_SIZE),
            priority: priority.unwrap_or(Priority::Normal),
            lifetime: entry.read("lifetime", Field::positive_span).unwrap_or(DEFAULT_LIFETIME),
        };
        let (rows, pattern) = match Attachment::of(entry, ["file", "text"]) {
            Some(table) => {
                let of_patterns = ["from", "to", "start", "count", "every", "until"];
                entry.forbid(&of_patterns, "for a table of bundles");
                let rows = table.parse(setting.folder, |text, _, warnings| {
                    traffic_table::parse(text, model, setting.nodes, &mut room.rows, warnings)
                });
                (rows.unwrap_or_default(), None)
            }
            None => (Vec::new(), Pattern::read(entry, model, setting.nodes, room)),
        };
        let flow = Flow {
            name,
            schedule: Schedule::Listed(rows),
            services: entry.read("services", services).unwrap_or(DEFAULT_SERVICES),
            critical: entry.read("critical", Field::flag).unwrap_or_default(),
            custody: entry.read("custody", Field::flag).unwrap_or_default(),
            restrictions: entry
                .list("restrictions")
                .filter_map(|it| restriction(it, setting))
                .collect(),
        };
        Self { entry, flow, pattern }
    }

    pub fn load(&self) -> Load {
        let rows = self.flow.batches();
        let rows = rows.map(|(row, ..)| Load { last: row.at, total: row.size, largest: row.size });
        rows.chain(self.pattern.as_ref().map(Pattern::load)).fold(Load::default(), Load::and)
    }
}

impl Load {
    pub fn and(self, other: Self) -> Self {
        Self {
            last: self.last.max(other.last),
            total: self.total + other.total,
            largest: self.largest.max(other.largest),
        }
    }
}

/// Keeps the bundles that are created while the scenario runs.
pub(super) fn schedule(drafts: Vec<Draft>, window: Window) -> Vec<Flow> {
    let (mut total, mut listed) = (0_u64, 0_u64);
    let mut flows = Vec::with_capacity(drafts.len());
    for Draft { entry, mut flow, pattern } in drafts {
        let mut too_late = 0;
        if let Schedule::Listed(rows) = &mut flow.schedule {
            too_late = rows.iter().filter(|row| row.at >= window.end).count() as u64;
            rows.retain(|row| window.contains(row.at));
        }
        let count = pattern.as_ref().map_or(flow.count(), |pattern| pattern.count_in(window));
        total = total.saturating_add(count);
        if pattern.as_ref().is_none_or(Pattern::has_several_pairs) {
            listed = listed.saturating_add(count);
        }
        let held = "bundles in tables and flows between several nodes";
        let fits = within(total, limits::BUNDLES, "bundles", entry)
            && within(listed, limits::LISTED_BUNDLES, held, entry);
        if let Some(pattern) = pattern.filter(|_| fits) {
            too_late = pattern.count_after(window.end);
            flow.schedule = pattern.schedule(window);
        }
        if too_late > 0 {
            let (name, end) = (quoted(&flow.name), window.end);
            let cause = format!(
                "the run ends at {end}, before {too_late} of the bundles of flow {name} are created"
            );
            entry.warn(Problem::new(cause).remedy("give a longer `duration`"));
        }
        flows.push(flow);
        (total, listed) = if fits { (total, listed) } else { (0, 0) };
    }
    flows
}

fn within(count: u64, limit: u64, what: &str, entry: Field) -> bool {
    if count > limit {
        let cause = format!("with this flow there are {count} {what}, and the limit is {limit}");
        entry.refuse::<()>(cause, "send fewer, or shorten `duration`");
    }
    count <= limit
}

pub(super) fn payload(size: Bytes) -> Result<Bytes, Problem> {
    let limit = Bytes(limits::PAYLOAD_BYTES);
    if size > limit {
        return Err(Problem::new(format!(
            "a payload of {size} is larger than the limit of {limit}"
        )));
    }
    Ok(size)
}

fn services(field: Field) -> Option<[u32; 2]> {
    let [source, destination] = field.pair("[1, 2]")?.map(Field::integer);
    if source? == 0 || destination? == 0 {
        return field
            .refuse("service 0 is the node's administrative endpoint", "number services from 1");
    }
    Some([source?, destination?])
}

fn restriction(entry: Field, setting: &Setting) -> Option<Restriction> {
    let link_type = |field: Field| {
        let name = field.text()?;
        setting.types.find(&name).or_else(|| {
            if !setting.forgiving {
                return field.unknown("link type", &name, setting.types.names());
            }
            let mut problem =
                unknown("link type", &name, &setting.types.names().collect::<Vec<_>>());
            problem.cause += ", which is left out of the policy";
            field.warn(problem);
            None
        })
    };
    let node = entry.require("node").and_then(|node| setting.nodes.node(node));
    let types = entry.require("types")?;
    let link_types: Vec<_> = types.items().filter_map(link_type).collect();
    // If every type is misspelt, the restriction is dropped: the flow could never leave the node.
    let is_void = link_types.is_empty() && types.items().next().is_some();
    (!is_void).then_some(Restriction { node: node?, link_types })
}
