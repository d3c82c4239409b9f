//! Runs an adapter on its own thread, behind the agent's non-blocking [`Stack`] trait.

use std::os::fd::{AsFd, BorrowedFd};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use lightlag_event::{BundleId, Event, Happening, Label, Subject};
use lightlag_plan::{NodeId, OrCannot, PlanTime};
use lightlag_scenario::Fault;
use nix::sys::eventfd::{EfdFlags, EventFd};

use super::backlog::{Backlog, Job};
use super::{Error, Started, files, worker};
use crate::clock::{Clock, WallTime};
use crate::stack::{EpochNeeds, Site, Stack, StackError};

/// Bundles that may wait for a stack that takes them more slowly than the scenario makes them.
const BACKLOG_LIMIT: usize = 1_000_000;
const REPORTS_LIMIT: usize = 4096;

pub struct Foreign {
    site: Site,
    needs: EpochNeeds,
    grace: Duration,
    /// Closes when the adapter's thread ends.
    ended: tokio::sync::mpsc::Receiver<()>,
    clock: Option<Clock>,
    backlog: Arc<Backlog>,
    reports: Receiver<Result<Event, Error>>,
    wake: Arc<EventFd>,
}

/// How an adapter's threads tell the agent what the stack did.
#[derive(Clone)]
pub struct Reporter {
    pub site: Site,
    pub clock: Arc<OnceLock<Clock>>,
    reports: SyncSender<Result<Event, Error>>,
    wake: Arc<EventFd>,
}

impl Foreign {
    pub(super) fn start(
        site: Site,
        start: impl FnOnce(Reporter) -> Started,
    ) -> Result<Self, Error> {
        let flags = EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK;
        let eventfd = || EventFd::from_flags(flags).or_cannot("create an eventfd");
        let (wake, backlog) = (Arc::new(eventfd()?), Arc::new(Backlog::new(eventfd()?)));
        let (sender, reports) = mpsc::sync_channel(REPORTS_LIMIT);
        let clock = Arc::default();
        let reporter = Reporter { site: site.clone(), clock, reports: sender, wake: wake.clone() };
        let mut adapter = start(reporter.clone())?;
        let (needs, jobs) = (adapter.epoch_needs(), backlog.clone());
        let (grace, (running, ended)) = (adapter.grace(), tokio::sync::mpsc::channel(1));
        reporter.spawn("adapter", move |reporter| {
            let _running = running;
            worker::serve(adapter.as_mut(), &jobs, reporter).inspect_err(|_| adapter.show_log())
        })?;
        Ok(Self { site, needs, grace, ended, clock: None, backlog, reports, wake })
    }

    /// Gives the stack its time to stop, unless a fault ends it. What it does then is no part of the run.
    fn let_stop(&mut self) {
        let now = self.clock.map(|clock| clock.now());
        let is_killed = self.site.scenario.faults.iter().any(|fault| {
            let Fault::Node { node, window } = *fault else { return false };
            node == self.site.node && now.is_some_and(|now| window.contains(now))
        });
        if is_killed || self.grace.is_zero() {
            return;
        }
        // Later reports then fail, and do not wait for room.
        self.reports = mpsc::sync_channel(0).1;
        self.backlog.push(Job::Finish);
        let ended = WallTime::now().after(self.grace).receive(|cx| self.ended.poll_recv(cx));
        if ended == Err(RecvTimeoutError::Timeout) {
            eprintln!("the stack did not stop within {:?}, so it is killed", self.grace);
        }
    }
}

impl Drop for Foreign {
    fn drop(&mut self) {
        self.backlog.push(Job::Stop);
    }
}

impl Stack for Foreign {
    fn epoch_needs(&self) -> EpochNeeds {
        self.needs
    }

    fn begin(&mut self, clock: Clock) -> Result<(), StackError> {
        self.clock = Some(clock);
        self.backlog.push(Job::Begin { clock, since: WallTime::now() });
        Ok(())
    }

    fn send(&mut self, label: Label, _: &mut Vec<Event>) -> Result<(), StackError> {
        if self.backlog.sends() >= BACKLOG_LIMIT {
            return Err(StackError(format!(
                "the stack has fallen {BACKLOG_LIMIT} bundles behind; send fewer or lower time_scale"
            )));
        }
        self.backlog.push(Job::Send(label));
        Ok(())
    }

    fn link_changed(&mut self, neighbour: NodeId, open: bool) -> Result<(), StackError> {
        self.backlog.push(Job::Link { neighbour, open, since: WallTime::now() });
        Ok(())
    }

    fn turn(&mut self, events: &mut Vec<Event>) -> Result<Option<PlanTime>, StackError> {
        // The read fails only when nothing was signalled.
        let _ = self.wake.read();
        for report in self.reports.try_iter() {
            events.push(report.map_err(|error| StackError(error.to_string()))?);
        }
        Ok(None)
    }

    fn wake(&self) -> Option<BorrowedFd<'_>> {
        Some(self.wake.as_fd())
    }

    fn stop(&mut self, events: &mut Vec<Event>) {
        events.extend(self.reports.try_iter().flatten());
        let finish =
            |clock| self.backlog.handover().finish(Clock::now(clock), clock, self.site.node);
        events.extend(self.clock.as_ref().and_then(finish));
        let unsent = self.backlog.sends();
        if unsent > 0 {
            eprintln!("the run ended before the stack took its last {unsent} bundles");
        }
        self.let_stop();
        files::remove_payloads(&self.site);
    }
}

impl Reporter {
    /// Runs `work` on a thread, and reports its failure as the stack's.
    pub(super) fn spawn(
        self,
        name: &str,
        work: impl FnOnce(&Self) -> Result<(), Error> + Send + 'static,
    ) -> Result<(), Error> {
        let span = tracing::Span::current();
        let thread = std::thread::Builder::new().name(name.to_owned()).spawn(move || {
            if let Err(error) = span.in_scope(|| work(&self)) {
                self.pass_on(Err(error));
            }
        });
        Ok(thread.map(drop).or_cannot("start a thread")?)
    }

    /// The stack gave `payload` to its application. `id` names a payload that lost its label.
    pub fn delivered(&self, payload: &[u8], id: Option<BundleId>) {
        let labelled = Label::find(&payload[..payload.len().min(4096)])
            .and_then(|label| Some((label, self.site.scenario.submission(label)?.size)));
        let (bundle, intact) = match (labelled, id) {
            (Some((label, size)), _) => {
                (Subject::Label(label), label.matches(payload, size.0 as usize))
            }
            (None, Some(id)) => (Subject::Id(id), false),
            (None, None) => {
                let length = payload.len();
                return eprintln!(
                    "a delivered payload of {length} bytes is none of the scenario's"
                );
            }
        };
        self.report(Happening::Delivered { node: self.site.node, bundle, intact });
    }

    pub fn report(&self, what: Happening) {
        let at = self.clock.get().map_or(self.site.scenario.window.start, Clock::now);
        self.pass_on(Ok(Event::new(at, what)));
    }

    pub(super) fn pass_on(&self, report: Result<Event, Error>) {
        if self.reports.send(report).is_ok() {
            // The write fails only when the counter is full, and then the agent is awake anyway.
            let _ = self.wake.write(1);
        }
    }
}
