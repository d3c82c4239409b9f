//! The files that are derived from the events.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use lightlag_ledger::{Results, Summary};
use lightlag_plan::{HostError, Problem};
use lightlag_scenario::Scenario;

use super::manifest::Manifest;
use super::{BUNDLES, FINDINGS, JUNIT, METRICS, REPORT, SUMMARY};

/// Writes each file that follows from the events. The summary comes last, so a folder that has one
/// is complete.
pub fn derive(
    folder: &Path,
    scenario: &Scenario,
    manifest: &Manifest,
    results: &Results,
    summary: &Summary,
    with_report: bool,
) -> Result<(), HostError> {
    write(folder, BUNDLES, |out| results.write_bundles(out))?;
    write(folder, FINDINGS, |out| results.write_findings(out))?;
    write(folder, JUNIT, |out| out.write_all(summary.junit().as_bytes()))?;
    let metrics = crate::metrics::render(scenario, &results.snapshot());
    write(folder, METRICS, |out| out.write_all(metrics.as_bytes()))?;
    if with_report {
        write(folder, REPORT, |out| results.for_report(summary).write(out, summary, manifest))?;
    }
    write(folder, SUMMARY, |out| json(out, summary))
}

/// Makes a new file in place of any that has its name. A symbolic link is replaced, not followed.
pub fn create(path: &Path) -> io::Result<File> {
    // If this fails, so does what follows, which says why.
    let _ = fs::remove_file(path);
    File::create_new(path)
}

/// Writes a file whole or not at all.
pub fn write(
    folder: &Path,
    name: &str,
    content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<(), HostError> {
    let (path, partial) = (folder.join(name), folder.join(super::PARTIAL));
    let written = create(&partial).and_then(|file| {
        let mut out = BufWriter::new(file);
        content(&mut out).and_then(|()| out.flush()).and_then(|()| fs::rename(&partial, &path))
    });
    written.map_err(|error| {
        let _ = fs::remove_file(&partial);
        unwritable(&path, &error)
    })
}

pub fn json(mut out: impl Write, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut out, value)?;
    out.write_all(b"\n")
}

pub fn unwritable(path: &Path, error: &io::Error) -> HostError {
    let problem = match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => {
            Problem::new(format!("the disk is full: cannot write {}: {error}", path.display()))
                .remedy("free some space, or give --out a folder on another disk")
        }
        _ => Problem::new(format!("cannot write {}: {error}", path.display())),
    };
    HostError(problem)
}
