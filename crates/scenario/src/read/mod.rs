//! From the tree of a scenario to its checked and resolved model.

mod addresses;
mod attachment;
mod carriage;
mod command_check;
mod compatibility;
mod expectations;
mod incidents;
mod link_keys;
mod link_types;
mod network;
mod node_table;
mod nodes;
mod overlaps;
mod pattern;
mod plans;
mod software;
mod stack_config;
pub(crate) mod stack_file;
mod timing;
mod traffic;
mod traffic_table;
mod updates;

use std::path::{Path, PathBuf};
use std::time::Duration;

use lightlag_plan::{Contact, ContactPlan, PlanTime, Problem, Window, quantity};

use self::network::Network;
use self::node_table::NodeTable;
use self::plans::Plans;
pub(crate) use self::traffic::{DEFAULT_LIFETIME, DEFAULT_SERVICES};
use self::traffic::{Draft, Load};
use crate::document::Field;
use crate::{ClockKind, Scenario, Tolerance, actual, limits, vocabulary};

/// An ordinary shared host keeps to this, and it is small beside any contact.
const DEFAULT_LATENESS: Duration = Duration::from_millis(10);
pub(crate) const DEFAULT_SPIN_LIMIT: Duration = Duration::from_secs(20);
const TIME_SCALES: std::ops::RangeInclusive<f64> = 1e-3..=1e6;

/// What is known of a scenario beside its tree.
pub(crate) struct Context {
    /// For a scenario that gives none.
    pub name: String,
    /// Absolute.
    pub folder: PathBuf,
    pub strict: bool,
    /// A CCSDS folder lists all its nodes, and the mistakes in its link policy are only warned of.
    pub is_ccsds: bool,
}

/// Reads on after an error where it can, so the result counts only if none was reported.
pub(crate) fn scenario(root: Field, given: Context) -> Option<Scenario> {
    let mut scenario = settings(root, &given);
    let (start, folder) = (scenario.window.start, scenario.folder.clone());
    check_changes(root)?;

    let plans = Plans::read(root, &folder, given.strict)?;
    let table = NodeTable::new(root, &plans.nodes())?;
    if given.is_ccsds {
        table.report_unlisted(root);
    }
    let mut network = Network::read(root, &table, plans);
    scenario.plan_updates = updates::read(root, &table, &mut network, start);
    scenario.faults = incidents::faults(root, &table, &network, start);
    scenario.commands = incidents::commands(root, &table, start);
    scenario.nodes = nodes::read(root, &table, &network, &folder)?;

    let (types, forgiving) = (&network.types, given.is_ccsds);
    let drafts = traffic::read(
        root,
        &traffic::Setting { nodes: &table, types, folder: &folder, start, forgiving },
    );
    let end = end(root, &scenario, &network, &drafts);
    scenario.window.end = end.unwrap_or(start);
    let load = drafts.iter().map(Draft::load).reduce(Load::and);
    scenario.flows = traffic::schedule(drafts, scenario.window);
    warn_of_late_start(root, load, &scenario);
    scenario.expectations = expectations::read(root, &table, &scenario.flows, &scenario.commands);
    compatibility::check_traffic(root, &scenario);
    end?;

    contacts(root, &table, &network, &mut scenario)?;
    compatibility::choose_protocols(root, &network, &mut scenario);
    network.types.renumber(&mut scenario);
    if !root.report.has_errors() {
        table.report_unused();
        carriage::warn_of_obstacles(root, &scenario);
        incidents::warn_of_missed(root, scenario.window);
    }
    Some(scenario)
}

/// A scenario with the keys that stand alone, and nothing in it yet.
fn settings(root: Field, given: &Context) -> Scenario {
    let start = root.read("start", Field::finite_time).unwrap_or_default();
    let tolerance = |key| root.get("tolerance")?.get(key);
    let wall = |key| Some(Duration::from_nanos(tolerance(key)?.span()?.nanos().unsigned_abs()));
    let clock = root.read("clock", |it| it.word(vocabulary::CLOCKS)).unwrap_or_default();
    let time_scale = root.read("time_scale", |it| it.parse(time_scale));
    Scenario {
        name: root.read("name", Field::name).unwrap_or_else(|| given.name.clone()),
        folder: root
            .read("folder", |it| path_of(it, &given.folder))
            .unwrap_or_else(|| given.folder.clone()),
        window: Window::new(start, start),
        open_ended: root.read("end_early", Field::flag).unwrap_or(root.get("duration").is_none()),
        horizon: start,
        time_scale: time_scale.filter(|_| clock == ClockKind::Wall).unwrap_or(1.0),
        clock,
        spin_limit: wall("spin").unwrap_or(DEFAULT_SPIN_LIMIT),
        seed: root.read("seed", Field::integer).unwrap_or(1),
        tolerance: Tolerance {
            lateness: wall("lateness").unwrap_or(DEFAULT_LATENESS),
            drops: tolerance("drops").and_then(Field::integer).unwrap_or(0),
        },
        nodes: Vec::new(),
        links: Vec::new(),
        planned: ContactPlan::default(),
        actual: ContactPlan::default(),
        flows: Vec::new(),
        faults: Vec::new(),
        plan_updates: Vec::new(),
        commands: Vec::new(),
        expectations: Vec::new(),
        sources: Default::default(),
    }
}

