//! The actor that records links opening and closing, and takes cuts by hand.
//!
//! The engine and the agents each follow the same contacts on their own timers, so no contact edge
//! waits for a message.

use std::time::Duration;

use actix::prelude::*;
use lightlag_event::{Event, Happening};
use lightlag_node_agent::clock::{Clock, WallTime};
use lightlag_plan::timeline::{Edge, Edges};
use lightlag_plan::{NodeId, PlanTime, Window};
use lightlag_scenario::Scenario;

use super::supervisor::Cut;
use super::{Begin, Events, Halt, Supervisors, after};

/// Edges nearer together than this are recorded in one batch, each with its own time.
const SHORTEST_SLEEP: Duration = Duration::from_millis(20);

/// Cuts both directions of a link, or restores them. The answer is whether that was a change.
#[derive(Message)]
#[rtype(result = "bool")]
pub struct CutLink {
    pub between: [NodeId; 2],
    pub cut: bool,
    pub at: PlanTime,
}

pub struct Scheduler {
    edges: Edges,
    events: Events,
    supervisors: Supervisors,
}

impl Actor for Scheduler {
    type Context = Context<Self>;
}

impl Scheduler {
    pub fn new(scenario: &Scenario, events: Events, supervisors: Supervisors) -> Self {
        let edges = Edges::new(scenario.actual.contacts.iter(), scenario.window);
        Self { edges, events, supervisors }
    }

    fn follow(&mut self, clock: Clock, ctx: &mut Context<Self>) {
        let (due, collector) = (self.due(clock.now()), self.events.clone());
        ctx.wait(fut::wrap_future(async move { collector.report(due).await }));
        if let Some(next) = self.edges.next_time() {
            let due = clock.wall_time(next).max(WallTime::now().after(SHORTEST_SLEEP));
            after(ctx, due.reached(), move |this, ctx| this.follow(clock, ctx));
        }
    }

    fn due(&mut self, now: PlanTime) -> Vec<Event> {
        std::iter::from_fn(|| self.edges.advance(now)).map(event).collect()
    }
}

fn event(Edge { at, from, to, open }: Edge) -> Event {
    tracing::debug!(%from, %to, open, plan_s = at.secs_f64(), "link");
    Event::new(
        at,
        if open { Happening::LinkUp { from, to } } else { Happening::LinkDown { from, to } },
    )
}

impl Handler<Begin> for Scheduler {
    type Result = ();

    fn handle(&mut self, Begin(clock): Begin, ctx: &mut Context<Self>) {
        self.follow(clock, ctx);
    }
}

impl Handler<CutLink> for Scheduler {
    type Result = AtomicResponse<Self, bool>;

    fn handle(&mut self, order: CutLink, _: &mut Context<Self>) -> Self::Result {
        let CutLink { between: between @ [a, b], cut, at } = order;
        let mut events = self.due(at);
        let is_change = self.edges.is_cut(a, b) != cut;
        if is_change {
            let what = if cut {
                Happening::LinkCut { between }
            } else {
                Happening::LinkRestored { between }
            };
            events.push(Event::new(at, what));
            events.extend(self.edges.cut(a, b, cut, at).map(event));
            events.extend(self.edges.cut(b, a, cut, at).map(event));
        }
        let (collector, supervisors) = (self.events.clone(), self.supervisors.clone());
        AtomicResponse::new(Box::pin(fut::wrap_future(async move {
            collector.report(events).await;
            for (node, neighbour) in [(a, b), (b, a)] {
                let _ = supervisors[&node].send(Cut { neighbour, cut }).await;
            }
            is_change
        })))
    }
}

impl Handler<Halt> for Scheduler {
    type Result = AtomicResponse<Self, ()>;

    fn handle(&mut self, Halt(at): Halt, _: &mut Context<Self>) -> Self::Result {
        let (due, collector) = (self.due(at), self.events.clone());
        self.edges = Edges::new([].iter(), Window::ALWAYS);
        AtomicResponse::new(Box::pin(fut::wrap_future(async move { collector.report(due).await })))
    }
}
