//! The actor that takes a run from its nodes' start, through one epoch, to its end.

mod early_end;
mod ending;
mod epoch;
mod requests;

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use actix::prelude::*;
use lightlag_clock::Timekeeper;
use lightlag_event::Event;
use lightlag_node_agent::clock::host::{self, HostTime};
use lightlag_node_agent::clock::{Clock, virtual_time};
use lightlag_node_agent::stack::EpochNeeds;
use lightlag_plan::quantity::rough_span;
use lightlag_plan::{HostError, NodeId, PlanTime, Span};
use tokio::sync::{mpsc, oneshot};

pub use self::ending::{Conclusion, End};
use super::collector::{AskProgress, BroughtUp, Collector, EndWhenSettled};
use super::namespaces::LaunchedNode;
use super::scheduler::Scheduler;
use super::supervisor::Supervisor;
use super::traffic::Traffic;
use super::{Begin, Shared, Supervisors, after, timekeeping};
use crate::engine::Engine;
use crate::metrics::Exporter;
use crate::progress::{Progress, note};
use crate::results::Recorder;

/// From a supervisor. Each sends it at most once in a node's life, which bounds the mailbox.
#[derive(Message)]
#[rtype(result = "()")]
pub enum NodeUpdate {
    Ready(EpochNeeds),
    CommandsOver(NodeId),
}

/// What is set up before the actors start.
pub struct Prepared {
    pub shared: Shared,
    pub nodes: Vec<LaunchedNode>,
    pub engine: Engine,
    pub waiting_events: mpsc::Receiver<Vec<Event>>,
    pub began: HostTime,
    pub timekeeper: Option<Timekeeper>,
}

pub struct LifeCycle {
    shared: Rc<Shared>,
    supervisors: Supervisors,
    collector: Addr<Collector>,
    scheduler: Addr<Scheduler>,
    traffic: Addr<Traffic>,
    /// `None` once the run is ending.
    engine: Option<Engine>,
    clock: Option<Clock>,
    /// `None` on the wall clock, and once the nodes are gone.
    timekeeper: Option<Timekeeper>,
    began: HostTime,
    unready: usize,
    needs: EpochNeeds,
    /// The nodes whose commands are not over.
    busy: BTreeSet<NodeId>,
    progress: Option<Progress>,
    /// The first one. Later failures are usually its consequences.
    failure: Option<HostError>,
    conclusion: Option<oneshot::Sender<Conclusion>>,
}

impl Actor for LifeCycle {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        let Some(timekeeper) = &self.timekeeper else { return };
        ctx.spawn(timekeeper.clock().fault().into_actor(self).map(|fault, this, ctx| {
            let failure = timekeeping::explain(&fault, &this.shared.scenario);
            Handler::handle(this, End::Failed(failure), ctx);
        }));
    }
}

impl LifeCycle {
    pub fn launch(
        Prepared { shared, nodes, engine, waiting_events, began, timekeeper }: Prepared,
        exporter: Option<Arc<Exporter>>,
        recorder: Recorder,
        conclusion: oneshot::Sender<Conclusion>,
    ) -> Addr<Self> {
        let shared = Rc::new(shared);
        Self::create(|ctx| {
            let scenario = &shared.scenario;
            let spawn = |(index, node)| {
                let supervisor = Supervisor::spawn(Rc::clone(&shared), index, node, ctx.address());
                (scenario.nodes[index].id, supervisor)
            };
            let supervisors: Supervisors =
                Rc::new(nodes.into_iter().enumerate().map(spawn).collect());
            Self {
                collector: Collector::spawn(
                    recorder,
                    exporter,
                    waiting_events,
                    ctx.address().recipient(),
                ),
                scheduler: Scheduler::new(scenario, shared.events.clone(), supervisors.clone())
                    .start(),
                traffic: Traffic::new(scenario.clone(), supervisors.clone()).start(),
                unready: supervisors.len(),
                busy: scenario.commands.iter().map(|command| command.node).collect(),
                supervisors,
                shared,
                engine: Some(engine),
                clock: None,
                timekeeper,
                began,
                needs: EpochNeeds::default(),
                progress: None,
                failure: None,
                conclusion: Some(conclusion),
            }
        })
    }

