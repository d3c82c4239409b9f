//! The right to make namespaces: root has it, and anyone else takes it in a user namespace.

use std::os::unix::process::CommandExt;
use std::process::Command;
use std::{fs, io};

use lightlag_node_agent::isolation::mount_afresh;
use lightlag_plan::Problem;
use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, unshare};
use nix::unistd::{getegid, geteuid};

use super::{field, number, on_own_thread};

const CAP_NET_ADMIN: u64 = 1 << 12;
const CAP_SYS_ADMIN: u64 = 1 << 21;
const IN_A_CONTAINER: &str =
    "in a container, allow namespaces and mounts: `docker run --privileged`";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Privilege {
    Root,
    /// Root of a user namespace, and the same user as before to the host.
    UserNamespace,
}

/// The kernel lets a process enter a user namespace only while it has one thread.
pub fn gain_privileges() -> Result<Privilege, Problem> {
    let needed = CAP_NET_ADMIN | CAP_SYS_ADMIN;
    let held =
        field("/proc/self/status", "CapEff").and_then(|hex| u64::from_str_radix(&hex, 16).ok());
    // Capabilities that only the program's file grants would be lost in its re-execution.
    if geteuid().is_root() && held.is_some_and(|held| held & needed == needed) {
        return Ok(Privilege::Root);
    }
    // The limit must be read first, as a new namespace shows its own.
    let remedy = remedy(|name| number(format!("/proc/sys/{name}")));
    enter_user_namespace().map(|()| Privilege::UserNamespace).map_err(|error| {
        Problem::new(format!("cannot enter a user namespace: {error}")).remedy(remedy)
    })
}

fn enter_user_namespace() -> io::Result<()> {
    let (user, group) = (geteuid(), getegid());
    unshare(CloneFlags::CLONE_NEWUSER)?;
    fs::write("/proc/self/setgroups", "deny")?;
    fs::write("/proc/self/uid_map", format!("0 {user} 1"))?;
    fs::write("/proc/self/gid_map", format!("0 {group} 1"))
}

/// Makes one of each namespace that a node has, and runs a shell in them.
pub fn try_namespaces(privilege: Privilege) -> Result<(), Problem> {
    let attempt = || {
        let kinds = CloneFlags::CLONE_NEWNET | CloneFlags::CLONE_NEWNS | CloneFlags::CLONE_NEWPID;
        unshare(kinds | CloneFlags::CLONE_NEWIPC | CloneFlags::CLONE_NEWUTS)?;
        let nothing = None::<&str>;
        mount(nothing, "/", nothing, MsFlags::MS_REC | MsFlags::MS_PRIVATE, nothing)?;
        let mut shell = Command::new("/bin/sh");
        // SAFETY: the closure makes two system calls, with paths short enough for the stack.
        unsafe { shell.pre_exec(|| Ok(mount_afresh("proc", "/proc")?)) };
        shell.args(["-c", ":"]).status()
    };
    on_own_thread(attempt).map(drop).map_err(|error| {
        let problem = Problem::new(format!("cannot make a node's namespaces: {error}"));
        match (error.raw_os_error(), privilege) {
            (Some(libc::ENOSPC), _) => problem.remedy("raise the sysctls user.max_*_namespaces"),
            (_, Privilege::Root) => problem.remedy(IN_A_CONTAINER),
            _ => problem.remedy(remedy(|name| number(format!("/proc/sys/{name}")))),
        }
    })
}

/// How to allow user namespaces, given the host's sysctls.
fn remedy(sysctl: impl Fn(&str) -> Option<u64>) -> String {
    let set = |setting: &str| format!("run `sudo sysctl -w {setting}`, or run lightlag as root");
    if sysctl("user/max_user_namespaces") == Some(0) {
        set("user.max_user_namespaces=10000")
    } else if sysctl("kernel/unprivileged_userns_clone") == Some(0) {
        set("kernel.unprivileged_userns_clone=1")
    } else if sysctl("kernel/apparmor_restrict_unprivileged_userns") == Some(1) {
        let lifted = set("kernel.apparmor_restrict_unprivileged_userns=0");
        format!("AppArmor restricts them here: give lightlag a profile with `userns,`, or {lifted}")
    } else {
        format!("{IN_A_CONTAINER}; elsewhere, run lightlag as root")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_remedy_names_the_setting_that_is_in_the_way() {
        for (setting, value, advice) in [
            ("user/max_user_namespaces", 0, "max_user_namespaces=10000"),
            ("kernel/unprivileged_userns_clone", 0, "unprivileged_userns_clone=1"),
            ("kernel/apparmor_restrict_unprivileged_userns", 1, "AppArmor"),
            ("kernel/apparmor_restrict_unprivileged_userns", 0, "--privileged"),
        ] {
            let remedy = remedy(|name| (name == setting).then_some(value));
            assert!(remedy.contains(advice), "{setting} = {value}: {remedy}");
        }
    }
}
