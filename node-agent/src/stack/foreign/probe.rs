//! What the host has of the stacks that a scenario names, found out before anything starts.

use std::collections::BTreeMap;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use lightlag_event::Priority;
use lightlag_plan::{HostError, Problem};
use lightlag_scenario::{Node, PROFILES, Profile, Scenario};

use super::wall_plan::UNSCALE;
use super::{ADAPTERS, Registration, hdtn};

/// What the host has of the stacks that a scenario names.
#[derive(Debug, Default)]
pub struct Probe {
    /// By the stack's name.
    pub versions: BTreeMap<String, String>,
    /// What the stacks or the host will not do as the scenario asks.
    pub warnings: Vec<Problem>,
}

/// Fails if a stack is missing, saying how to get it.
pub fn probe(scenario: &Scenario) -> Result<Probe, Problem> {
    let mut probe = Probe::default();
    let stacks = scenario.nodes.iter().map(|node| (node.stack.profile(), node.stack.path()));
    let mut seen = Vec::new();
    for (profile, path) in stacks.filter(|(profile, _)| !profile.programs.is_empty()) {
        if seen.contains(&(profile.name, path)) {
            continue;
        }
        seen.push((profile.name, path));
        let version = version(&profile, path)?;
        let known = probe.versions.entry(profile.name.into()).or_insert_with(|| version.clone());
        if !known.split(", ").any(|known| known == version) {
            *known = format!("{known}, {version}");
        }
    }
    Ok(Probe { warnings: warnings(scenario), ..probe })
}

/// Refuses what an adapter could not configure. The stacks need not be installed.
pub fn check(scenario: &Scenario) -> Result<(), Vec<Problem>> {
    let problems = hdtn::refusals(scenario);
    if problems.is_empty() { Ok(()) } else { Err(problems) }
}

/// What the stacks or the host will not do as the scenario asks. The stacks need not be installed.
pub fn warnings(scenario: &Scenario) -> Vec<Problem> {
    let is_used =
        |it: &&Registration| scenario.nodes.iter().any(|node| node.stack.name() == it.stack);
    let own = ADAPTERS.iter().filter(is_used).flat_map(|adapter| (adapter.warnings)(scenario));
    let mut warnings: Vec<_> =
        unheeded(scenario).chain(own).chain(scenario.wall_rate_warning()).collect();
    if !warnings.iter().any(|it| it.remedy.as_deref() == Some(UNSCALE)) {
        warnings.extend(hurried(scenario));
    }
    warnings
}

/// The title of each stack that has an adapter, with its version or how to get it.
pub fn installed() -> Vec<(&'static str, Result<String, Problem>)> {
    let adapted = PROFILES.iter().filter(|profile| !profile.programs.is_empty());
    adapted.map(|profile| (profile.title, version(profile, None))).collect()
}

fn version(profile: &Profile, path: Option<&Path>) -> Result<String, Problem> {
    let found = locate(profile, path).and_then(|(adapter, folder)| (adapter.version)(&folder));
    found.map_err(|error| error.0)
}

/// A stack's adapter, and the folder that holds all its programs: `path`, or else one on `PATH`.
pub(super) fn locate(
    Profile { name, title, programs, install, .. }: &Profile,
    path: Option<&Path>,
) -> Result<(&'static Registration, PathBuf), HostError> {
    let adapter = ADAPTERS.iter().find(|adapter| adapter.stack == *name).zip(programs.first());
    let (adapter, program) =
        adapter.ok_or_else(|| HostError(Problem::new(format!("{title} has no adapter"))))?;
    let holds = |folder: &Path, program: &str| {
        let file = folder.join(program).metadata();
        file.is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    };
    let has_first = |folder: &PathBuf| holds(folder, program);
    let found = match path {
        Some(folder) => [folder.to_owned(), folder.join("bin")].into_iter().find(has_first),
        None => {
            std::env::var_os("PATH").and_then(|all| std::env::split_paths(&all).find(has_first))
        }
    };
    let missing = |program: &str, place: Option<&Path>| {
        let place = place.map_or("on PATH".to_owned(), |path| format!("in {}", path.display()));
        let cause = format!("{title} is not installed: there is no `{program}` {place}");
        let or = format!("or name its folder with `stack: {{name: {name}, path: FOLDER}}`");
        HostError(Problem::new(cause).remedy(format!("{install}, {or}")))
    };
    let folder = found.and_then(|folder| std::path::absolute(folder).ok());
    let folder = folder.ok_or_else(|| missing(program, path))?;
    match programs.iter().find(|program| !holds(&folder, program)) {
        Some(program) => Err(missing(program, Some(&folder))),
        None => Ok((adapter, folder)),
    }
}

