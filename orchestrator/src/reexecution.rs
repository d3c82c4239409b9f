//! Starts this executable again as the `lightlag` program, whichever program it is.
//!
//! A stack author's test binary has a `main` of its own, and threads, which keep it from entering
//! a user namespace. So a hook that runs before `main` turns a marked process into our program.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use nix::sys::signal::{SigHandler, Signal, signal};

/// The environment variable that marks a process.
const MARK: &str = "LIGHTLAG_REEXECUTED";

/// `lightlag SUBCOMMAND`.
pub fn command(subcommand: &str) -> Command {
    // This path works even if the program has been replaced since it started.
    let mut command = Command::new("/proc/self/exe");
    command.arg0("lightlag").arg(subcommand).env(MARK, "1");
    command
}

// SAFETY: the C library calls each entry of this section before `main`. The standard library has
// no setup that the hook depends on, but for ignoring SIGPIPE, which the hook does itself.
#[unsafe(link_section = ".init_array")]
#[used]
static HOOK: extern "C" fn() = take_over_if_marked;

extern "C" fn take_over_if_marked() {
    // SAFETY: the call only reads. A program with raised privileges must not obey its environment.
    if std::env::var_os(MARK).is_none() || unsafe { libc::getauxval(libc::AT_SECURE) } != 0 {
        return;
    }
    // SAFETY: there is one thread before `main`, and no handler is installed.
    unsafe {
        std::env::remove_var(MARK);
        let _ = signal(Signal::SIGPIPE, SigHandler::SigIgn);
    }
    // Only glibc has given the standard library the arguments by now.
    let line = std::fs::read("/proc/self/cmdline").unwrap_or_default();
    let words = line.strip_suffix(&[0]).unwrap_or_default().split(|byte| *byte == 0);
    std::process::exit(crate::command_line(words.map(OsStr::from_bytes)) as i32);
}
