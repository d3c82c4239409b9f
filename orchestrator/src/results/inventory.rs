//! Which files in a results folder are a run's, and which are the user's.
//!
//! Nothing here follows a symbolic link. All paths are relative to the results folder.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::fs::{self, Metadata};
use std::io::{self, ErrorKind, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use lightlag_node_agent::folders::Folders;
use lightlag_plan::HostError;
use lightlag_scenario::Scenario;

use super::manifest::Manifest;
use super::{
    BUNDLES, EVENTS, FINDINGS, INVENTORY, JUNIT, MANIFEST, METRICS, PARTIAL, PCAP, REPORT,
    SCENARIO, SUMMARY, files,
};
use crate::engine::Captured;

/// The files at the top of any run's folder.
const TOP: [&str; 11] = [
    SUMMARY, BUNDLES, FINDINGS, EVENTS, SCENARIO, REPORT, JUNIT, METRICS, PARTIAL, INVENTORY,
    MANIFEST,
];

type Entry = (PathBuf, Metadata);

#[derive(Clone, Copy, PartialEq)]
enum Place {
    File,
    /// The user may keep files beside the run's in such a folder.
    Folder,
    /// Inside a node's working folder, where its programs may write anything.
    Working,
}

impl Place {
    fn of(path: &Path) -> Self {
        match (path.iter().next().and_then(OsStr::to_str), path.iter().count()) {
            (Some("nodes"), 3..) => Self::Working,
            (Some("nodes" | "logs"), 1 | 2) | (Some(PCAP), 1) => Self::Folder,
            _ => Self::File,
        }
    }
}

/// Whether a run could have made an entry of this type at this path.
fn is_in_place((path, metadata): &Entry) -> bool {
    match Place::of(path) {
        Place::File => metadata.is_file() || (path == PARTIAL && metadata.is_symlink()),
        Place::Folder => metadata.is_dir(),
        Place::Working => true,
    }
}

/// The paths that a run writes to.
pub struct Layout(HashSet<PathBuf>);

impl Layout {
    pub fn of_simulation() -> Self {
        Self(TOP.iter().map(PathBuf::from).collect())
    }

    pub fn of_run(scenario: &Scenario, captures: bool) -> Self {
        let (folders, mut paths) = (Folders::relative(), Vec::new());
        paths.extend(
            scenario.nodes.iter().flat_map(|it| [folders.working(it), folders.node_log(it)]),
        );
        let commands = scenario.commands.iter();
        paths
            .extend(commands.filter_map(|it| Some(folders.log(scenario.node(it.node)?, &it.name))));
        if captures {
            let pairs = scenario.links.iter().filter(|link| link.from < link.to);
            let ends =
                pairs.filter_map(|it| Some([scenario.node(it.from)?, scenario.node(it.to)?]));
            let names = ends.flat_map(|ends| Captured::ALL.map(|kind| kind.file_name(ends)));
            paths.extend(names.map(|name| Path::new(PCAP).join(name)).chain([PCAP.into()]));
        }
        let mut layout = Self::of_simulation();
        layout.0.extend(paths.iter().flat_map(|path| path.ancestors()).map(Path::to_owned));
        layout
    }

    /// What is at those paths now, each folder before its contents.
    fn entries(&self, folder: &Path) -> Vec<Entry> {
        walk(folder, |path| Place::of(path) == Place::Working || self.0.contains(path))
    }

    /// Lists what the run has written below the top of `folder`, for a later `--force`.
    pub fn save(&self, folder: &Path) -> Result<(), HostError> {
        let mut entries = self.entries(folder);
        entries.retain(|(path, _)| !TOP.iter().any(|name| path == *name));
        if entries.is_empty() {
            return Ok(());
        }
        let listed: Vec<_> = entries.iter().map(|(path, _)| path.as_os_str().as_bytes()).collect();
        files::write(folder, INVENTORY, |out| out.write_all(&listed.join(&0)))
    }
}

/// What the earlier run in a folder wrote.
pub struct Inventory<'a> {
    folder: &'a Path,
    entries: Vec<Entry>,
}

