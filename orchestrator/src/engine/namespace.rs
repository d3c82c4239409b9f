//! Working inside the nodes' network namespaces.

use std::os::fd::BorrowedFd;
use std::panic::resume_unwind;

use lightlag_plan::{HostError, OrCannot};
use nix::sched::{CloneFlags, setns};

/// The kernel holds one lock for most of the work, so more threads would only queue for it.
const MOST_THREADS: usize = 4;

/// Calls `work` with each namespace's index, on a thread that is inside that namespace.
///
/// The threads are thrown away, because without root there is no way back to the host's namespace.
pub fn in_each<T: Send>(
    namespaces: &[BorrowedFd<'_>],
    work: impl Fn(usize) -> Result<T, HostError> + Sync,
) -> Result<Vec<T>, HostError> {
    let threads = std::thread::available_parallelism().map_or(1, |n| n.get().min(MOST_THREADS));
    let share = namespaces.len().div_ceil(threads).max(1);
    let visit = |index: usize| {
        let entered = setns(namespaces[index], CloneFlags::CLONE_NEWNET);
        entered.or_cannot("enter a node's network namespace").and_then(|()| work(index))
    };
    std::thread::scope(|scope| {
        let spawn = |first: usize| {
            let indices = first..namespaces.len().min(first + share);
            let visit_all = || indices.map(&visit).collect::<Result<Vec<_>, _>>();
            std::thread::Builder::new().spawn_scoped(scope, visit_all).or_cannot("start a thread")
        };
        let visitors: Vec<_> = (0..namespaces.len()).step_by(share).map(spawn).collect();
        let mut results = Vec::with_capacity(namespaces.len());
        for visitor in visitors {
            results.extend(visitor?.join().unwrap_or_else(|panic| resume_unwind(panic))?);
        }
        Ok(results)
    })
}