fn warn_of_late_start(root: Field, load: Option<Load>, scenario: &Scenario) -> Option<()> {
    let (field, start) = (root.get("start")?, scenario.window.start);
    let is_missed = load?.last < start && scenario.flows.iter().all(|flow| flow.count() == 0);
    (is_missed && !root.report.has_errors()).then(|| {
        let cause =
            format!("no bundle is created, as all are due before the run starts at {start}");
        field.warn(
            Problem::new(cause).remedy("a flow's times are plan times, not offsets from `start`"),
        );
    })
}

fn time_scale(text: &str) -> Result<f64, Problem> {
    let scale = quantity::number(text)?;
    if !TIME_SCALES.contains(&scale) {
        let (least, most) = TIME_SCALES.into_inner();
        return Err(Problem::new(format!("a `time_scale` of {scale} is out of range"))
            .remedy(format!("choose from {least} to {most}; 1 is real time")));
    }
    Ok(scale)
}

fn check_changes(root: Field) -> Option<()> {
    let updates = root.list("plan_updates").flat_map(|it| it.list("add").chain(it.list("remove")));
    let Some(excess) = root.list("faults").chain(updates).nth(limits::PLAN_CHANGES) else {
        return Some(());
    };
    let cause = format!("more faults and plan changes than the limit of {}", limits::PLAN_CHANGES);
    excess.refuse(cause, "give what really happens as a second plan, under `plan.actual`")
}

fn end(root: Field, scenario: &Scenario, network: &Network, drafts: &[Draft]) -> Option<PlanTime> {
    let start = scenario.window.start;
    let end = match root.get("duration") {
        Some(duration) => start + duration.positive_span()?,
        None if !network.is_whole() => return None,
        None => {
            let added = scenario.plan_updates.iter().flat_map(|update| &update.add);
            let work = timing::Workload {
                start,
                load: drafts.iter().map(Draft::load).reduce(Load::and),
                last_command: scenario.commands.iter().map(|command| command.at).max(),
            };
            if network.contacts().chain(added.clone()).next().is_none() {
                return root.refuse(
                    "no link ever opens",
                    "give `links` or a `plan`, or else a `duration`",
                );
            }
            timing::default_end(network.contacts().chain(added), &work)
        }
    };
    let refuse = |key, cause: &str, remedy| root.get(key).unwrap_or(root).refuse(cause, remedy);
    if end <= start {
        let cause = format!("the run would start at {start}, but its contacts are over by {end}");
        refuse("start", &cause, "start earlier, or give a `duration`")
    } else if end <= PlanTime::ZERO + limits::PLAN_LENGTH {
        Some(end)
    } else if root.get("duration").is_some() {
        refuse("duration", "the run would end past the limit of 100 years", "shorten it")
    } else {
        let cause =
            "to get through its traffic and contacts the run would pass the limit of 100 years";
        refuse("traffic", cause, "give a `duration`, or send less")
    }
}

/// Fills in the links, the planned and actual contacts, and the horizon.
fn contacts(
    root: Field,
    nodes: &NodeTable,
    network: &Network,
    scenario: &mut Scenario,
) -> Option<()> {
    let directions = network.directions.values();
    scenario.links = directions.clone().map(|direction| direction.link).collect();
    let told = directions.clone().filter(|direction| !direction.link.discovered);
    scenario.planned.contacts = told.flat_map(|direction| &direction.planned).copied().collect();
    actual::sort(&mut scenario.planned.contacts);

    let (window, planned) = (scenario.window, &scenario.planned.contacts);
    let horizon = root.read("horizon", Field::finite_time);
    let horizon =
        horizon.unwrap_or_else(|| timing::default_horizon(planned, &scenario.flows, window));
    scenario.horizon = horizon.clamp(window.end, PlanTime::ZERO + limits::PLAN_LENGTH);
    overlaps::check(root, network, nodes, Window::new(window.start, scenario.horizon))?;

    let real: Vec<Contact> = directions.flat_map(|direction| &direction.actual).copied().collect();
    let real = actual::derive(real, &scenario.plan_updates, &scenario.faults, window.start);
    let blame = |problem| root.get("faults").or(root.get("plan_updates"))?.fail(problem);
    scenario.actual.contacts = real.map_or_else(blame, Some)?;
    Some(())
}

/// A path is relative to the scenario's folder. One typed in an override may also be relative to the shell's.
fn path_of(field: Field, folder: &Path) -> Option<PathBuf> {
    let written = field.string()?;
    let path: PathBuf = folder.join(&written).components().collect();
    if field.origin().is_override() && !path.exists() && Path::new(&written).exists() {
        return std::path::absolute(written).ok();
    }
    Some(path)
}

/// Tells a value that is absent, `Some(None)`, from one that is wrong.
fn optional<S, T>(source: Option<S>, read: impl FnOnce(S) -> Option<T>) -> Option<Option<T>> {
    source.map_or(Some(None), |source| read(source).map(Some))
}
