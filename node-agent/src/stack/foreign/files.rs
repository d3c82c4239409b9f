//! The files that adapters write in a node's working folder.
//!
//! That folder may hold links to the user's own files, so nothing here writes through a link.

use std::fs::{self, File};
use std::io::Write;

use lightlag_plan::{HostError, OrCannot};

use super::Request;
use crate::stack::Site;

const OUTBOX: &str = "outbox";

/// An empty file, in place of whatever had that name.
pub fn create(site: &Site, name: &str) -> Result<File, HostError> {
    let path = site.folder.join(name);
    // If something stays in the way, the next call says so.
    let _ = fs::remove_file(&path);
    File::create_new(&path).or_cannot(format_args!("write {}", path.display()))
}

/// The file appears whole, since a running stack may be waiting for it.
pub fn write(site: &Site, name: &str, content: impl AsRef<[u8]>) -> Result<(), HostError> {
    let (draft, path) = (".draft", site.folder.join(name));
    let written = create(site, draft)?.write_all(content.as_ref());
    let renamed = written.and_then(|()| fs::rename(site.folder.join(draft), &path));
    renamed.or_cannot(format_args!("write {}", path.display()))
}

/// Writes a payload, and gives its path from the working folder. The file stays until the node
/// stops, because ION reads it only when the bundle leaves.
pub fn write_payload(site: &Site, request: &Request<'_>) -> Result<String, HostError> {
    let name = format!("{OUTBOX}/{}-{}", request.label.flow.0, request.label.seq);
    fs::create_dir_all(site.folder.join(OUTBOX)).or_cannot("create the outbox")?;
    write(site, &name, request.payload()).map(|()| name)
}

pub fn remove_payloads(site: &Site) {
    // What cannot be removed only takes room in the results.
    let _ = fs::remove_dir_all(site.folder.join(OUTBOX));
}
