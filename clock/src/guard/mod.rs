//! Makes sure that no program of the run lives by the host's clock.
//!
//! The kernel stops a thread when it executes a program, or gives it a timeout that did not pass
//! through the library. The timekeeper then looks at it.

mod exec;
mod filter;
mod listener;

use std::fs;
use std::os::fd::AsFd;
use std::time::Duration;

use nix::poll::{PollFd, PollFlags, ppoll};
use nix::unistd::Pid;

use self::exec::Caller;
use self::filter::{Purpose, describe};
pub use self::listener::Listener;
use crate::census::{Index, namespace_of};
use crate::fault::{Fault, Offence};
use crate::program::command_line;

#[derive(Default)]
pub struct Guard {
    listeners: Vec<Listener>,
    /// Waits that were let through. Most end at once, as glibc's own do when it resolves a name.
    waits: Vec<Wait>,
}

struct Wait {
    thread: Pid,
    node: Option<usize>,
    name: &'static str,
    /// How `/proc/PID/syscall` begins while it lasts.
    text: String,
}

impl Guard {
    pub fn add(&mut self, listener: Listener) {
        self.listeners.push(listener);
    }

    /// Waits up to `patience` for a thread to be stopped, and lets it go. Returns its node, if known.
    ///
    /// `on_fault` is called before the thread's call fails, and so before any consequence of that.
    pub fn serve(
        &mut self,
        patience: Duration,
        index: &Index,
        on_fault: impl FnOnce(Fault),
    ) -> Option<Option<usize>> {
        let listeners = self.listeners.iter();
        let mut all: Vec<_> =
            listeners.map(|it| PollFd::new(it.as_fd(), PollFlags::POLLIN)).collect();
        ppoll(&mut all, Some(patience.into()), None).ok()?;
        let ready = all.iter().position(|listener| listener.any() == Some(true))?;
        if all[ready].all() != Some(true) {
            // Its last process has ended.
            self.listeners.swap_remove(ready);
            return Some(None);
        }
        let Some(call) = self.listeners[ready].receive() else {
            return Some(None);
        };
        let thread = Pid::from_raw(call.pid.cast_signed());
        let node = namespace_of(thread).ok().and_then(|namespace| index.node_of(namespace));
        let blame = |program, offence| Fault::Program { node, program, offence };
        let fault = describe(call.data.nr.into()).and_then(|(name, purpose)| match purpose {
            Purpose::Execute(at) => {
                let (path, obstacle) = Caller::open(thread)?.obstacle(call.data.args, at)?;
                Some(blame(path.display().to_string(), Offence::Unreachable(obstacle)))
            }
            Purpose::SetTimer => Some(blame(command_line(thread), Offence::HostTimer(name))),
            Purpose::Wait => {
                let arguments = call.data.args.map(|argument| format!(" {argument:#x}")).concat();
                self.waits.retain(|wait| wait.thread != thread);
                self.waits.push(Wait {
                    thread,
                    node,
                    name,
                    text: format!("{}{arguments}", call.data.nr),
                });
                None
            }
        });
        self.listeners[ready].answer(&call, fault.map(on_fault).is_none());
        Some(node)
    }

    /// A thread that is asleep until a time on the host's clock. Nothing may be running.
    pub fn find_sleeper(&mut self) -> Option<Fault> {
        let lasts = |wait: &Wait| {
            let now = fs::read_to_string(format!("/proc/{}/syscall", wait.thread));
            now.is_ok_and(|now| now.starts_with(&wait.text))
        };
        let Wait { thread, node, name, .. } = self.waits.drain(..).find(lasts)?;
        Some(Fault::Program {
            node,
            program: command_line(thread),
            offence: Offence::HostTimer(name),
        })
    }
}
