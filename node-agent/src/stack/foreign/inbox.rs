//! Folders in which a stack leaves each delivered payload as a file.

use std::fs;
use std::io::ErrorKind::{IsADirectory, NotFound};
use std::path::{Path, PathBuf};

use lightlag_plan::OrCannot;
use nix::errno::Errno;
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};

use super::{Error, Reporter};

/// Creates `folders`, and from now on reports and removes each file that is completed in them.
pub fn watch(folders: Vec<PathBuf>, reporter: Reporter) -> Result<(), Error> {
    if folders.is_empty() {
        return Ok(());
    }
    let inotify = Inotify::init(InitFlags::IN_CLOEXEC)
        .or_cannot("watch for deliveries (is fs.inotify.max_user_instances too low?)")?;
    let mut watched = Vec::new();
    for folder in folders {
        fs::create_dir_all(&folder).or_cannot(format_args!("create {}", folder.display()))?;
        let watch =
            inotify.add_watch(&folder, AddWatchFlags::IN_CLOSE_WRITE | AddWatchFlags::IN_MOVED_TO);
        watched.push((watch.or_cannot(format_args!("watch {}", folder.display()))?, folder));
    }
    reporter.spawn("inbox", move |reporter| {
        loop {
            let changes = match inotify.read_events() {
                Err(Errno::EINTR) => continue,
                changes => changes.or_cannot("watch for deliveries")?,
            };
            for change in changes {
                if change.mask.contains(AddWatchFlags::IN_Q_OVERFLOW) {
                    Err("they came faster than they could be read").or_cannot("take deliveries")?;
                }
                let folder = watched.iter().find(|(watch, _)| *watch == change.wd);
                // A name with a leading dot is a file that is still being written, to be renamed.
                let name = change.name.filter(|name| !name.as_encoded_bytes().starts_with(b"."));
                if let (Some((_, folder)), Some(name)) = (folder, name) {
                    take(&folder.join(name), reporter)?;
                }
            }
        }
    })
}

fn take(file: &Path, reporter: &Reporter) -> Result<(), Error> {
    let payload = match fs::read(file) {
        Err(error) if matches!(error.kind(), NotFound | IsADirectory) => return Ok(()),
        read => read.or_cannot(format_args!("read {}", file.display()))?,
    };
    reporter.delivered(&payload, None);
    Ok(fs::remove_file(file).or_cannot(format_args!("remove {}", file.display()))?)
}
