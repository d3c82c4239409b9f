//! Loads a scenario from a file, a CCSDS folder, or text.

use std::path::{Path, PathBuf};

use lightlag_plan::Problem;

use crate::document::{Author, Field, Override, Report, checked_name, yaml};
use crate::read::{self, Context};
use crate::schema::SCENARIO;
use crate::{Scenario, ccsds};

/// Where a scenario comes from.
#[derive(Clone, Copy, Debug)]
pub enum Source<'a> {
    /// A YAML file, or the folder of a CCSDS reference scenario.
    Path(&'a Path),
    /// YAML whose paths are relative to the current folder.
    Text {
        /// The scenario's name, unless it gives its own.
        name: &'a str,
        /// The scenario.
        yaml: &'a str,
    },
}

/// How to load a scenario.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Applied in order.
    pub overrides: Vec<Override>,
    /// Makes every warning an error.
    pub strict: bool,
}

/// A scenario that passed its checks.
#[derive(Clone, Debug)]
pub struct Loaded {
    /// The scenario, resolved.
    pub scenario: Scenario,
    /// What is allowed in it but probably not meant.
    pub warnings: Vec<Problem>,
}

/// Reads a scenario and the files that it names, applies the overrides, and checks it all.
pub fn load(source: Source, options: &Options) -> Result<Loaded, Vec<Problem>> {
    let report = Report::default();
    let scenario = read(source, options, &report).unwrap_or_else(|problem| {
        report.error(problem);
        None
    });
    let scenario = scenario.map(|it| Scenario { sources: report.sources(), ..it });
    let (mut errors, mut warnings) = report.finish();
    if options.strict {
        errors.append(&mut warnings);
    }
    scenario
        .filter(|_| errors.is_empty())
        .map(|scenario| Loaded { scenario, warnings })
        .ok_or(errors)
}

/// A scenario from YAML text, without its warnings.
pub fn from_yaml(yaml: &str) -> Result<Scenario, Vec<Problem>> {
    load(Source::Text { name: "scenario", yaml }, &Options::default()).map(|loaded| loaded.scenario)
}

fn read(source: Source, options: &Options, report: &Report) -> Result<Option<Scenario>, Problem> {
    let here = Path::new(".");
    let (mut tree, name, folder, is_ccsds) = match source {
        Source::Text { name, yaml } => {
            (yaml::parse(yaml, Author::Text)?, name.into(), absolute(here)?, false)
        }
        Source::Path(path) if path.is_dir() => {
            let folder = absolute(path)?;
            let name = folder.file_name().unwrap_or_default().to_string_lossy().into_owned();
            (ccsds::translate(path, report)?, name, folder, true)
        }
        Source::Path(path) => {
            let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            let parent = path.parent().filter(|parent| *parent != Path::new(""));
            report.note_file(path);
            (yaml::read(path)?, name, absolute(parent.unwrap_or(here))?, false)
        }
    };
    if tree.entries().is_empty() {
        let cause = if tree.is_null() { "the scenario is empty" } else { "this is not a scenario" };
        let remedy =
            "a scenario is YAML with `nodes` and `links`, or with `plan: FILE` for a contact plan";
        return Err(tree.origin.locate(Problem::new(cause).remedy(remedy)));
    }
    SCENARIO.spell_out(&mut tree);
    for change in &options.overrides {
        change.apply(&mut tree, &SCENARIO).unwrap_or_else(|problem| report.error(problem));
    }
    SCENARIO.check(&mut tree, report);
    read::stack_file::splice(&mut tree, &folder, report);
    let name = checked_name(&name).unwrap_or("scenario").to_owned();
    let given = Context { name, folder, strict: options.strict, is_ccsds };
    Ok(read::scenario(Field { item: &tree, key: "scenario", report }, given))
}

fn absolute(folder: &Path) -> Result<PathBuf, Problem> {
    // A pipe has a name, but its folder may be gone or out of reach.
    let found = folder.canonicalize().or_else(|_| std::path::absolute(folder));
    found.map_err(|error| Problem::new(format!("cannot find the folder: {error}")).in_file(folder))
}