    /// The plan's time, which stands still before the epoch and after the run's end.
    fn now(&self) -> PlanTime {
        let run = self.shared.scenario.window;
        self.clock.map_or(run.start, |clock| clock.now().min(run.end).max(run.start))
    }

    fn begin(&mut self, ctx: &mut Context<Self>) -> Result<(), HostError> {
        let Some(engine) = &mut self.engine else { return Ok(()) };
        let _hold = virtual_time::hold();
        let (scenario, took) = (&self.shared.scenario, self.began.elapsed());
        // On a virtual clock, the stacks' phases are then the seed's alone to choose.
        let whole_second = self.timekeeper.is_some();
        let needs = epoch::combine(self.needs, EpochNeeds { lead: engine.lead(), whole_second });
        let clock = epoch::choose(scenario, needs);
        engine.start(clock, &self.shared.events.0)?;
        let failure = fut::wrap_future::<_, Self>(engine.failure());
        ctx.spawn(failure.map(|failure, _, ctx| ctx.notify(End::Failed(failure))));
        self.clock = Some(clock);
        self.supervisors.values().for_each(|supervisor| supervisor.do_send(Begin(clock)));
        self.traffic.do_send(Begin(clock));
        self.scheduler.do_send(Begin(clock));
        self.collector.do_send(BroughtUp(took));

        note(format_args!(
            "{} nodes up in {:.2} s; running for {}{} of {} time",
            scenario.nodes.len(),
            took.as_secs_f64(),
            if scenario.open_ended { "at most " } else { "" },
            rough_span(Span::from_secs_f64(scenario.wall_time().as_secs_f64())),
            scenario.clock.name(),
        ));
        self.progress = Some(Progress::new(scenario.window));
        let end = clock.wall_time(scenario.window.end);
        after(ctx, end.reached(), |_, ctx| ctx.notify(End::Finished));
        self.show_progress(ctx);
        self.allow_early_end(ctx);
        Ok(())
    }

    fn show_progress(&mut self, ctx: &mut Context<Self>) {
        ctx.spawn(self.collector.send(AskProgress).into_actor(self).map(|counts, this, ctx| {
            // A slow terminal must not make this thread miss a deadline.
            let (_hold, now) = (virtual_time::hold(), this.now());
            if let (Ok(Some(counts)), Some(progress)) = (counts, &mut this.progress) {
                progress.update(lightlag_ledger::Progress { now, ..counts });
                after(ctx, host::delay(progress.period()), Self::show_progress);
            }
        }));
    }

    fn allow_early_end(&self, ctx: &mut Context<Self>) {
        let earliest = early_end::earliest(&self.shared.scenario).filter(|_| self.busy.is_empty());
        if let Some((clock, earliest)) = self.clock.zip(earliest) {
            after(ctx, clock.wall_time(earliest).reached(), |this, _| {
                this.collector.do_send(EndWhenSettled(this.shared.scenario.bundle_count()));
            });
        }
    }
}

impl Handler<NodeUpdate> for LifeCycle {
    type Result = ();

    fn handle(&mut self, update: NodeUpdate, ctx: &mut Context<Self>) {
        match update {
            NodeUpdate::CommandsOver(node) => {
                self.busy.remove(&node);
                self.allow_early_end(ctx);
            }
            NodeUpdate::Ready(needs) => {
                self.needs = epoch::combine(self.needs, needs);
                self.unready -= 1;
                if self.unready == 0
                    && let Err(failure) = self.begin(ctx)
                {
                    ctx.notify(End::Failed(failure));
                }
            }
        }
    }
}
