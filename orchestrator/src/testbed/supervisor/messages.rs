//! What a supervisor is told, by its node and by the rest of the run.

use std::time::Duration;

use actix::prelude::*;
use lightlag_event::Label;
use lightlag_node_agent::clock::{host, virtual_time};
use lightlag_node_agent::protocol::{Order, Report, Whereabouts};
use lightlag_plan::{NodeId, PlanTime};
use tokio::sync::oneshot;

use super::connection::{FromAgent, HANG_TIMEOUT};
use super::{State, Supervisor};
use crate::testbed::life_cycle::NodeUpdate;
use crate::testbed::{Begin, timekeeping};

const ROUTER_GRACE: Duration = Duration::from_secs(1);

/// Bundles for the node to create, in order of time.
#[derive(Message)]
#[rtype(result = "()")]
pub struct Submit(pub Vec<(PlanTime, Label)>);

#[derive(Message)]
#[rtype(result = "()")]
pub struct Cut {
    pub neighbour: NodeId,
    pub cut: bool,
}

/// Answered with `None` while the node is down.
#[derive(Message)]
#[rtype(result = "Option<Whereabouts>")]
pub struct Locate;

/// The run ended `at`. Once the node is gone, `done` gets the count of its submissions.
#[derive(Message)]
#[rtype(result = "()")]
pub struct Shutdown {
    pub at: PlanTime,
    pub is_interrupted: bool,
    pub done: oneshot::Sender<u64>,
}

impl Handler<FromAgent> for Supervisor {
    type Result = ();

    fn handle(&mut self, message: FromAgent, ctx: &mut Context<Self>) {
        let FromAgent::Report(report) = message else { return self.closed(ctx) };
        match report {
            Report::Isolated(whereabouts) => {
                virtual_time::with(|clock| {
                    let sharing = timekeeping::sharing(&self.shared.scenario, self.node());
                    clock.watch(self.index, whereabouts.pid, sharing);
                });
                (self.whereabouts, self.unseen) = (Some(whereabouts), None);
            }
            Report::Ready(needs) if self.state == State::Starting => match self.clock {
                Some(clock) => self.begin_life(clock, ctx),
                None => {
                    self.set_timer(None, ctx);
                    self.life_cycle.do_send(NodeUpdate::Ready(needs));
                }
            },
            Report::CommandsOver if self.lives.life().end == self.shared.scenario.window.end => {
                self.life_cycle.do_send(NodeUpdate::CommandsOver(self.node().id));
            }
            Report::Stopped { submitted } => {
                self.submitted += submitted;
                self.state = State::Leaving;
            }
            Report::Failed(cause) => drop(self.cause.get_or_insert(cause)),
            Report::Ready(_) | Report::CommandsOver | Report::Events(_) => {}
        }
    }
}

impl Handler<Begin> for Supervisor {
    type Result = ();

    fn handle(&mut self, Begin(clock): Begin, ctx: &mut Context<Self>) {
        self.clock = Some(clock);
        if self.state == State::Starting {
            self.begin_life(clock, ctx);
        }
    }
}

impl Handler<Submit> for Supervisor {
    type Result = ();

    fn handle(&mut self, Submit(submissions): Submit, ctx: &mut Context<Self>) {
        self.lives.hold(submissions);
        let events = self.missed();
        let order =
            (self.state == State::Running).then(|| Order::Submit(self.lives.take_current()));
        self.pass_on(events, order.into_iter().collect(), ctx);
    }
}

impl Handler<Cut> for Supervisor {
    type Result = ();

    fn handle(&mut self, Cut { neighbour, cut }: Cut, ctx: &mut Context<Self>) {
        let changed = if cut { self.cut.insert(neighbour) } else { self.cut.remove(&neighbour) };
        if changed && self.state == State::Running {
            self.pass_on(Vec::new(), vec![Order::Cut { neighbour, cut }], ctx);
        }
    }
}

impl Handler<Locate> for Supervisor {
    type Result = Option<Whereabouts>;

    fn handle(&mut self, _: Locate, _: &mut Context<Self>) -> Self::Result {
        self.whereabouts
    }
}

impl Handler<Shutdown> for Supervisor {
    type Result = ();

    fn handle(&mut self, shutdown: Shutdown, ctx: &mut Context<Self>) {
        // An agent cannot stop while it waits for its outside router, and Ctrl-C should not wait too.
        let is_hurried = shutdown.is_interrupted && self.node().router.command().is_some();
        let timeout = if is_hurried { ROUTER_GRACE } else { HANG_TIMEOUT };
        self.shutdown = Some(shutdown);
        match self.state {
            State::Starting => {
                self.lives.stay_down();
                (self.state, self.connection) = (State::Leaving, None);
            }
            State::Running => {
                self.kill_after(host::delay(timeout), "it did not stop when told to", ctx);
                self.pass_on(Vec::new(), vec![Order::Stop], ctx);
            }
            State::Leaving => {}
            State::Down => {
                self.set_timer(None, ctx);
                self.account_while_down(Vec::new(), ctx);
            }
        }
    }
}
