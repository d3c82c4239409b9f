//! Hosts that are shared, unprivileged or short of something.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;
use std::process::{Command, Stdio};

use nix::sys::signal::Signal;
use nix::unistd::geteuid;

use super::live::{FORGIVING, Live};
use super::{BRIEF_PAIR, BUSY_PAIR};
use crate::harness::{Finished, PROGRAM, Scratch};

const NOBODY: &str = "65534";

/// Runs `script` as root of a mount namespace of its own, with the program as `$0`.
fn in_private_mounts(scratch: &Scratch, script: &str) -> Command {
    let mut command = Command::new("unshare");
    if !geteuid().is_root() {
        command.arg("--map-root-user");
    }
    command.args(["--mount", "sh", "-ec", script, PROGRAM]);
    command.current_dir(scratch.path("")).stdin(Stdio::null());
    command
}

/// The program without privileges. If the tests run as root, that is as `nobody`, with a
/// `/dev/net/tun` that is open to all and that only this command sees.
pub fn unprivileged(scratch: &Scratch, args: &[&str]) -> Command {
    unprivileged_program(scratch, Path::new(PROGRAM), args)
}

/// The same for any program.
pub fn unprivileged_program(scratch: &Scratch, program: &Path, args: &[&str]) -> Command {
    if !geteuid().is_root() {
        let mut command = Command::new(program);
        command.args(args).current_dir(scratch.path("")).stdin(Stdio::null());
        return command;
    }
    fs::set_permissions(scratch.path(""), fs::Permissions::from_mode(0o777)).unwrap();
    // The build folder may be closed to other users.
    scratch.write("lightlag", "");
    let script = format!(
        "mount -t tmpfs tmpfs /dev/net; mknod -m 666 /dev/net/tun c 10 200
         mount --bind \"$1\" lightlag; shift
         exec setpriv --reuid {NOBODY} --regid {NOBODY} --clear-groups ./lightlag \"$@\""
    );
    let mut command = in_private_mounts(scratch, &script);
    command.arg(program).args(args);
    command
}

#[test]
fn two_runs_share_a_host_without_meeting() {
    let scratch = Scratch::new();
    let first = Live::start(&scratch, "first", BUSY_PAIR);
    // The same names, addresses and ports.
    Live::start(&scratch, "second", BRIEF_PAIR).finish().exits(0);
    first.wait_for("events.jsonl", "\"delivered\"");
    first.end_by(Signal::SIGTERM).exits(130);
    assert_eq!(scratch.events("second", "received").len(), 3);
    assert!(scratch.bundles("first").iter().all(|row| row["flow"] == "beat"));
}

#[test]
fn an_unprivileged_user_can_run_and_owns_the_results() {
    let scratch = Scratch::new();
    let look = "commands: [{name: look, node: a, at: 0s, run: 'touch f; chown 7:7 f && id -u; ls /sys/class/net | wc -l'}]";
    scratch.write("brief.yaml", format!("{BRIEF_PAIR}{look}"));
    let doctor = Finished::of(&mut unprivileged(&scratch, &["doctor"])).exits(0);
    assert!(doctor.stdout.contains("in a user namespace"), "{}", doctor.stdout);
    let mut run = unprivileged(&scratch, &["run", "brief.yaml", "--out", "out"]);
    Finished::of(run.args(FORGIVING)).exits(0);
    assert_eq!(scratch.summary("out")["bundles"]["delivered"], 3);
    assert_eq!(scratch.read("out/logs/a/look.log"), "0\n2\n");
    assert_ne!(fs::metadata(scratch.path("out/logs/a/look.log")).unwrap().uid(), 0);
}

#[test]
fn doctor_and_run_say_what_the_host_lacks() {
    let scratch = Scratch::new();
    scratch.write("brief.yaml", BRIEF_PAIR);
    let no_user_namespaces = "exec unshare --map-root-user sh -ec '
        echo 0 > /proc/sys/user/max_user_namespaces
        exec setpriv --bounding-set -sys_admin \"$0\" \"$@\"' \"$0\" \"$@\"";
    for (lack, advice) in [
        ("mount -t tmpfs tmpfs /dev/net", "modprobe tun"),
        ("ulimit -n 40; exec unshare --map-root-user \"$0\" \"$@\"", "--nofile="),
        (no_user_namespaces, "user.max_user_namespaces"),
    ] {
        let script = format!("{lack}\nexec \"$0\" \"$@\"");
        let lightlag =
            |args: &[&str]| Finished::of(in_private_mounts(&scratch, &script).args(args));
        let doctor = lightlag(&["doctor"]).exits(3);
        assert!(doctor.stdout.contains("FAILED") && doctor.stdout.contains(advice), "{doctor:?}");
        lightlag(&["run", "brief.yaml", "--out", "out"]).exits(3).complains(&[advice]);
        assert!(!scratch.path("out").exists());
    }
}

#[test]
fn a_scenario_that_cannot_fit_in_memory_is_refused() {
    let scratch = Scratch::new();
    let burst = "traffic=[{from: a, to: b, count: 100000, every: 0s, size: 1GB}]";
    scratch.run(BUSY_PAIR, &["--set", burst]).exits(2).complains(&["of memory", "available"]);
    assert!(!scratch.path("out").exists());
}

#[test]
fn a_full_disk_ends_the_run_with_a_clear_error() {
    let scratch = Scratch::new();
    let fill = "commands: [{name: fill, node: a, at: 0.2s, run: 'cat /dev/zero > ballast'}]";
    scratch.write("busy.yaml", format!("{BUSY_PAIR}{fill}"));
    let script = "mkdir small; mount -t tmpfs -o size=1m tmpfs small; exec \"$0\" \"$@\"";
    let mut command = in_private_mounts(&scratch, script);
    command.args(["run", "busy.yaml", "--out", "small/out"]).args(FORGIVING);
    Live::of(&scratch, "out", &mut command).finish().exits(3).complains(&["events.jsonl", "space"]);
}
