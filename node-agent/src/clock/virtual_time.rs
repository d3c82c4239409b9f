//! How the orchestrator's threads follow a virtual clock. A node's processes need none of this,
//! as the preloaded library does it for them.
//!
//! On a thread that follows none, each function here does nothing.

use std::cell::RefCell;
use std::io;
use std::task::Waker;

use lightlag_clock::{Alarm, Hold, Member, VirtualClock};

use super::WallTime;

thread_local! {
    /// The thread's clock, and its name there.
    static FOLLOWED: RefCell<Option<(VirtualClock, &'static str)>> = const { RefCell::new(None) };
}

/// Calls `work` with the thread's virtual clock, if it has one.
pub fn with<T>(work: impl FnOnce(&VirtualClock) -> T) -> Option<T> {
    FOLLOWED.with_borrow(|followed| followed.as_ref().map(|(clock, _)| work(clock)))
}

/// Whether the thread follows one.
pub fn is_followed() -> bool {
    with(|_| ()).is_some()
}

/// Time stands still while the result is kept.
pub fn hold() -> Option<Hold> {
    with(VirtualClock::hold)
}

/// Call after anything that may have woken a process of the node at this index in the scenario.
pub fn stir(node: usize) {
    with(|clock| clock.stir(node));
}

pub(super) fn alarm(at: WallTime, waker: &Waker) -> Option<Alarm> {
    let set = |(clock, name): &(VirtualClock, &'static str)| clock.alarm(at.0, name, waker.clone());
    FOLLOWED.with_borrow(|followed| followed.as_ref().map(set))
}

/// Takes a clock to a thread, and holds it until that thread follows it.
pub struct Invitation(Option<(VirtualClock, Hold)>);

/// Its thread reads the virtual clock, waits on it and keeps it still, until this is dropped.
pub struct Following(Option<Member>);

impl Invitation {
    /// To follow `clock`.
    pub fn to(clock: Option<VirtualClock>) -> Self {
        Self(clock.map(|clock| (clock.clone(), clock.hold())))
    }

    /// To follow whatever the calling thread does.
    pub fn from_here() -> Self {
        Self::to(with(VirtualClock::clone))
    }

    /// Of threads that are due together, the one with the first `name` wakes first.
    pub fn accept(self, name: &'static str) -> io::Result<Following> {
        let Some((clock, _hold)) = self.0 else { return Ok(Following(None)) };
        let member = clock.join()?;
        FOLLOWED.set(Some((clock, name)));
        Ok(Following(Some(member)))
    }
}

impl Drop for Following {
    fn drop(&mut self) {
        if self.0.is_some() {
            FOLLOWED.take();
        }
    }
}
