//! A node's view of the file system: the host's, but for a few folders of its own.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use lightlag_plan::OrCannot;
use lightlag_scenario::{ClockKind, Scenario};
use nix::mount::{MntFlags, MsFlags, mount, umount2};
use nix::sched::{CloneFlags, unshare};
use nix::sys::statvfs::{FsFlags, statvfs};

/// Each node gets an empty one of these.
pub const PRIVATE: [&str; 3] = ["/tmp", "/run", "/dev/shm"];
const NOTHING: Option<&str> = None;

pub fn leave_host_mounts() -> io::Result<()> {
    // As a slave it passes no mount to the host, and still gets those of the host's automounter.
    unshare(CloneFlags::CLONE_NEWNS)
        .and_then(|()| mount(NOTHING, "/", NOTHING, MsFlags::MS_REC | MsFlags::MS_SLAVE, NOTHING))
        .or_cannot("make a mount namespace")?;
    Ok(())
}

/// Enters a mount namespace in which `/etc/hosts` names the nodes. Theirs are copies of it.
pub fn mount_hosts(scenario: &Scenario) -> io::Result<()> {
    leave_host_mounts()?;
    if !Path::new("/etc/hosts").exists() {
        return Ok(());
    }
    // The bind mount keeps the file alive once its own file system is out of sight again.
    mount_empty("/tmp")?;
    fs::write("/tmp/hosts", hosts(scenario))?;
    bind(Path::new("/tmp/hosts"), Path::new("/etc/hosts")).or_cannot("mount /etc/hosts")?;
    Ok(umount2("/tmp", MntFlags::MNT_DETACH)?)
}

/// Each node goes by its host name, by its own name if that can be written here, and by `node7`,
/// since a resolver takes a bare `7` for an address.
fn hosts(scenario: &Scenario) -> String {
    let mut taken: HashSet<_> =
        scenario.nodes.iter().map(|node| node.host.to_lowercase()).collect();
    taken.insert("localhost".to_owned());
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "-_.".contains(letter);
    let mut text = "127.0.0.1 localhost\n".to_owned();
    for node in &scenario.nodes {
        text += &format!("{} {}", node.address, node.host);
        for alias in [node.name.clone(), format!("node{}", node.id)] {
            if alias.chars().all(is_plain) && taken.insert(alias.to_lowercase()) {
                text += &format!(" {alias}");
            }
        }
        text.push('\n');
    }
    text
}

/// Mounts the node's own folders, and brings back the `reachable` paths that they hide.
pub fn mount_node(reachable: &[PathBuf], clock: ClockKind) -> io::Result<()> {
    let open = |path| File::options().read(true).custom_flags(libc::O_PATH).open(path);
    let held: Vec<_> = reachable.iter().filter_map(|path| Some((path, open(path).ok()?))).collect();
    PRIVATE.into_iter().filter(|folder| Path::new(folder).is_dir()).try_for_each(mount_empty)?;
    for (path, handle) in held {
        bring_back(path, &handle).or_cannot(format_args!("keep {} reachable", path.display()))?;
    }
    if clock == ClockKind::Virtual {
        super::clock_files::mount_clock()?;
    }
    mount_afresh("proc", "/proc").or_cannot("mount /proc")?;
    // Some containers forbid this. The node then sees the host's /sys, which few programs mind.
    let _ = mount_afresh("sysfs", "/sys");
    Ok(())
}

pub fn mount_empty(folder: &str) -> io::Result<()> {
    let flags = MsFlags::MS_NOSUID | MsFlags::MS_NODEV;
    let mounted = mount(Some("tmpfs"), folder, Some("tmpfs"), flags, Some("mode=1777"));
    Ok(mounted.or_cannot(format_args!("mount a private {folder}"))?)
}

fn bring_back(path: &Path, handle: &File) -> io::Result<()> {
    if handle.metadata()?.is_dir() {
        fs::create_dir_all(path)?;
    } else {
        path.parent().into_iter().try_for_each(fs::create_dir_all)?;
        File::create_new(path)?;
    }
    Ok(bind(Path::new(&format!("/proc/self/fd/{}", handle.as_raw_fd())), path)?)
}

pub fn bind(source: &Path, target: &Path) -> nix::Result<()> {
    mount(Some(source), target, NOTHING, MsFlags::MS_BIND | MsFlags::MS_REC, NOTHING)
}

/// Covers `folder` with a new file system of its `kind`, and with the old mount's flags, which the
/// kernel insists on in a user namespace.
pub fn mount_afresh(kind: &str, folder: &str) -> nix::Result<()> {
    let old = statvfs(folder)?.flags();
    let mut flags = MsFlags::MS_NOSUID | MsFlags::MS_NODEV | MsFlags::MS_NOEXEC;
    flags.set(MsFlags::MS_RDONLY, old.contains(FsFlags::ST_RDONLY));
    flags.set(MsFlags::MS_NOATIME, old.contains(FsFlags::ST_NOATIME));
    flags.set(MsFlags::MS_NODIRATIME, old.contains(FsFlags::ST_NODIRATIME));
    mount(Some(kind), folder, Some(kind), flags, NOTHING)
}
