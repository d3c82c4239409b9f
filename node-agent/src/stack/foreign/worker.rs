//! The adapter's thread: it does one job at a time, and measures what had to wait.

use std::os::fd::AsFd;
use std::time::Duration;

use lightlag_event::{DelayCause, Event, Happening, Label};
use lightlag_plan::{Bytes, NodeId, OrCannot, Rate};
use lightlag_scenario::ClockKind;

use super::backlog::{Backlog, Job};
use super::{Adapter, Daemon, Error, Reporter, Request};
use crate::clock::{Clock, Timer, WallTime};
use crate::delay::Stretch;

/// A stack that hears of a link later than this, in wall time, earns the run a warning.
const PROMPT: Duration = Duration::from_millis(250);
/// The slowest that an adapter makes a payload and passes it on, in wall time.
const PAYLOAD_RATE: Rate = Rate::from_bits_per_sec(400_000_000);

/// Returns when it is told to stop, or the stack has failed.
pub fn serve(adapter: &mut dyn Adapter, jobs: &Backlog, reporter: &Reporter) -> Result<(), Error> {
    let mut worker = Worker { adapter, jobs, reporter };
    let mut timer = Timer::new().or_cannot("create a timer")?;
    loop {
        let done = match (jobs.pop(), reporter.clock.get()) {
            (Some(Job::Stop), _) => return Ok(()),
            (Some(Job::Finish), _) => {
                worker.adapter.stop();
                return Ok(());
            }
            (Some(Job::Begin { clock, since }), _) => worker.begin(clock, since),
            (Some(Job::Send(label)), Some(clock)) => worker.send(clock, label),
            (Some(Job::Link { neighbour, open, since }), Some(clock)) => {
                worker.tell(clock, neighbour, open, since)
            }
            (_, clock) => worker.rest(clock, &mut timer),
        };
        // If the stack has died, that says more than the job that failed because of it.
        worker.adapter.daemons().iter_mut().try_for_each(Daemon::check).and(done)?;
    }
}

struct Worker<'a> {
    adapter: &'a mut dyn Adapter,
    jobs: &'a Backlog,
    reporter: &'a Reporter,
}

impl Worker<'_> {
    fn begin(&mut self, clock: Clock, since: WallTime) -> Result<(), Error> {
        self.adapter.begin(*self.reporter.clock.get_or_init(|| clock))?;
        // A stack that is still being given its plan when that starts is held up.
        self.report_wait(&clock, since, DelayCause::Stalled);
        Ok(())
    }

    fn send(&mut self, clock: &Clock, label: Label) -> Result<(), Error> {
        let scenario = &self.reporter.site.scenario;
        let Some((flow, submission)) = scenario.flow(label.flow).zip(scenario.submission(label))
        else {
            return Ok(());
        };
        self.jobs.handover().take(submission.at);
        self.reporter.report(Happening::Created { label, bundle: None });
        let lifetime = clock.wall_span(submission.lifetime);
        let request = Request { label, flow, submission, lifetime };
        self.call(clock, submission.size, |adapter| adapter.send(&request))
    }

    fn tell(
        &mut self,
        clock: &Clock,
        to: NodeId,
        open: bool,
        since: WallTime,
    ) -> Result<(), Error> {
        let (scenario, node) = (&self.reporter.site.scenario, self.reporter.site.node);
        let follows = scenario.node(node).is_some_and(|it| it.stack.profile().follows_links);
        let neighbour = scenario.node(to).filter(|it| follows || self.adapter.awaits_link(it));
        let Some(neighbour) = neighbour else { return Ok(()) };
        self.call(clock, Bytes::ZERO, |adapter| adapter.link_changed(neighbour, open))?;
        self.report_wait(clock, since, DelayCause::ToldLate { to });
        let waited = WallTime::now().since(since);
        if waited > PROMPT {
            self.reporter.report(Happening::StackToldLate { node, late: clock.plan_span(waited) });
        }
        Ok(())
    }

    /// Nothing waits any more. It sleeps until there is a job, or a daemon has ended.
    fn rest(&mut self, clock: Option<&Clock>, timer: &mut Timer) -> Result<(), Error> {
        let node = self.reporter.site.node;
        self.report(clock.and_then(|clock| self.jobs.handover().finish(clock.now(), clock, node)));
        let daemons = self.adapter.daemons().iter().map(|daemon| daemon.pidfd.as_fd());
        let woken = timer.wait(WallTime::NEVER, daemons.chain([self.jobs.added.as_fd()]));
        Ok(woken.map(drop).or_cannot("wait for the stack")?)
    }

    fn call<T>(
        &mut self,
        clock: &Clock,
        size: Bytes,
        call: impl FnOnce(&mut dyn Adapter) -> T,
    ) -> T {
        let copying = Duration::from_nanos(PAYLOAD_RATE.time_to_send(size).nanos().unsigned_abs());
        let ours = match self.reporter.site.scenario.clock {
            ClockKind::Wall => self.adapter.overhead() + copying,
            // Work takes no time there, so any that passes is a wait for the stack.
            ClockKind::Virtual => Duration::ZERO,
        };
        self.jobs.handover().call(clock.now() + clock.plan_span(ours));
        let result = call(self.adapter);
        self.jobs.handover().returned(clock.now());
        result
    }

    fn report_wait(&self, clock: &Clock, since: WallTime, cause: DelayCause) {
        let wait = Stretch::wholly_lost(clock.plan_time(since), clock.now());
        self.report(wait.report(clock, self.reporter.site.node, cause));
    }

    fn report(&self, event: Option<Event>) {
        event.into_iter().for_each(|event| self.reporter.pass_on(Ok(event)));
    }
}
