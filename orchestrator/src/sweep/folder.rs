//! A sweep's results folder, which is also all that it needs in order to resume.

use std::collections::HashSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use lightlag_plan::{OrCannot, Problem};

use super::attempt::Job;
use super::cases::{Case, Study, slug};
use super::definition::Mode;
use super::results::{MEANS, REPORT, RESULTS};
use super::slurm;
use crate::exit::Failure;
use crate::results::create_file;

pub const CASES: &str = "cases";
const SCENARIOS: &str = "scenarios";
/// Marks the folder as a sweep's. A running sweep holds a lock on it.
const LOCK: &str = "sweep.lock";

pub struct Folder {
    /// As the user named it.
    pub shown: PathBuf,
    absolute: PathBuf,
    _lock: File,
}

impl Folder {
    /// Takes a new folder, or one that this sweep has used. With `force`, results of cases that
    /// are no longer in the sweep are removed.
    pub fn claim(given: Option<PathBuf>, study: &Study, force: bool) -> Result<Self, Failure> {
        let by_name = || Path::new("results").join(slug(&study.definition.name, "sweep"));
        let shown = given.unwrap_or_else(by_name);
        let refuse = |cause: &str| {
            Failure::from(Problem::new(cause).remedy("give --out another folder").in_file(&shown))
        };
        let unusable = |error: io::Error| refuse(&format!("cannot put the results here: {error}"));
        fs::create_dir_all(&shown).map_err(unusable)?;
        if !shown.join(LOCK).exists() && fs::read_dir(&shown).map_err(unusable)?.next().is_some() {
            return Err(refuse("the folder holds files that are not a sweep's results"));
        }
        check_links(&shown)?;
        let lock =
            File::options().create(true).append(true).open(shown.join(LOCK)).map_err(unusable)?;
        // Some cluster file systems have no locks at all, which is no reason to stop.
        if matches!(lock.try_lock(), Err(TryLockError::WouldBlock)) {
            return Err(refuse("another sweep is using the folder"));
        }
        for part in [CASES, SCENARIOS] {
            fs::create_dir_all(shown.join(part)).map_err(unusable)?;
        }
        let absolute = shown.canonicalize().map_err(unusable)?;
        let folder = Self { shown, absolute, _lock: lock };
        folder.check_sources(study)?;
        folder.check_stale_cases(study, force)?;
        Ok(folder)
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.absolute.join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, content: &str) -> Result<(), Failure> {
        let path = self.path(name);
        Ok(write_whole(&path, content).or_cannot(format_args!("write {}", path.display()))?)
    }

    /// Cases run from a resolved copy, so editing the inputs cannot disturb a sweep under way.
    pub fn save_scenario(&self, study: &Study, combination: usize) -> Result<(), Failure> {
        let loaded = study.load(&study.combinations[combination].levels, false)?;
        self.write(scenario_file(study, combination), &loaded.scenario.to_yaml())
    }

    pub fn job(&self, study: &Study, case: &Case) -> Job {
        let definition = &study.definition;
        let mut options = vec!["--set".to_owned(), format!("seed={}", case.seed)];
        let verb = match &definition.mode {
            Mode::Simulate => {
                options.extend((!definition.keeps_events).then(|| "--no-events".to_owned()));
                "simulate"
            }
            Mode::Run { engine } => {
                options.extend(["--engine".to_owned(), engine.clone()]);
                "run"
            }
        };
        options.extend((!definition.keeps_events).then(|| "--no-report".to_owned()));
        Job {
            verb: verb.to_owned(),
            scenario: self.path(scenario_file(study, case.combination)),
            options,
            out: self.path(CASES).join(&case.name),
            timeout: definition.timeout,
        }
    }

    /// Refuses a sweep that would replace or remove a file that it is read from.
    fn check_sources(&self, study: &Study) -> Result<(), Problem> {
        let outputs = [CASES, RESULTS, MEANS, REPORT].map(|name| self.path(name));
        let is_output = |path: PathBuf| outputs.iter().any(|output| path.starts_with(output));
        let at_risk = study.sources.iter().find(|path| path.canonicalize().is_ok_and(is_output));
        at_risk.map_or(Ok(()), |path| {
            Err(Problem::new(
                "this input of the sweep lies among its results, which it may replace",
            )
            .remedy("copy it elsewhere, or give --out another folder")
            .in_file(path))
        })
    }

    /// Refuses, or with `force` removes, results of cases that are no longer in the sweep.
    fn check_stale_cases(&self, study: &Study, force: bool) -> Result<(), Failure> {
        let ours: HashSet<_> = study.cases.iter().map(|case| case.name.as_str()).collect();
        let listing = fs::read_dir(self.path(CASES)).or_cannot("list the earlier cases")?;
        let stale: Vec<_> = (listing.flatten().map(|entry| entry.path()))
            .filter(|path| path.extension().is_some_and(|ending| ending == "json"))
            .filter(|path| !ours.contains(&*path.file_stem().unwrap_or_default().to_string_lossy()))
            .map(|path| Job { out: path.with_extension(""), ..Job::default() })
            .filter(Job::has_result)
            .collect();
        if force || stale.is_empty() {
            return Ok(stale.iter().try_for_each(Job::clear).or_cannot("remove earlier cases")?);
        }
        let cause = format!(
            "the folder holds results that are not of this sweep as it now is ({} cases): \
             the scenario, the settings or lightlag's version has changed",
            stale.len()
        );
        let remedy = "give --out another folder, or add --force to remove those cases";
        Err(Problem::new(cause).remedy(remedy).in_file(&self.shown).into())
    }
}

/// Refuses a symbolic link that the sweep, its cases or Slurm would write through.
fn check_links(folder: &Path) -> Result<(), Problem> {
    let parts = [LOCK, CASES, SCENARIOS, slurm::PART].map(|name| folder.join(name));
    let inside = parts.iter().flat_map(fs::read_dir).flatten().flatten().map(|entry| entry.path());
    let link = parts.iter().cloned().chain(inside).find(|path| path.is_symlink());
    link.map_or(Ok(()), |link| {
        Err(Problem::new("this is a symbolic link, and a sweep does not write through one")
            .remedy("remove it, or give --out another folder")
            .in_file(link))
    })
}

fn scenario_file(study: &Study, combination: usize) -> PathBuf {
    Path::new(SCENARIOS).join(format!("{}.yaml", study.combinations[combination].name))
}

/// Writes atomically, so that no reader sees half of the file.
pub fn write_whole(path: &Path, content: &str) -> io::Result<()> {
    let partial = path.with_added_extension("part");
    create_file(&partial)?.write_all(content.as_bytes())?;
    fs::rename(&partial, path)
}
