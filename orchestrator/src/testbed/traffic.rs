//! The actor that gives each node its submissions a little ahead of their time.
//!
//! The agent fires them on its own timer, so a busy orchestrator does not make bundles late.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use actix::prelude::*;
use lightlag_node_agent::clock::{Clock, WallTime};
use lightlag_scenario::{Scenario, TrafficCursor};

use super::supervisor::Submit;
use super::{Begin, Halt, Supervisors, after};

/// A submission is handed over between half of this and all of it before it is due.
const LOOKAHEAD: Duration = Duration::from_secs(1);
const BATCH: usize = 4096;

pub struct Traffic {
    scenario: Arc<Scenario>,
    cursor: TrafficCursor,
    supervisors: Supervisors,
}

impl Actor for Traffic {
    type Context = Context<Self>;
}

impl Traffic {
    pub fn new(scenario: Arc<Scenario>, supervisors: Supervisors) -> Self {
        Self { cursor: TrafficCursor::new(&scenario), scenario, supervisors }
    }

    fn hand_over(&mut self, clock: Clock, ctx: &mut Context<Self>) {
        let horizon = clock.plan_time(WallTime::now().after(LOOKAHEAD));
        let mut batches = BTreeMap::<_, Vec<_>>::new();
        for _ in 0..BATCH {
            if self.cursor.next_time().is_none_or(|at| at > horizon) {
                break;
            }
            if let Some((label, submission)) = self.cursor.next(&self.scenario) {
                batches.entry(submission.from).or_default().push((submission.at, label));
            }
        }
        let supervisors = self.supervisors.clone();
        let sending = async move {
            for (node, batch) in batches {
                // The run's count of submissions shows any that a supervisor did not take.
                let _ = supervisors[&node].send(Submit(batch)).await;
            }
        };
        ctx.wait(sending.into_actor(self).map(move |(), this, ctx| {
            if let Some(next) = this.cursor.next_time() {
                let due = clock.wall_time(next - clock.plan_span(LOOKAHEAD / 2));
                after(ctx, due.reached(), move |this, ctx| this.hand_over(clock, ctx));
            }
        }));
    }
}

impl Handler<Begin> for Traffic {
    type Result = ();

    fn handle(&mut self, Begin(clock): Begin, ctx: &mut Context<Self>) {
        self.hand_over(clock, ctx);
    }
}

impl Handler<Halt> for Traffic {
    type Result = ();

    fn handle(&mut self, _: Halt, ctx: &mut Context<Self>) {
        ctx.stop();
    }
}
