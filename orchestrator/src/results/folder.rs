//! Choosing and claiming a results folder without destroying anything.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use lightlag_node_agent::clock::host::{self, HostTime};
use lightlag_plan::{OrCannot, Problem};
use lightlag_scenario::Scenario;
use tempfile::TempDir;

use super::inventory::{Inventory, Layout};
use super::manifest::Manifest;
use crate::Options;
use crate::exit::Failure;

const DEFAULT_PARENT: &str = "results";

/// The folder that `options` ask for. A temporary one lasts as long as the second value.
pub fn choose(options: &Options, name: &str) -> Result<(PathBuf, Option<TempDir>), Failure> {
    match &options.out {
        Some(folder) => Ok((folder.clone(), None)),
        None if options.foreground => Ok((fresh(name)?, None)),
        None => {
            let temporary = TempDir::with_prefix("lightlag-").or_cannot("make a results folder")?;
            Ok((temporary.path().join(file_name(name)), Some(temporary)))
        }
    }
}

/// Makes a folder under `./results` that no other run has, such as `leo-relay-20260131-120000`.
fn fresh(scenario_name: &str) -> Result<PathBuf, Failure> {
    let parent = Path::new(DEFAULT_PARENT);
    fs::create_dir_all(parent).map_err(|error| unusable(parent, &error))?;
    let now = super::manifest::date("%Y%m%d-%H%M%S");
    let stem = format!("{}-{now}", file_name(scenario_name));
    let mut folder = parent.join(&stem);
    let mut attempt = 1;
    loop {
        match fs::create_dir(&folder) {
            Ok(()) => return Ok(folder),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => attempt += 1,
            Err(error) => return Err(unusable(&folder, &error)),
        }
        folder = parent.join(format!("{stem}-{attempt}"));
    }
}

/// Makes `folder` ready for a run: new, empty, or with `force` cleared of an earlier run's files.
///
/// The folder is the run's for as long as the returned file is open.
pub fn claim(
    folder: &Path,
    force: bool,
    scenario: &Scenario,
    layout: &Layout,
) -> Result<fs::File, Failure> {
    let shown = folder.display();
    let lock = fs::create_dir_all(folder).and_then(|()| lock(folder));
    let lock = lock.map_err(|error| unusable(folder, &error))?.ok_or_else(|| {
        Problem::new(format!("another run is writing its results to {shown}"))
            .remedy("give --out another folder")
    })?;
    let writable = nix::unistd::access(folder, nix::unistd::AccessFlags::W_OK);
    writable.map_err(|errno| unusable(folder, &errno.into()))?;

    let mut entries = fs::read_dir(folder).map_err(|error| unusable(folder, &error))?;
    // The root of a new file system holds only `lost+found`, and counts as empty.
    // So does a folder whose run was killed while it wrote its first file.
    let is_nothing = |name| name == "lost+found" || name == super::PARTIAL;
    if entries.all(|entry| entry.is_ok_and(|it| is_nothing(it.file_name()))) {
        return Ok(lock);
    }
    let manifest = Manifest::read(folder).map_err(|_| {
        Problem::new(format!(
            "{shown} already exists, and holds files that are not a run's results"
        ))
        .remedy("give --out a new or empty folder; --force replaces only earlier results")
    })?;
    if !force {
        let cause = format!("{shown} already exists, and holds the results of an earlier run");
        let remedy = "give --out another folder, or add --force to replace them";
        return Err(Problem::new(cause).remedy(remedy).into());
    }
    let earlier = Inventory::take(folder, &manifest);
    if let Some(input) = scenario.sources.paths().find(|path| earlier.holds(path)) {
        let problem = Problem::new("--force would remove this file, which is an input of the run");
        return Err(problem
            .in_file(input)
            .remedy("copy it elsewhere, or give --out another folder")
            .into());
    }
    if let Some(path) = earlier.obstacle(layout) {
        let problem =
            Problem::new("the run would write here, and this is not known to be the earlier run's");
        return Err(problem
            .in_file(folder.join(path))
            .remedy("move or remove it, or give --out another folder")
            .into());
    }
    earlier.remove().or_cannot(format_args!("remove the earlier results in {shown}"))?;
    Ok(lock)
}

/// Takes the folder for this process alone, until the file is closed. `None` if another has it.
pub fn lock(folder: &Path) -> io::Result<Option<fs::File>> {
    // The nodes of a run that was just killed hold the lock for a moment longer.
    const TIMEOUT: Duration = Duration::from_secs(1);
    let (file, began) = (fs::File::open(folder)?, HostTime::now());
    // A file system that has no locks gives another error, and the folder is taken to be free.
    while matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock)) {
        if began.elapsed() > TIMEOUT {
            return Ok(None);
        }
        host::sleep(TIMEOUT / 50);
    }
    Ok(Some(file))
}

/// Removes what a run wrote in `folder`, and then the folder if that was all.
pub fn clear(folder: &Path) -> io::Result<()> {
    if let Ok(manifest) = Manifest::read(folder) {
        Inventory::take(folder, &manifest).remove()?;
    }
    let _ = fs::remove_dir(folder);
    Ok(())
}

fn unusable(folder: &Path, error: &io::Error) -> Failure {
    let shown = folder.display();
    let problem = match error.kind() {
        ErrorKind::AlreadyExists if folder.is_file() => {
            Problem::new(format!("{shown} is a file, so it cannot hold the results"))
        }
        _ => Problem::new(format!("cannot put the results in {shown}: {error}")),
    };
    let problem = problem.remedy("give --out another folder");
    match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => Failure::testbed(problem),
        _ => problem.into(),
    }
}

/// A scenario's name is any text; this keeps what is safe in a path and in a shell.
fn file_name(name: &str) -> String {
    let words = name.split(|c: char| !(c.is_alphanumeric() || c == '_'));
    let joined = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-");
    if joined.is_empty() { "run".to_owned() } else { joined.chars().take(48).collect() }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_cannot_leave_the_results_folder() {
        assert_eq!(super::file_name("../../etc/leo relay"), "etc-leo-relay");
        assert_eq!(super::file_name("/.."), "run");
    }
}