/// The first contact that `time_scale` makes shorter than its sender takes to react.
fn hurried(scenario: &Scenario) -> Option<Problem> {
    let contacts = scenario.actual.contacts.iter();
    contacts.filter(|it| it.window.start < scenario.window.end).find_map(|contact| {
        let (from, to) = (scenario.node(contact.from)?, scenario.node(contact.to)?);
        let (reaction, length_s) =
            (from.stack.profile().reaction, contact.window.length().secs_f64());
        let wall_s = length_s / scenario.time_scale;
        (wall_s..length_s).contains(&reaction.as_secs_f64()).then(|| {
            let cause = format!(
                "at this time_scale a contact from {} to {} lasts {wall_s:.2} s of wall time, and \
                 the stack may take {reaction:?} to use it",
                from.name, to.name
            );
            Problem::new(cause).remedy(UNSCALE)
        })
    })
}

/// The first case of each thing that the scenario asks for and a profile rules out.
fn unheeded(scenario: &Scenario) -> impl Iterator<Item = Problem> {
    let firsts = || scenario.flows.iter().filter_map(|it| Some((&it.name, it.submission(1)?)));
    let is_limited = |node: &&Node| node.storage.is_some() || node.persist;
    let mut limited = scenario.nodes.iter().filter(is_limited);
    let storage = limited.find(|node| !node.stack.profile().honours_storage).map(|node| {
        Problem::new(format!("{} runs a stack that is not given `storage` or `persist`", node.name))
            .remedy("they apply to built-in nodes, HDTN, Hardy and stacks of your own")
    });
    let priority = firsts().find_map(|(flow, first)| {
        let stack = &scenario.node(first.from)?.stack;
        let title = (!stack.profile().honours_priority).then(|| stack.title())?;
        let cause = format!("{title} has no priorities, so flow {flow} is not expedited");
        (first.priority == Priority::Expedited).then(|| Problem::new(cause))
    });
    [storage, priority].into_iter().flatten()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn just_the_profiles_that_list_programs_have_an_adapter() {
        let adapted = PROFILES.iter().filter(|profile| !profile.programs.is_empty());
        let names: Vec<_> = adapted.map(|profile| profile.name).collect();
        assert_eq!(names, ADAPTERS.iter().map(|adapter| adapter.stack).collect::<Vec<_>>());
    }

    #[test]
    fn a_time_scale_that_leaves_a_stack_no_time_recommends_the_virtual_clock() {
        let remedy = |settings: &str| {
            let links = "links: [{between: [a, b], rate: 1Mbit/s, contacts: [[0s, 1min]]}]";
            let yaml = format!("{{nodes: [a, b], {links}, {settings}}}");
            hurried(&lightlag_scenario::from_yaml(&yaml).unwrap()).and_then(|it| it.remedy)
        };
        let dtn7 = "defaults: {stack: dtn7}, time_scale";
        assert!(remedy(&format!("{dtn7}: 100")).unwrap().contains("--clock virtual"));
        assert_eq!(remedy(&format!("{dtn7}: 10")), None);
        assert_eq!(remedy(&format!("{dtn7}: 100, clock: virtual")), None);
        assert_eq!(remedy("time_scale: 100"), None);
    }

    #[test]
    fn what_a_profile_rules_out_is_warned_of() {
        let warnings = |stack: &str| {
            let yaml = format!(
                "defaults: {{stack: {stack}, storage: 1MB}}
nodes: [a, b]
links: [{{between: [a, b], rate: 1Mbit/s, protocol: udp}}]
traffic: [{{name: f, from: a, to: b, size: 66kB, priority: expedited}}]"
            );
            let scenario = lightlag_scenario::from_yaml(&yaml).unwrap();
            unheeded(&scenario).map(|warning| warning.cause).collect::<Vec<_>>()
        };
        assert_eq!([warnings("builtin").len(), warnings("ion").len()], [0, 1]);
        let [storage, priority] = warnings("dtn7").try_into().unwrap();
        assert!(storage.contains("`storage`") && priority.contains("no priorities"));
    }
}
