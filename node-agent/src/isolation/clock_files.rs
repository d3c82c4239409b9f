//! How the virtual clock's files reach the nodes, without ever being on the host's file system.

use std::path::Path;
use std::{fs, io};

use lightlag_plan::OrCannot;

use super::mounts::{bind, leave_host_mounts, mount_empty};

/// Where the launcher finds them. Every Linux has this folder, and nothing that a run needs is in it.
pub const CLOCK_STAGE: &str = "/proc/fs";
/// Where a node does.
pub const CLOCK_FOLDER: &str = "/run/lightlag";

/// Kernel settings that would otherwise count the host's seconds, with values that count none.
const TIMELESS: [(&str, &str); 2] = [
    // A closed connection would hold its port for a minute.
    ("tcp_max_tw_buckets", "0"),
    // Only some of a node's ICMP errors would be sent, and which would depend on the host's speed.
    ("icmp_ratemask", "0"),
];

/// Moves the calling thread to a mount namespace in which [`CLOCK_STAGE`] is empty and its own.
pub fn mount_clock_stage() -> io::Result<()> {
    leave_host_mounts()?;
    mount_empty(CLOCK_STAGE)
}

/// Call once the node has its own `/run` and network, and before it has its own `/proc`.
pub(super) fn mount_clock() -> io::Result<()> {
    fs::create_dir_all(CLOCK_FOLDER)
        .and_then(|()| Ok(bind(Path::new(CLOCK_STAGE), Path::new(CLOCK_FOLDER))?))
        .or_cannot("mount the virtual clock's files")?;
    for (name, value) in TIMELESS {
        // A container may forbid it. Few programs notice.
        let _ = fs::write(format!("/proc/sys/net/ipv4/{name}"), value);
    }
    Ok(())
}
