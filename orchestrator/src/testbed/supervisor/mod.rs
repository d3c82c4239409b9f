//! The actor that looks after one node: it starts it, restarts it after a fault, and notices its death.

mod connection;
mod crash_report;
mod lives;
mod messages;

use std::collections::BTreeSet;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::rc::Rc;
use std::time::Duration;

use actix::prelude::*;
use lightlag_clock::Hold;
use lightlag_event::{Event, Happening, Outage};
use lightlag_node_agent::clock::{Clock, WallTime, host, virtual_time};
use lightlag_node_agent::protocol::{Order, Whereabouts};
use lightlag_plan::{HostError, NodeId, PlanTime};
use lightlag_scenario::Node;

use self::connection::{Connection, HANG_TIMEOUT};
use self::crash_report::crash_report;
use self::lives::Lives;
pub use self::messages::{Cut, Locate, Shutdown, Submit};
use super::life_cycle::{End, LifeCycle};
use super::namespaces::LaunchedNode;
use super::{Shared, after, timekeeping};

/// Longer than any adapter's own timeout, whose error says more.
const START_TIMEOUT: Duration = Duration::from_secs(180);

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Starting,
    Running,
    /// The agent has said that it is done, or the node was killed before it could begin.
    Leaving,
    Down,
}

pub struct Supervisor {
    shared: Rc<Shared>,
    index: usize,
    life_cycle: Addr<LifeCycle>,
    network: OwnedFd,
    state: State,
    connection: Option<Connection>,
    whereabouts: Option<Whereabouts>,
    /// Keeps a virtual clock still until it knows where the node is.
    unseen: Option<Hold>,
    clock: Option<Clock>,
    lives: Lives,
    restarts: u32,
    submitted: u64,
    cut: BTreeSet<NodeId>,
    /// Why the node is dying.
    cause: Option<String>,
    /// The one thing that is to happen later: a restart, or a timeout.
    timer: Option<SpawnHandle>,
    shutdown: Option<Shutdown>,
}

impl Actor for Supervisor {
    type Context = Context<Self>;
}

impl Supervisor {
    /// Takes charge of the node at `index` in the scenario, and has it start its stack.
    pub fn spawn(
        shared: Rc<Shared>,
        index: usize,
        launched: LaunchedNode,
        life_cycle: Addr<LifeCycle>,
    ) -> Addr<Self> {
        let scenario = &shared.scenario;
        let lives = Lives::new(scenario.nodes[index].id, &scenario.faults, scenario.window);
        Self::create(|ctx| {
            let mut supervisor = Self {
                shared,
                index,
                life_cycle,
                network: launched.network,
                state: State::Down,
                connection: None,
                whereabouts: None,
                unseen: None,
                clock: None,
                lives,
                restarts: 0,
                submitted: 0,
                cut: BTreeSet::new(),
                cause: None,
                timer: None,
                shutdown: None,
            };
            supervisor.start_stack(Ok(launched.agent), ctx);
            supervisor
        })
    }

    fn node(&self) -> &Node {
        &self.shared.scenario.nodes[self.index]
    }

    /// The context of whatever is logged about this life of the node.
    fn span(&self) -> tracing::Span {
        tracing::error_span!("node", node = self.node().name, restarts = self.restarts)
    }

    /// The plan's time, which stands still before the epoch and after the run's end.
    fn now(&self) -> PlanTime {
        let run = self.shared.scenario.window;
        let end = self.shutdown.as_ref().map_or(run.end, |shutdown| shutdown.at);
        self.clock.map_or(run.start, |clock| clock.now().min(end).max(run.start))
    }

    fn start_stack(&mut self, agent: std::io::Result<UnixStream>, ctx: &mut Context<Self>) {
        self.span().in_scope(|| tracing::info!("starting"));
        self.state = State::Starting;
        self.unseen = virtual_time::hold();
        let (index, events) = (self.index, self.shared.events.clone());
        match agent.and_then(|it| Connection::open(it, index, events, ctx.address().recipient())) {
            Ok(connection) => {
                self.connection = Some(connection);
                self.kill_after(host::delay(START_TIMEOUT), "its stack did not become ready", ctx);
                let start = |this: &mut Self, ctx: &mut _| {
                    this.pass_on(Vec::new(), vec![Order::Start], ctx)
                };
                if virtual_time::is_followed() && self.restarts == 0 {
                    let phase = timekeeping::phase(&self.shared.scenario, self.node());
                    after(ctx, WallTime::now().after(phase).reached(), start);
                } else {
                    start(self, ctx);
                }
            }
            Err(error) => {
                self.cause = Some(format!("cannot launch it: {error}"));
                self.closed(ctx);
            }
        }
    }

