//! The one long-lived application that hands ION all of a node's payloads.
//!
//! ION's own tools send one file a process, which costs milliseconds. This is a process too, and
//! not a thread, since a call into ION never returns once a daemon has died with its heap locked.

use std::ffi::CString;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::Path;

use lightlag_plan::OrCannot;
use nix::poll::PollFlags;
use nix::unistd::{ForkResult, fork};

use super::library::Library;
use crate::clock::host;
use crate::stack::foreign::{Error, program};

/// The source, the destination, the file, the class of service and the lifetime in seconds.
pub type Order = [String; 5];

pub struct Sender(UnixStream);

impl Sender {
    /// `None` for an ION without shared libraries. The caller must have no other thread yet.
    pub fn start(programs: &Path, folder: &Path) -> Result<Option<Self>, Error> {
        let (ours, theirs) = UnixStream::pair().or_cannot("create a socket")?;
        // SAFETY: with one thread, the child may do whatever the parent could.
        if let ForkResult::Child = unsafe { fork() }.or_cannot("start ION's sender")? {
            drop(ours);
            let _ = nix::sys::prctl::set_name(c"ION's sender");
            // SAFETY: the child has one thread.
            unsafe { std::env::remove_var(super::NODE_LIST) };
            let entered = std::env::set_current_dir(folder).ok();
            entered.and_then(|()| serve(&Library::attach(programs)?, &theirs));
            // SAFETY: the call takes no pointer. The agent's own exit handlers are not to run.
            unsafe { libc::_exit(0) }
        }
        drop(theirs);
        let mut sender = Self(ours);
        Ok(sender.answer()?.then_some(sender))
    }

    /// Whether ION took it.
    pub fn send(&mut self, order: &Order) -> Result<bool, Error> {
        self.0.write_all((order.join(" ") + "\n").as_bytes()).or_cannot("reach ION's sender")?;
        self.answer()
    }

    fn answer(&mut self) -> Result<bool, Error> {
        let answered = host::wait_for(self.0.as_fd(), PollFlags::POLLIN, program::TIMEOUT);
        if !answered.or_cannot("wait for ION")? {
            return Err(Error::TimedOut("ION did not answer an application".into()));
        }
        let mut answer = [0];
        Ok(self.0.read_exact(&mut answer).is_ok() && answer == [1])
    }
}

fn serve(ion: &Library, mut socket: &UnixStream) -> Option<()> {
    socket.write_all(&[1]).ok()?;
    for line in BufReader::new(socket).lines() {
        let words: Result<Vec<_>, _> = line.ok()?.split(' ').map(CString::new).collect();
        let [source, destination, file, service, lifetime] = &words.ok()?[..] else { return None };
        let length = std::fs::metadata(file.to_str().ok()?).ok()?.len().try_into().ok()?;
        let lifetime = lifetime.to_str().ok()?.parse().ok()?;
        let is_sent = ion.send([source, destination, file, service], lifetime, length);
        socket.write_all(&[is_sent.into()]).ok()?;
    }
    None
}
