//! `status`, `exec` and `link`, against live runs.

use std::io::Write;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixStream};
use std::process::{Command, Stdio};

use nix::sys::signal::Signal;
use serde_json::Value;

use crate::harness::{Finished, PROGRAM, Scratch};
use crate::lifecycle::hosts::unprivileged;
use crate::lifecycle::live::{FORGIVING, Live, until};
use crate::lifecycle::{BUSY_PAIR, PLAIN_PAIR};

fn idle() -> String {
    format!("{PLAIN_PAIR}duration: 120s")
}

/// Other tests have runs too, so each names its own by its folder.
fn ask(scratch: &Scratch, verb: &str, args: &[&str]) -> Finished {
    scratch.lightlag(&[&[verb, "--run", "out"], args].concat())
}

fn status(scratch: &Scratch) -> Value {
    ask(scratch, "status", &["--json"]).exits(0).json()
}

#[test]
fn a_link_cut_by_hand_carries_nothing_until_it_is_restored() {
    let scratch = Scratch::new();
    let live = Live::start(&scratch, "out", BUSY_PAIR);
    let count = |fate: &str| status(&scratch)["bundles"][fate].as_u64().unwrap();
    until("a bundle is delivered", || count("delivered") > 0);
    let text = ask(&scratch, "status", &[]).exits(0).stdout;
    assert!(text.contains("a > b  open, 10Mbit/s") && text.contains("of 120.0 s"), "{text}");

    assert!(ask(&scratch, "link", &["cut", "a", "b"]).exits(0).stdout.contains("was cut"));
    assert!(ask(&scratch, "link", &["cut", "2", "1"]).exits(0).stdout.contains("already"));
    let links = status(&scratch)["links"].as_array().unwrap().clone();
    assert!(links.iter().all(|link| link["cut"] == true && link["open"] == false), "{links:?}");
    until("bundles pile up", || status(&scratch)["nodes"][0]["stored_bundles"].as_u64() > Some(9));
    let created = count("created");
    ask(&scratch, "link", &["restore", "b", "a"]).exits(0);
    until("they arrive", || count("delivered") >= created);
    live.end_by(Signal::SIGINT).exits(130);

    let times =
        |kind| scratch.events("out", kind).into_iter().map(|event| event["t_ns"].as_i64().unwrap());
    let (cut, restored): (Vec<_>, Vec<_>) =
        (times("link_cut").collect(), times("link_restored").collect());
    assert_eq!((cut.len(), restored.len()), (1, 1));
    assert_eq!((times("link_down").count(), times("link_up").count()), (2, 4));
    let silence = cut[0] + 300_000_000..restored[0];
    assert!(!silence.is_empty() && !times("received").any(|at| silence.contains(&at)));
}

#[test]
fn exec_runs_inside_the_node_and_passes_on_input_and_exit_status() {
    let scratch = Scratch::new();
    let _live = Live::start(&scratch, "out", &idle());
    let exec = |args: &[&str]| ask(&scratch, "exec", args);
    let look = "uname -n; cat /proc/1/comm; ls /sys/class/net | wc -l; echo $LIGHTLAG_NODE > /tmp/x; exit 42";
    assert_eq!(exec(&["b", "--", "sh", "-c", look]).exits(42).stdout, "b\nlightlag-init\n2\n");
    assert_eq!(exec(&["b", "--", "cat", "/tmp/x"]).exits(0).stdout, "b\n");
    exec(&["a", "--", "cat", "/tmp/x"]).exits(1);
    exec(&["a", "--", "sh", "-c", "kill -TERM $$"]).exits(143);
    exec(&["a", "--", "no-such-program"]).exits(127).complains(&["no-such-program"]);
    exec(&["bb", "--", "true"]).exits(2).complains(&["no node `bb`"]);
    ask(&scratch, "link", &["cut", "a", "a"]).exits(2).complains(&["no link"]);

    let input = std::fs::File::open(scratch.write("input", "echo $((6 * 7))")).unwrap();
    let mut shell = scratch.command(&["exec", "--run", "out", "a"]);
    assert_eq!(Finished::of(shell.env("SHELL", "/bin/sh").stdin(input)).exits(0).stdout, "42\n");
}

