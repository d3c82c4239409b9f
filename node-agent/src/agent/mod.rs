//! The agent: it drives a node's stack, runs its commands and reports what happens.
//!
//! It wakes only when something is due, so a thousand idle nodes cost no processor time.

mod commands;
mod control_socket;

use std::collections::VecDeque;
use std::io;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::Duration;

use lightlag_event::{DelayCause, Event, Label};
use lightlag_plan::timeline::{Edge, Edges};
use lightlag_plan::{NodeId, PlanTime, Window};
use lightlag_scenario::Scenario;

use self::commands::Commands;
pub use self::control_socket::ControlSocket;
use crate::clock::{Clock, Timer, WallTime};
use crate::delay::{Meter, Stretch};
use crate::folders::Folders;
use crate::protocol::{Batch, Order, Report};
use crate::stack::{self, Site, Stack, StackError};

/// An event waits no longer than this for others to travel with.
const BATCH_WAIT: Duration = Duration::from_millis(10);
/// In a large network it waits longer, as each batch also wakes the one orchestrator.
const BATCH_WAIT_PER_NODE: Duration = Duration::from_micros(100);
const BATCH_EVENTS: usize = 1024;
/// An agent that rests no longer than this between turns is not keeping up.
const REST: Duration = Duration::from_micros(20);
/// A burst is handed over in parts, so that the stack can serve its links in between.
const SUBMISSIONS_PER_TURN: usize = 256;
/// With this many submissions waiting, the agent takes no more orders.
const SUBMISSION_BACKLOG: usize = 1 << 20;

impl From<StackError> for io::Error {
    fn from(error: StackError) -> Self {
        Self::other(error)
    }
}

/// Runs the node until its life ends or it is told to stop.
pub fn run(site: Site, folders: &Folders, control: &mut ControlSocket) -> io::Result<()> {
    let scenario = Arc::clone(&site.scenario);
    let node = scenario.node(site.node).ok_or(io::ErrorKind::NotFound)?;
    let _span = tracing::error_span!("node", node = node.name).entered();
    if control.wait_for_order()? != Order::Start {
        return control.report(&Report::Stopped { submitted: 0 });
    }
    let profile = node.stack.profile();
    let mut stack = stack::start(profile.kind, site)?;
    tracing::info!(stack = node.stack.name(), "ready");
    control.report(&Report::Ready(stack.epoch_needs()))?;
    let Order::Begin { clock, life } = control.wait_for_order()? else {
        return control.report(&Report::Stopped { submitted: 0 });
    };
    stack.begin(clock)?;
    let contacts = scenario.actual.contacts.iter().filter(|each| each.from == node.id);
    let mut agent = Agent {
        commands: Commands::new(&scenario, node, folders, clock, life),
        scenario: &scenario,
        node: node.id,
        stack,
        links: Edges::new(contacts, life),
        control,
        clock,
        life,
        next_turn: Some(PlanTime::from_nanos(i64::MIN)),
        submissions: VecDeque::new(),
        submitted: 0,
        events: Vec::new(),
        next_batch: WallTime::now(),
        // A foreign stack takes its own time to restart.
        due: if profile.is_builtin() { life.start } else { life.start.max(clock.now()) },
        counts_work: !(profile.is_builtin() && node.router.abilities().outside_program),
        stalls: Meter::default(),
    };
    let outcome = agent.serve().and_then(|()| agent.finish());
    // What happened before a failure helps to explain it.
    agent.send_events()?;
    outcome?;
    agent.control.report(&Report::Stopped { submitted: agent.submitted })
}

struct Agent<'a> {
    scenario: &'a Scenario,
    node: NodeId,
    stack: Box<dyn Stack>,
    /// The agent follows its own links, so that the news of a contact is never late.
    links: Edges,
    control: &'a mut ControlSocket,
    commands: Commands<'a>,
    clock: Clock,
    /// It ends with the run, with a fault, or when the order to stop comes.
    life: Window,
    next_turn: Option<PlanTime>,
    submissions: VecDeque<(PlanTime, Label)>,
    submitted: u64,
    events: Vec<Event>,
    /// The earliest instant at which a batch that is not full may leave.
    next_batch: WallTime,
    /// When the present turn should have begun.
    due: PlanTime,
    /// False if a turn's time goes to the user's router, and so is not the testbed's.
    counts_work: bool,
    stalls: Meter,
}

