//! Switches each direction on and off, by the schedule and by hand.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use lightlag_node_agent::clock::{Clock, WallTime};
use lightlag_plan::timeline::Cursor;
use lightlag_plan::{Contact, HostError, OrCannot, PlanTime, Span};

use super::Links;
use super::network::{Direction, Network};
use super::priority::Priority;
use super::thread::{FirstFailure, Thread, lock};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    Closed,
    /// The contact is about to open: the engine readies whatever is too slow to switch on time.
    Opening(Contact),
    Open(Contact),
    /// By hand.
    Cut,
}

/// Each direction's state at the run's start, if contacts are `Opening` for `warning` of wall time.
pub fn first_states(network: &Network, warning: Duration) -> Vec<State> {
    let start = network.scenario.window.start;
    let warning = Span::from_secs_f64(warning.as_secs_f64() * network.scenario.time_scale);
    let first = |way: &Direction| scheduled(&mut way.schedule.clone(), start, start, warning).0;
    network.directions.iter().map(first).collect()
}

/// A direction's state at `now`, and when that ends. It is `Opening` for `warning` before a contact.
///
/// Before the run's `start`, a contact that is open at the start is open already.
fn scheduled(
    schedule: &mut Cursor,
    start: PlanTime,
    now: PlanTime,
    warning: Span,
) -> (State, PlanTime) {
    match schedule.at(now.max(start)) {
        None => (State::Closed, PlanTime::NEVER),
        Some(it) if it.window.start <= now.max(start) => (State::Open(it), it.window.end),
        Some(it) if it.window.start - warning <= now => (State::Opening(it), it.window.start),
        Some(it) => (State::Closed, it.window.start - warning),
    }
}

struct Switch {
    scheduled: State,
    is_cut: bool,
}

impl Switch {
    fn state(&self) -> State {
        if self.is_cut { State::Cut } else { self.scheduled }
    }
}

pub struct Switchboard {
    links: Arc<dyn Links>,
    switches: Vec<Mutex<Switch>>,
}

impl Switchboard {
    pub fn new(links: &Arc<dyn Links>, states: Vec<State>) -> Self {
        let switch = |scheduled| Mutex::new(Switch { scheduled, is_cut: false });
        Self { links: Arc::clone(links), switches: states.into_iter().map(switch).collect() }
    }

    pub fn set_cut(&self, direction: usize, is_cut: bool) -> io::Result<()> {
        self.update(direction, Duration::ZERO, |switch| switch.is_cut = is_cut)
    }

    /// A thread that falls behind goes straight to the present state, so it never lags for good.
    pub fn follow(
        self: &Arc<Self>,
        network: &Network,
        warning: Duration,
        clock: Clock,
        failure: &FirstFailure,
    ) -> Result<Thread, HostError> {
        let (board, warning) = (Arc::clone(self), clock.plan_span(warning));
        let mut schedules: Vec<_> =
            network.directions.iter().map(|way| way.schedule.clone()).collect();
        Thread::sleeper("link-switch", failure, move |mut sleep| {
            let mut priority = Priority::claim();
            let began = WallTime::now();
            let mut agenda: BinaryHeap<_> =
                (0..board.switches.len()).map(|direction| Reverse((began, direction))).collect();
            while let Some(Reverse((due, direction))) = agenda.pop() {
                if !sleep.wait(due) {
                    break;
                }
                let now = WallTime::now().max(due);
                let late = now.since(due);
                let (state, until) = scheduled(
                    &mut schedules[direction],
                    clock.start,
                    clock.plan_time(now),
                    warning,
                );
                let switched = board.update(direction, late, |switch| switch.scheduled = state);
                switched.or_cannot("switch a link")?;
                if until != PlanTime::NEVER {
                    agenda.push(Reverse((clock.wall_time(until), direction)));
                }
                priority.review(now);
            }
            Ok(())
        })
    }

    fn update(
        &self,
        direction: usize,
        late: Duration,
        change: impl FnOnce(&mut Switch),
    ) -> io::Result<()> {
        let mut switch = lock(&self.switches[direction]);
        let before = switch.state();
        change(&mut switch);
        if switch.state() == before {
            return Ok(());
        }
        self.links.switch(direction, switch.state(), late)
    }
}