impl<'a> Inventory<'a> {
    pub fn take(folder: &'a Path, manifest: &Manifest) -> Self {
        let mut entries = match fs::read(folder.join(INVENTORY)) {
            Ok(list) => {
                let mut known = Layout::of_simulation().0;
                known.extend(list.split(|byte| *byte == 0).map(|it| OsStr::from_bytes(it).into()));
                walk(folder, |path| known.contains(path))
            }
            Err(_) => infer(folder, manifest),
        };
        entries.retain(is_in_place);
        Self { folder, entries }
    }

    /// Whether `file`, by whatever name, would be removed.
    pub fn holds(&self, file: &Path) -> bool {
        let identity = |metadata: &Metadata| (metadata.dev(), metadata.ino());
        file.metadata()
            .is_ok_and(|file| self.entries.iter().any(|(_, it)| identity(it) == identity(&file)))
    }

    /// Something of the user's that a new run with this `layout` might write to, or through.
    pub fn obstacle(&self, layout: &Layout) -> Option<PathBuf> {
        let ours: HashSet<_> = self.entries.iter().map(|(path, _)| path).collect();
        let is_shared =
            |(path, metadata): &Entry| Place::of(path) == Place::Folder && metadata.is_dir();
        let mut entries = layout.entries(self.folder).into_iter();
        entries.find(|entry| !ours.contains(&entry.0) && !is_shared(entry)).map(|(path, _)| path)
    }

    /// A folder that holds something else stays.
    pub fn remove(mut self) -> io::Result<()> {
        self.entries.reverse();
        // The summary goes first, as it marks results as complete, and last go the files by which
        // a half-cleared folder is known.
        let rank = |path: &Path| [SCENARIO, INVENTORY, MANIFEST].iter().position(|it| path == *it);
        self.entries.sort_by_key(|(path, _)| (path != SUMMARY, rank(path)));
        self.entries.iter().try_for_each(|(path, metadata)| {
            let path = self.folder.join(path);
            match if metadata.is_dir() { fs::remove_dir(path) } else { fs::remove_file(path) } {
                Err(error)
                    if matches!(
                        error.kind(),
                        ErrorKind::NotFound | ErrorKind::DirectoryNotEmpty
                    ) =>
                {
                    Ok(())
                }
                removed => removed,
            }
        })
    }
}

/// For a run that left no list, because it was killed or is of an earlier release. Its logs and
/// captures are known by their names, and its nodes' files by their times.
fn infer(folder: &Path, manifest: &Manifest) -> Vec<Entry> {
    let scenario =
        (manifest.mode == "run").then(|| super::rebuild::scenario(folder).ok()).flatten();
    let captures = manifest.command.iter().any(|word| word.split('=').next() == Some("--pcap"));
    let layout = scenario.map_or_else(Layout::of_simulation, |it| Layout::of_run(&it, captures));
    let mut entries = layout.entries(folder);

    let is_timely = |(path, _): &&Entry| {
        path == MANIFEST
            || path == EVENTS
            || (path.starts_with("logs") && Place::of(path) == Place::File)
    };
    let ended = entries.iter().filter(is_timely).filter_map(|(_, it)| it.modified().ok()).max();
    let started = manifest.started.parse::<jiff::Timestamp>().ok();
    let started = started.map(|it| SystemTime::UNIX_EPOCH + it.as_duration().unsigned_abs());
    let run = started.zip(ended).map(|(started, ended)| started..ended);
    entries.retain(|(path, metadata)| {
        let mut times = [metadata.created(), metadata.modified()].into_iter().flatten();
        Place::of(path) != Place::Working
            || run.as_ref().is_some_and(|run| times.any(|it| run.contains(&it)))
    });
    entries
}

/// The `wanted` entries of `folder` and of its wanted folders. What cannot be read is passed over.
fn walk(folder: &Path, wanted: impl Fn(&Path) -> bool) -> Vec<Entry> {
    let (mut entries, mut parents) = (Vec::new(), vec![PathBuf::new()]);
    while let Some(parent) = parents.pop() {
        for entry in fs::read_dir(folder.join(&parent)).into_iter().flatten().flatten() {
            let path = parent.join(entry.file_name());
            if wanted(&path)
                && let Ok(metadata) = entry.metadata()
            {
                parents.extend(metadata.is_dir().then(|| path.clone()));
                entries.push((path, metadata));
            }
        }
    }
    entries
}