impl Agent<'_> {
    fn serve(&mut self) -> io::Result<()> {
        let mut timer = Timer::new()?;
        loop {
            self.follow_orders()?;
            let now = self.clock.now();
            if now >= self.life.end {
                self.note_stall(self.life.end);
                return Ok(());
            }
            while let Some(edge) = self.links.advance(now) {
                self.tell_stack(edge)?;
            }
            self.submit_due(now)?;
            self.commands.start_due(now)?;
            if self.next_turn.is_some_and(|at| at <= self.clock.now()) {
                self.next_turn = self.stack.turn(&mut self.events)?;
            }
            if self.events.len() >= BATCH_EVENTS || WallTime::now() >= self.next_batch {
                self.send_events()?;
            }
            self.note_stall(if self.counts_work { self.clock.now() } else { now });
            self.sleep(&mut timer)?;
        }
    }

    /// The node was behind from when its turn was due until `until`.
    fn note_stall(&mut self, until: PlanTime) {
        let stall = Stretch::wholly_lost(self.due.min(until), until);
        let over = self.stalls.add(stall, self.clock.plan_span(REST));
        self.report_stall(over);
    }

    fn report_stall(&mut self, stall: Option<Stretch>) {
        let report = |stall: Stretch| stall.report(&self.clock, self.node, DelayCause::Stalled);
        self.events.extend(stall.and_then(report));
    }

    fn follow_orders(&mut self) -> io::Result<()> {
        while let Some(order) = self.control.order()? {
            match order {
                Order::Submit(labels) => {
                    let timed = |label| Some((self.scenario.submission(label)?.at, label));
                    let first = self.submissions.len();
                    self.submissions.extend(labels.into_iter().filter_map(timed));
                    // An orchestrator that is behind sends them after their time.
                    self.due =
                        self.submissions.get(first).map_or(self.due, |it| it.0.min(self.due));
                }
                Order::Cut { neighbour, cut } => {
                    let change = self.links.cut(self.node, neighbour, cut, self.clock.now());
                    change.into_iter().try_for_each(|edge| self.tell_stack(edge))?;
                }
                Order::Stop => {
                    self.life.end = self.clock.now().max(self.life.start).min(self.life.end)
                }
                Order::Start | Order::Begin { .. } => {}
            }
        }
        Ok(())
    }

    fn tell_stack(&mut self, edge: Edge) -> io::Result<()> {
        tracing::debug!(?edge, "link changes");
        self.next_turn = Some(self.clock.now());
        Ok(self.stack.link_changed(edge.to, edge.open)?)
    }

    /// Says whether any submission was due.
    fn submit_due(&mut self, now: PlanTime) -> io::Result<bool> {
        let before = self.submitted;
        for _ in 0..SUBMISSIONS_PER_TURN {
            let Some((_, label)) = self.submissions.pop_front_if(|(at, _)| *at <= now) else {
                break;
            };
            self.stack.send(label, &mut self.events)?;
            self.submitted += 1;
            self.next_turn = Some(now);
        }
        Ok(self.submitted > before)
    }

    fn sleep(&mut self, timer: &mut Timer) -> io::Result<()> {
        let submission = self.submissions.front().map(|(at, _)| *at);
        let deadlines =
            [self.next_turn, submission, self.links.next_time(), self.commands.next_time()];
        let deadline = deadlines.into_iter().flatten().fold(self.life.end, PlanTime::min);
        let mut until = self.clock.wall_time(deadline);
        if !self.events.is_empty() {
            until = until.min(self.next_batch);
        }
        let control = (self.submissions.len() < SUBMISSION_BACKLOG).then(|| self.control.as_fd());
        let stack = self.stack.wake();
        let sources = control.into_iter().chain(stack).chain(self.commands.wakes());
        let slept = self.clock.now();
        let mut readable = timer.wait(until, sources)?.into_iter();
        self.due = deadline.max(slept).min(self.clock.now());
        let has_orders = control.is_some() && readable.next() == Some(true);
        if stack.is_some() && readable.next() == Some(true) {
            self.next_turn = Some(self.clock.now());
        }
        if has_orders {
            self.control.listen()?;
        }
        if readable.any(|ended| ended) {
            self.commands.reap(self.clock.now(), &mut self.events);
            if self.commands.are_over() {
                self.send_events()?;
                self.control.report(&Report::CommandsOver)?;
            }
        }
        Ok(())
    }

    /// Hands over what was due within the node's life, however late, so that it is accounted for.
    fn finish(&mut self) -> io::Result<()> {
        while self.control.listen()? {
            self.follow_orders()?;
        }
        while self.submit_due(self.life.end)? {
            self.send_events()?;
        }
        self.stack.turn(&mut self.events)?;
        self.stack.stop(&mut self.events);
        let last = self.stalls.finish();
        self.report_stall(last);
        self.commands.abandon(self.life.end, &mut self.events);
        Ok(())
    }

    fn send_events(&mut self) -> io::Result<()> {
        if self.events.is_empty() {
            return Ok(());
        }
        // The last turn comes a moment after the end, when by the record the node is down.
        let end = self.life.end;
        let events = self.events.drain(..).map(|event| Event::new(event.at.min(end), event.what));
        self.control.report(&Report::Events(Batch::pack(events)?))?;
        let wait = BATCH_WAIT.max(BATCH_WAIT_PER_NODE * self.scenario.nodes.len() as u32);
        self.next_batch = WallTime::now().after(wait);
        Ok(())
    }
}
