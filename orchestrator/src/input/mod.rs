//! Reading what the user gave, and saying what is wrong with it.

mod diagnostics;
mod examples;
pub mod programs;

use std::path::{Path, PathBuf};

use lightlag_plan::{Problem, did_you_mean, suggest_or_list};
use lightlag_scenario::{Loaded, Node, Options, Override, Scenario, Source};

pub use self::diagnostics::{Severity, has_colour, show_problems};
pub use self::examples::{EXAMPLES, Example};
use crate::exit::Failure;

// The arguments of every command that takes a scenario. A doc comment would become its help.
#[derive(clap::Args, Clone, Debug)]
pub struct ScenarioArgs {
    /// A YAML file, the name of an example, or a CCSDS reference-scenario folder
    #[arg(value_name = "SCENARIO")]
    pub scenario: PathBuf,

    /// Change one value of the scenario, as in time_scale=10 or traffic.images.count=30
    #[arg(long = "set", value_name = "PATH=VALUE")]
    pub overrides: Vec<Override>,

    /// Refuse a scenario or plan that has warnings
    #[arg(long)]
    pub strict: bool,
}

impl ScenarioArgs {
    /// Shows the scenario's warnings.
    pub fn load(&self) -> Result<Scenario, Failure> {
        let options = Options { overrides: self.overrides.clone(), strict: self.strict };
        let loaded = load(&self.scenario, &options)?;
        show_problems(&loaded.warnings, Severity::Warning);
        Ok(loaded.scenario)
    }
}

/// Reads a YAML file, an example of that name or a CCSDS folder, and drops its warnings.
///
/// Each override is `PATH=VALUE`, as `--set` takes it. [`lightlag_scenario::load`] does more.
pub fn load_with(scenario: impl AsRef<Path>, overrides: &[&str]) -> Result<Scenario, Failure> {
    let overrides = overrides.iter().map(|text| text.parse()).collect::<Result<_, Problem>>()?;
    Ok(load(scenario.as_ref(), &Options { overrides, strict: false })?.scenario)
}

/// Loads a file, an example or a folder, and shows nothing.
///
/// An example comes before a folder of its name, which most likely holds its results.
pub fn load(scenario: &Path, options: &Options) -> Result<Loaded, Vec<Problem>> {
    let name = scenario.to_string_lossy();
    let source = match Example::named(&name) {
        Some(Example { name, yaml }) if !scenario.is_file() => Source::Text { name, yaml },
        _ if scenario.try_exists().is_ok_and(|exists| !exists) => return Err(vec![missing(&name)]),
        _ => Source::Path(scenario),
    };
    lightlag_scenario::load(source, options)
}

/// A node by its name, or else by that in another letter case, by its host name or by its number.
pub fn find_node<'a>(scenario: &'a Scenario, word: &str) -> Result<&'a Node, Problem> {
    let in_any_case = || {
        let mut alike = scenario.nodes.iter().filter(|node| node.name.eq_ignore_ascii_case(word));
        alike.next().filter(|_| alike.next().is_none())
    };
    let by_other =
        || scenario.nodes.iter().find(|it| it.host == word || word.parse() == Ok(it.id.0));
    scenario.node_named(word).or_else(in_any_case).or_else(by_other).ok_or_else(|| {
        let names: Vec<_> = scenario.nodes.iter().map(|node| node.name.as_str()).collect();
        Problem::new(format!("there is no node `{word}`")).remedy(suggest_or_list(word, &names))
    })
}

fn missing(name: &str) -> Problem {
    let with_ending = [".yaml", ".yml"].map(|ending| format!("{name}{ending}"));
    let remedy = match with_ending.iter().find(|file| Path::new(file).is_file()) {
        Some(file) => did_you_mean(file),
        None => Example::advice(name),
    };
    Problem::new(format!("there is no file, folder or example `{name}`")).remedy(remedy)
}