    fn begin_life(&mut self, clock: Clock, ctx: &mut Context<Self>) {
        let (life, node) = (self.lives.life(), self.node().id);
        let mut events = self.missed();
        if self.restarts > 0 {
            let at = self.now().clamp(life.start, life.end);
            events.push(Event::new(at, Happening::NodeUp { node }));
        }
        let mut orders = vec![Order::Begin { clock, life }];
        orders.extend(self.cut.iter().map(|&neighbour| Order::Cut { neighbour, cut: true }));
        orders.push(Order::Submit(self.lives.take_current()));
        self.span().in_scope(|| tracing::info!("running"));
        self.state = State::Running;
        let overdue = async move {
            clock.wall_time(life.end).reached().await;
            host::delay(HANG_TIMEOUT).await;
        };
        self.kill_after(overdue, "it did not stop on time", ctx);
        self.pass_on(events, orders, ctx);
    }

    /// The bundles that were to be created while the node was down, and so never existed.
    fn missed(&mut self) -> Vec<Event> {
        let missed = self.lives.take_missed(self.now());
        self.submitted += missed.len() as u64;
        let created = |(at, label)| Event::new(at, Happening::Created { label, bundle: None });
        missed.into_iter().map(created).collect()
    }

    fn closed(&mut self, ctx: &mut Context<Self>) {
        let was = std::mem::replace(&mut self.state, State::Down);
        self.span().in_scope(|| tracing::info!(planned = was == State::Leaving, "stopped"));
        (self.connection, self.whereabouts, self.unseen) = (None, None, None);
        self.set_timer(None, ctx);
        let (node, now) = (self.node().id, self.now());
        let down = |at, reason| Event::new(at, Happening::NodeDown { node, reason });
        let mut events = Vec::new();
        if was != State::Leaving {
            events.push(down(now, Outage::Died));
            let (node, at) = (self.node(), self.clock.map(|_| now));
            let log = self.shared.folders.node_log(node);
            let problem = crash_report(&node.name, at, self.cause.as_deref(), &log);
            self.life_cycle.do_send(End::Failed(HostError(problem)));
        } else if let Some(clock) = self.clock
            && let Some(outage) = self.lives.begin_outage(now)
        {
            events.push(down(outage.start, Outage::Fault));
            if outage.end < self.shared.scenario.window.end && self.shutdown.is_none() {
                let restart = after(ctx, clock.wall_time(outage.end).reached(), Self::restart);
                self.set_timer(Some(restart), ctx);
            }
        }
        self.account_while_down(events, ctx);
    }

    fn restart(&mut self, ctx: &mut Context<Self>) {
        self.restarts += 1;
        let agent = self.shared.launcher.launch(self.node().id, self.restarts, &self.network);
        self.start_stack(agent, ctx);
    }

    /// Reports `events`, and then answers a shutdown if there is one.
    fn account_while_down(&mut self, mut events: Vec<Event>, ctx: &mut Context<Self>) {
        events.extend(self.missed());
        let (collector, submitted) = (self.shared.events.clone(), self.submitted);
        let shutdown = self.shutdown.take();
        ctx.wait(fut::wrap_future(async move {
            collector.report(events).await;
            shutdown.map(|shutdown| shutdown.done.send(submitted));
        }));
    }

    /// Takes no other message until the collector has `events` and then the agent has `orders`.
    fn pass_on(&self, events: Vec<Event>, orders: Vec<Order>, ctx: &mut Context<Self>) {
        let collector = self.shared.events.clone();
        let agent = self.connection.as_ref().map(|connection| connection.orders.clone());
        ctx.wait(fut::wrap_future(async move {
            collector.report(events).await;
            let Some(agent) = agent else { return };
            for order in orders {
                // If the agent has gone, the connection is about to report that.
                let _ = agent.send(order).await;
            }
        }));
    }

    fn kill_after(
        &mut self,
        wait: impl Future + 'static,
        cause: &'static str,
        ctx: &mut Context<Self>,
    ) {
        let timer = after(ctx, wait, move |this, _| {
            this.cause.get_or_insert_with(|| cause.to_owned());
            this.connection = None;
        });
        self.set_timer(Some(timer), ctx);
    }

    fn set_timer(&mut self, timer: Option<SpawnHandle>, ctx: &mut Context<Self>) {
        if let Some(old) = std::mem::replace(&mut self.timer, timer) {
            ctx.cancel_future(old);
        }
    }
}