#[test]
fn an_interactive_shell_has_job_control() {
    let scratch = Scratch::new();
    let _live = Live::start(&scratch, "out", &idle());
    let terminal = nix::pty::openpty(None, None).unwrap();
    let side = || Stdio::from(terminal.slave.try_clone().unwrap());
    // A test that was itself started in the background has inherited that Ctrl-C is ignored.
    let mut shell = Command::new("env")
        .args(["--default-signal=INT", "setsid", "--ctty", "--wait"])
        .args([PROGRAM, "exec", "--run", "out", "a", "--", "sh", "-i"])
        .current_dir(scratch.path(""))
        .stdin(side())
        .stdout(side())
        .stderr(side())
        .spawn()
        .unwrap();
    let mut keyboard = std::fs::File::from(terminal.master);
    keyboard.write_all(b"sh -c 'touch asleep; exec sleep 100'\n").unwrap();
    until("the job runs", || scratch.path("out/nodes/a/asleep").exists());
    keyboard.write_all(b"\x03exit 5\n").unwrap();
    until("the shell ends", || shell.try_wait().unwrap().is_some());
    assert_eq!(shell.wait().unwrap().code(), Some(5));
}

#[test]
fn a_command_in_a_node_ends_with_the_run() {
    let scratch = Scratch::new();
    let live = Live::start(&scratch, "out", &idle());
    let args = ["exec", "--run", "out", "a", "--", "sh", "-c", "touch asleep; exec sleep 100"];
    let mut sleeper = scratch.command(&args).spawn().unwrap();
    until("it runs", || scratch.path("out/nodes/a/asleep").exists());
    live.end_by(Signal::SIGTERM).exits(130);
    assert_eq!(sleeper.wait().unwrap().code(), Some(137));
}

/// In a network namespace of its own, where no other test's run is to be seen.
#[test]
fn one_run_needs_no_choosing_and_several_do() {
    let scratch = Scratch::new();
    scratch.write("idle.yaml", idle());
    let script = r#"
        start() {
            "$0" run idle.yaml --out "$1" --set name="$1-name" > /dev/null 2> "$1.err" &
            for _ in $(seq 600); do grep -qs 'nodes up' "$1.err" && break; sleep 0.1; done
        }
        ask() { "$0" status "$@" 2>&1 | grep -Eo 'no live run|several|[a-z]+-name' | xargs; }
        ask; start first; first=$!; ask; start second; ask
        ask --run first; ask --run second-name; ask --run $!
        kill -KILL $first; wait $first; ask; kill $!; wait; ask
    "#;
    let mut command = Command::new("unshare");
    command.args(["--map-root-user", "--net", "sh", "-c", script, PROGRAM]);
    let finished = Finished::of(command.current_dir(scratch.path(""))).exits(0);
    let lines: Vec<_> = finished.stdout.lines().collect();
    assert!(lines[2].starts_with("several") && lines[2].matches("-name").count() == 2, "{lines:?}");
    assert_eq!(lines[..2], ["no live run", "first-name"]);
    assert_eq!(
        lines[3..],
        ["first-name", "second-name", "second-name", "second-name", "no live run"]
    );
}

#[test]
fn only_its_owner_can_use_a_run() {
    let scratch = Scratch::new();
    scratch.write("idle.yaml", idle());
    let mut run = unprivileged(&scratch, &["run", "idle.yaml", "--out", "out"]);
    let live = Live::of(&scratch, "out", run.args(FORGIVING));
    let exec = ["exec", "--run", "out", "b", "--", "sh", "-c", "uname -n; chown 7:7 . && id -u"];
    assert_eq!(Finished::of(&mut unprivileged(&scratch, &exec)).exits(0).stdout, "b\n0\n");
    // Only root can be two users.
    if nix::unistd::geteuid().is_root() {
        scratch.lightlag(&["status", "--run", &live.pid()]).exits(2).complains(&["no live run"]);
        let table = std::fs::read("/proc/net/unix").unwrap();
        let (table, prefix) =
            (String::from_utf8_lossy(&table), format!("lightlag/run/{}/", live.pid()));
        let name = table.split(['@', '\n']).find(|name| name.starts_with(&prefix)).unwrap();
        let mut socket =
            UnixStream::connect_addr(&SocketAddr::from_abstract_name(name).unwrap()).unwrap();
        // The run may have hung up already, and has by the time that reading ends.
        let _ = socket
            .write_all(b"\"status\"")
            .and_then(|()| socket.shutdown(std::net::Shutdown::Write));
        assert_eq!(std::io::read_to_string(socket).unwrap_or_default(), "");
    }
}
