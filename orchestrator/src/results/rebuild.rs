//! Derives a folder's results afresh from its scenario and events.

use std::path::Path;
use std::sync::Arc;

use lightlag_ledger::{Results, Summary};
use lightlag_plan::{OrCannot, Problem};
use lightlag_scenario::Scenario;

use super::manifest::Manifest;
use super::{EVENTS, SCENARIO, SUMMARY, files, folder, log};
use crate::exit::Failure;
use crate::input::{Severity, show_problems};

pub fn rebuild(folder: &Path) -> Result<Summary, Failure> {
    let manifest = Manifest::read(folder)?;
    let lock = folder::lock(folder).or_cannot(format_args!("open {}", folder.display()))?;
    let _lock = lock.ok_or_else(|| {
        Problem::new(format!("the run in {} has not ended", folder.display()))
            .remedy("wait for it, or watch it with `lightlag status`")
    })?;
    if folder.join(EVENTS).metadata().is_ok_and(|log| log.len() == 0)
        && folder.join(SUMMARY).exists()
    {
        let problem = Problem::new("it is empty, and rebuilding would wipe the results beside it");
        return Err(problem
            .in_file(folder.join(EVENTS))
            .remedy("restore it, or remove summary.json")
            .into());
    }

    let (scenario, results) = read(folder)?;
    let summary = results.summary();
    files::derive(folder, &scenario, &manifest, &results, &summary, true)?;
    Ok(summary)
}

/// The scenario that is saved in `folder`.
pub fn scenario(folder: &Path) -> Result<Scenario, Vec<Problem>> {
    let path = folder.join(SCENARIO);
    let yaml = lightlag_plan::text::read(&path).map_err(|problem| vec![problem])?;
    lightlag_scenario::from_yaml(&yaml)
        .map_err(|problems| problems.into_iter().map(|problem| problem.in_file(&path)).collect())
}

/// The results of the events in `folder`, and warnings about lines that were passed over.
pub fn replay(folder: &Path, scenario: Arc<Scenario>) -> Result<(Results, Vec<Problem>), Problem> {
    let mut ledger = Manifest::read(folder)?.ledger(scenario);
    let warnings = log::read(&folder.join(EVENTS), |event| ledger.record(event))?;
    Ok((ledger.close(), warnings))
}

/// The scenario and the results of a saved run. It shows the warnings, and changes nothing.
pub fn read(folder: &Path) -> Result<(Arc<Scenario>, Results), Failure> {
    Manifest::read(folder)?;
    if !folder.join(EVENTS).exists() {
        let problem = Problem::new(format!("{} has no {EVENTS} to work from", folder.display()));
        return Err(problem.remedy("simulate again without --no-events").into());
    }
    let scenario = Arc::new(scenario(folder)?);
    let (results, warnings) = replay(folder, Arc::clone(&scenario))?;
    show_problems(&warnings, Severity::Warning);
    Ok((scenario, results))
}
