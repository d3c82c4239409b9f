//! The descriptor on which the kernel reports the calls that the filter stops.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};

use libc::{seccomp_notif, seccomp_notif_resp};
use nix::errno::Errno;

nix::ioctl_readwrite!(receive, b'!', 0, seccomp_notif);
nix::ioctl_readwrite!(answer, b'!', 1, seccomp_notif_resp);

pub struct Listener(OwnedFd);

impl Listener {
    /// Filters the calling thread, and all that it starts.
    pub fn install() -> io::Result<Self> {
        let mut filter = super::filter::filter();
        let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
        // The filter guards no secret, so it need not bring the kernel's slow speculation defences.
        let flags = libc::SECCOMP_FILTER_FLAG_NEW_LISTENER | libc::SECCOMP_FILTER_FLAG_SPEC_ALLOW;
        let mode = libc::SECCOMP_SET_MODE_FILTER;
        // SAFETY: the call copies `program` and its instructions, and returns a new descriptor.
        let install = || unsafe {
            let raw = libc::syscall(libc::SYS_seccomp, mode, flags, &raw const program);
            Errno::result(raw).map(|raw| Self(OwnedFd::from_raw_fd(raw as i32)))
        };
        Ok(install().or_else(|error| match error {
            // Without privileges, a thread must first give up gaining any.
            Errno::EACCES => nix::sys::prctl::set_no_new_privs().and_then(|()| install()),
            error => Err(error),
        })?)
    }

    /// Call only when it is readable. `None` if the caller has been killed since.
    pub fn receive(&self) -> Option<seccomp_notif> {
        // SAFETY: the structure is plain data, which the kernel wants zeroed and then fills in.
        unsafe {
            let mut call: seccomp_notif = std::mem::zeroed();
            receive(self.0.as_raw_fd(), &raw mut call).ok().map(|_| call)
        }
    }

    /// Lets `call` go on, or has it fail.
    pub fn answer(&self, call: &seccomp_notif, is_allowed: bool) {
        let go_on = libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE as u32;
        let (error, flags) = if is_allowed { (0, go_on) } else { (-libc::EPERM, 0) };
        let mut response = seccomp_notif_resp { id: call.id, val: 0, error, flags };
        // SAFETY: the kernel only reads it. The call fails if the caller has been killed.
        let _ = unsafe { answer(self.0.as_raw_fd(), &raw mut response) };
    }
}

impl AsFd for Listener {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
