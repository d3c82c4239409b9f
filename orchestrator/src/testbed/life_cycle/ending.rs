//! How a run ends: in the same good order, whatever the reason.

use actix::prelude::*;
use lightlag_clock::VirtualClock;
use lightlag_event::{Event, Happening, Stop};
use lightlag_node_agent::clock::virtual_time::{self, Invitation};
use lightlag_plan::{HostError, PlanTime, Problem};
use tokio::sync::oneshot;

use super::LifeCycle;
use crate::engine::Engine;
use crate::results::Recorder;
use crate::testbed::collector::Close;
use crate::testbed::supervisor::{Shutdown, Supervisor};
use crate::testbed::{Halt, timekeeping};

/// A reason to end the run.
#[derive(Message)]
#[rtype(result = "()")]
pub enum End {
    Finished,
    Interrupted,
    Failed(HostError),
}

/// A run whose nodes are gone and whose last event is recorded.
pub struct Conclusion {
    pub recorder: Recorder,
    pub failure: Option<HostError>,
}

impl Handler<End> for LifeCycle {
    type Result = ();

    fn handle(&mut self, end: End, ctx: &mut Context<Self>) {
        // What the clock refused comes before whatever failed because of that.
        let fault = virtual_time::with(VirtualClock::take_fault).flatten();
        let end = match (end, fault) {
            (End::Finished | End::Failed(_), Some(fault)) => {
                End::Failed(timekeeping::explain(&fault, &self.shared.scenario))
            }
            (end, _) => end,
        };
        let stop = match end {
            End::Finished => Stop::Finished,
            End::Interrupted => Stop::Interrupted,
            End::Failed(failure) => {
                self.failure.get_or_insert(failure);
                Stop::Failed
            }
        };
        let Some(engine) = self.engine.take() else { return };
        self.progress = None;
        let at = self.now();
        let ending = self.wind_down(at, stop, engine).into_actor(self);
        ctx.spawn(ending.map(move |(submitted, failure), this, ctx| {
            this.failure = this.failure.take().or(failure);
            let missed = this.shared.scenario.bundle_count().saturating_sub(submitted);
            if stop == Stop::Finished && missed > 0 {
                let cause = format!(
                    "the nodes fell so far behind that {missed} bundles were never created"
                );
                let remedy = "lower time_scale or the traffic";
                this.failure.get_or_insert(HostError(Problem::new(cause).remedy(remedy)));
            }
            this.conclude(at, stop, ctx);
        }));
    }
}

impl LifeCycle {
    /// Stops the nodes and the links. Yields how many submissions were made, and the engine's failure.
    fn wind_down(
        &self,
        at: PlanTime,
        stop: Stop,
        engine: Engine,
    ) -> impl Future<Output = (u64, Option<HostError>)> + use<> {
        self.traffic.do_send(Halt(at));
        let shut_down = |supervisor: &Addr<Supervisor>| {
            let (done, answer) = oneshot::channel();
            supervisor.do_send(Shutdown { at, is_interrupted: stop == Stop::Interrupted, done });
            answer
        };
        let answers: Vec<_> = self.supervisors.values().map(shut_down).collect();
        let (scheduler, events) = (self.scheduler.clone(), self.shared.events.clone());
        // At once, so that the load of nodes ending is not counted as the links' lateness.
        let invitation = Invitation::from_here();
        let stopping = tokio::task::spawn_blocking(|| {
            let (_following, _hold) = (invitation.accept("ending"), virtual_time::hold());
            engine.stop()
        });
        virtual_time::with(VirtualClock::end);
        async move {
            let _ = scheduler.send(Halt(at)).await;
            let mut submitted = 0;
            for answer in answers {
                submitted += answer.await.unwrap_or(0);
            }
            let Ok((mut samples, failure)) = stopping.await else {
                return (submitted, Some(HostError(Problem::new("the link engine failed"))));
            };
            samples.iter_mut().for_each(|sample| sample.at = at);
            events.report(samples).await;
            (submitted, failure)
        }
    }

    /// Records the last event, and hands the recorder back.
    fn conclude(&mut self, at: PlanTime, stop: Stop, ctx: &mut Context<Self>) {
        if stop == Stop::Interrupted {
            // A batch system signals every process of a job, so the nodes may have died of that.
            self.failure = None;
        }
        let detail = self.failure.as_ref().and_then(|failure| failure.0.cause.lines().next());
        let reason = if detail.is_some() { Stop::Failed } else { stop };
        let last = Event::new(at, Happening::RunEnded { reason, detail: detail.map(Box::from) });
        let (events, collector) = (self.shared.events.clone(), self.collector.clone());
        let usage = self.timekeeper.take().map(|keeper| {
            let usage = timekeeping::account(keeper.finish(), self.began.elapsed());
            Event::new(at, Happening::ClockUsed(Box::new(usage)))
        });
        let closing = async move {
            events.report(usage.into_iter().chain([last]).collect()).await;
            collector.send(Close).await.ok().flatten()
        };
        ctx.spawn(closing.into_actor(self).map(|recorder, this, _| {
            if let Some((conclusion, recorder)) = this.conclusion.take().zip(recorder) {
                let _ = conclusion.send(Conclusion { recorder, failure: this.failure.take() });
            }
        }));
    }
}
