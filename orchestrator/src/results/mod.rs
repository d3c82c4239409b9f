//! The results folder.

mod command_output;
mod files;
mod folder;
mod inventory;
mod log;
mod manifest;
mod rebuild;

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lightlag_event::{Event, Happening, Stop};
use lightlag_ledger::{Ledger, Outcome, Results, Summary};
use lightlag_plan::{HostError, OrCannot, Problem};
use lightlag_scenario::Scenario;
use tempfile::TempDir;

use crate::Options;
use crate::exit::{self, Exit, Failure};
use crate::input::{Severity, show_problems};
pub use files::create as create_file;
pub use folder::{choose as choose_folder, clear};
use inventory::Layout;
use log::EventLog;
use manifest::Manifest;
pub use manifest::Mode;
pub use rebuild::{read, rebuild, replay};

pub const SUMMARY: &str = "summary.json";
const BUNDLES: &str = "bundles.csv";
const FINDINGS: &str = "findings.csv";
const EVENTS: &str = "events.jsonl";
const SCENARIO: &str = "scenario.yaml";
const MANIFEST: &str = "manifest.json";
const REPORT: &str = "report.html";
const JUNIT: &str = "junit.xml";
const METRICS: &str = "metrics.prom";
pub const PCAP: &str = "pcap";
/// The paths that a run wrote in its subfolders, with a zero byte between them.
const INVENTORY: &str = ".written";
/// A file while it is being written.
const PARTIAL: &str = ".partial";

/// Takes a run's events as they come, and writes every result from them.
pub struct Recorder {
    /// As the user would type it.
    shown: PathBuf,
    folder: PathBuf,
    temporary: Option<TempDir>,
    options: Options,
    scenario: Arc<Scenario>,
    manifest: Manifest,
    layout: Layout,
    /// Tells other processes that the folder is in use.
    _lock: File,
    log: Option<EventLog>,
    log_failed: bool,
    pub ledger: Ledger,
}

/// A run or a simulation whose results are written.
#[must_use = "an expectation may have failed: look at `exit`, or call `assert_passed`"]
pub struct Finished {
    /// The verdict: [`Exit::Success`] only if the run was valid and every expectation held.
    pub exit: Exit,
    /// What `summary.json` holds. It displays as the closing table.
    pub summary: Summary,
    /// Every bundle, settled and judged.
    pub results: Results,
    /// The results folder.
    pub folder: PathBuf,
    /// What a run that was not in the foreground wrote to standard error, such as its warnings.
    pub log: String,
    pub(crate) _temporary: Option<TempDir>,
}

impl Finished {
    /// Panics with the closing table, unless the run was valid and every expectation held.
    #[track_caller]
    pub fn assert_passed(&self) {
        assert!(self.exit == Exit::Success, "{self:?}");
    }
}

impl std::fmt::Debug for Finished {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(f, "{}{}Results: {}", self.log, self.summary, self.folder.display())
    }
}

impl Recorder {
    /// Claims the folder and writes the scenario and the manifest. Call it before starting anything.
    pub fn create(options: &Options, scenario: Arc<Scenario>, mode: Mode) -> Result<Self, Failure> {
        let (shown, temporary) = folder::choose(options, &scenario.name)?;
        let layout = match mode {
            Mode::Run(_) => Layout::of_run(&scenario, options.pcap),
            Mode::Simulate => Layout::of_simulation(),
        };
        let lock = folder::claim(&shown, options.force, &scenario, &layout)?;
        let folder = std::path::absolute(&shown).or_cannot("find the current folder")?;
        let has_log = matches!(mode, Mode::Run(_)) || !options.no_events;
        let manifest = Manifest::new(&scenario, mode, options.engine);
        files::write(&folder, MANIFEST, |out| files::json(out, &manifest))?;
        files::write(&folder, SCENARIO, |out| out.write_all(scenario.to_yaml().as_bytes()))?;
        let path = folder.join(EVENTS);
        let log = has_log.then(|| EventLog::create(&path)).transpose();
        let log = log.map_err(|error| files::unwritable(&path, &error))?;
        Ok(Self {
            ledger: manifest.ledger(Arc::clone(&scenario)),
            options: options.clone(),
            temporary,
            _lock: lock,
            log_failed: false,
            shown,
            folder,
            scenario,
            manifest,
            layout,
            log,
        })
    }

    /// An absolute path. `logs`, `pcap` and `nodes` inside it are the testbed's to make.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Notes for the manifest how long the nodes took to be ready.
    pub fn brought_up(&mut self, took: std::time::Duration) {
        self.manifest.bring_up_s = Some(took.as_secs_f64());
    }

    /// Records `events` and hands them to the kernel, so that they outlive a kill.
    ///
    /// Fails once, when the log can no longer be written: end the run then, and still `finish`.
    pub fn record(&mut self, events: &[Event]) -> Result<(), HostError> {
        match events {
            [earlier @ .., end @ Event { at, what: Happening::RunEnded { .. } }]
                if self.manifest.mode == "run" =>
            {
                let outputs = command_output::events(&self.scenario, &self.folder, *at);
                self.append(&[earlier, &outputs, std::slice::from_ref(end)].concat())
            }
            _ => self.append(events),
        }
    }

    fn append(&mut self, events: &[Event]) -> Result<(), HostError> {
        events.iter().for_each(|event| self.ledger.record(event));
        let Some(log) = &mut self.log else { return Ok(()) };
        let written = events.iter().try_for_each(|event| log.append(event));
        written.and_then(|()| log.flush()).map_err(|error| {
            (self.log, self.log_failed) = (None, true);
            files::unwritable(&self.shown.join(EVENTS), &error)
        })
    }

    /// Writes the results, and in the foreground prints the closing table.
    /// The last event should be `RunEnded`.
    pub fn finish(self) -> Result<Finished, Failure> {
        let (folder, scenario, manifest) = (&self.folder, &self.scenario, &self.manifest);
        let results = self.ledger.close();
        let summary = results.summary();
        let with_report = !self.options.no_report;
        let written = files::write(folder, MANIFEST, |out| files::json(out, manifest))
            .and_then(|()| self.layout.save(folder))
            .and_then(|()| {
                files::derive(folder, scenario, manifest, &results, &summary, with_report)
            });

        if self.options.foreground {
            // Before any error, since the table is all that is left of a run whose disk is full.
            exit::print(format_args!("{summary}Results: {}\n", self.shown.display()))?;
            // Whoever ended the run for a failure reports that failure.
            let breach =
                summary.detail().filter(|_| results.snapshot().ended == Some(Stop::Finished));
            show_problems(breach.map(Problem::new).as_slice(), Severity::Error);
        }
        written?;
        let exit = match summary.outcome() {
            _ if self.log_failed => Exit::Testbed,
            Outcome::Passed => Exit::Success,
            Outcome::Failed => Exit::Unmet,
            Outcome::Interrupted => Exit::Interrupted,
            Outcome::Invalid | Outcome::Killed => Exit::Testbed,
        };
        let Self { shown: folder, temporary, .. } = self;
        Ok(Finished { exit, summary, results, folder, log: String::new(), _temporary: temporary })
    }

    /// Removes what `create` wrote, for a run that could not start and has left no logs.
    pub fn abandon(&self) {
        // The caller has a more useful error to report than any from here.
        let _ = self.layout.save(&self.folder);
        let _ = folder::clear(&self.folder);
    }
}
