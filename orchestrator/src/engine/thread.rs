//! The engine's threads, and how they report a failure.

use std::sync::mpsc::RecvTimeoutError;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use lightlag_node_agent::clock::WallTime;
use lightlag_node_agent::clock::virtual_time::Invitation;
use lightlag_plan::{HostError, OrCannot, Problem};
use tokio::sync::SetOnce;
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

/// A thread that panics fails the run, so what it guarded is used only while the run ends.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps the first failure of any thread.
#[derive(Clone, Default)]
pub struct FirstFailure(pub Arc<SetOnce<HostError>>);

impl FirstFailure {
    pub fn check<T>(&self, result: Result<T, HostError>) -> Option<T> {
        result.map_err(|failure| self.0.set(failure)).ok()
    }
}

/// Dropping it tells the thread to stop, and waits until it has.
pub struct Thread {
    stop: Option<Box<dyn FnOnce() + Send + Sync>>,
    handle: Option<JoinHandle<()>>,
}

impl Thread {
    /// `stop` must make `work` return, whatever it is waiting for.
    pub fn spawn(
        name: &'static str,
        failure: &FirstFailure,
        stop: impl FnOnce() + Send + Sync + 'static,
        work: impl FnOnce() -> Result<(), HostError> + Send + 'static,
    ) -> Result<Self, HostError> {
        let (failure, span) = (failure.clone(), tracing::Span::current());
        let invitation = Invitation::from_here();
        let guarded = move || {
            let _span = span.entered();
            let _following = failure.check(invitation.accept(name).or_cannot("follow the clock"));
            let panicked = |_| Err(HostError(Problem::new(format!("{name} panicked"))));
            let work = std::panic::AssertUnwindSafe(work);
            failure.check(std::panic::catch_unwind(work).unwrap_or_else(panicked));
        };
        let handle = std::thread::Builder::new().name(name.into()).spawn(guarded);
        Ok(Self { stop: Some(Box::new(stop)), handle: Some(handle.or_cannot("start a thread")?) })
    }

    /// For work that only ever waits for time to pass.
    pub fn sleeper(
        name: &'static str,
        failure: &FirstFailure,
        work: impl FnOnce(Sleep) -> Result<(), HostError> + Send + 'static,
    ) -> Result<Self, HostError> {
        let (stop, stopped) = unbounded_channel();
        Self::spawn(name, failure, move || drop(stop), move || work(Sleep(stopped)))
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        self.stop.take().into_iter().for_each(|stop| stop());
        let _ = self.handle.take().map(JoinHandle::join);
    }
}

pub struct Sleep(UnboundedReceiver<()>);

impl Sleep {
    /// False, and at once, if the thread is to stop.
    pub fn wait(&mut self, until: WallTime) -> bool {
        until.receive(|cx| self.0.poll_recv(cx)) == Err(RecvTimeoutError::Timeout)
    }
}
