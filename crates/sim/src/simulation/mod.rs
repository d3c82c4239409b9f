//! The virtual clock, and the loop that gives each node and link its turn.

mod outages;
mod samples;
mod timers;
mod transfers;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use lightlag_event::{Event, Happening, Stop};
use lightlag_node::{Bundle, Node, NodeError, SharedPlan, StoreChange};
use lightlag_plan::PlanTime;
use lightlag_plan::timeline::Timeline;
use lightlag_routing::{Launcher, Router};
use lightlag_scenario::{Scenario, TrafficCursor};

use crate::channel::Channel;
use timers::{Timer, Timers};

/// 2026-01-01 UTC in DTN time. It is fixed, so that bundle ids are the same in every run.
const EPOCH_MS: u64 = 820_540_800_000;

/// How much one call of [`Simulation::advance`] does.
const STEPS: usize = 1024;

/// Why a scenario cannot be simulated.
#[derive(Clone, Debug, thiserror::Error)]
pub enum SimulationError {
    /// Only the built-in node can be simulated.
    #[error("node {node} runs {stack}, which cannot be put on a virtual clock")]
    ForeignStack {
        /// The node's name.
        node: String,
        /// What it runs.
        stack: &'static str,
    },
    /// A node could not be started.
    #[error(transparent)]
    Node(#[from] NodeError),
}

/// Refuses a scenario in which any node runs other software.
pub fn check(scenario: &Scenario) -> Result<(), SimulationError> {
    let foreign = scenario.nodes.iter().find(|node| node.stack.profile().is_foreign());
    foreign.map_or(Ok(()), |node| {
        let stack = node.stack.profile().title;
        Err(SimulationError::ForeignStack { node: node.name.clone(), stack })
    })
}

/// One of the scenario's nodes, across its restarts.
struct NodeState {
    /// `None` while it is down, or if it has no stack.
    node: Option<Box<Node>>,
    /// How often it has been killed.
    incarnation: u32,
    /// How many faults hold it down.
    faults: u32,
    disk: BTreeMap<u64, Bundle>,
    /// The position of its first link among the scenario's.
    first_link: usize,
}

/// One run of a scenario, which the caller advances.
pub struct Simulation<'a> {
    scenario: Arc<Scenario>,
    shared_plan: SharedPlan,
    launcher: Option<&'a dyn Launcher>,
    wrap: &'a WrapRouter<'a>,
    now: PlanTime,
    timers: Timers,
    nodes: Vec<NodeState>,
    /// One for each of the scenario's links.
    channels: Vec<Channel>,
    /// Channels to be offered bundles once all else that is due at this instant has happened.
    idle: VecDeque<usize>,
    traffic: TrafficCursor,
    faults: VecDeque<outages::Change>,
    samples: samples::Samples,
    events: Vec<Event>,
    failure: Option<NodeError>,
    ended: bool,
}

impl<'a> Simulation<'a> {
    /// `launcher` is needed only if a router is another program.
    pub fn new(
        scenario: Arc<Scenario>,
        launcher: Option<&'a dyn Launcher>,
    ) -> Result<Self, SimulationError> {
        check(&scenario)?;
        let shared_plan = SharedPlan::new(scenario.clone(), EPOCH_MS);
        let nodes = scenario.nodes.iter().map(|node| {
            let builtin =
                node.stack.profile().is_builtin().then(|| shared_plan.node(node.id, launcher));
            let first_link = scenario.links.partition_point(|link| link.from < node.id);
            let node = builtin.transpose()?.map(Box::new);
            Ok(NodeState { node, incarnation: 0, faults: 0, disk: BTreeMap::new(), first_link })
        });
        let mut simulation = Self {
            nodes: nodes.collect::<Result<_, NodeError>>()?,
            shared_plan,
            launcher,
            wrap: &|_, router| router,
            now: scenario.window.start,
            timers: Timers::new(scenario.nodes.len(), scenario.links.len()),
            channels: channels(&scenario),
            idle: VecDeque::new(),
            traffic: TrafficCursor::new(&scenario),
            faults: outages::changes(&scenario),
            samples: samples::Samples::new(&scenario),
            events: Vec::new(),
            failure: None,
            ended: false,
            scenario,
        };
        simulation.start_timers();
        Ok(simulation)
    }

    /// Puts each node's router in a wrapper, now and whenever the node restarts.
    pub fn wrapping_routers(mut self, wrap: &'a WrapRouter<'a>) -> Self {
        for (state, settings) in self.nodes.iter_mut().zip(&self.scenario.nodes) {
            state.node =
                state.node.take().map(|node| node.with_router(|it| wrap(settings.id, it)).into());
        }
        Self { wrap, ..self }
    }

    fn start_timers(&mut self) {
        for channel in 0..self.channels.len() {
            self.timers.set(Timer::Edge, channel, self.now);
        }
        for position in 0..self.nodes.len() {
            self.timers.set(Timer::Wake, position, self.now);
        }
        self.timers.set(Timer::Traffic, 0, self.traffic.next_time());
        self.timers.set(Timer::Sample, 0, self.now + self.samples.period);
        self.expect_fault();
    }

    /// Runs for a moment, and adds to `events`. False once the last, `RunEnded`, has been added.
    pub fn advance(&mut self, events: &mut Vec<Event>) -> bool {
        self.with_events(events, |simulation| {
            if !(0..STEPS).all(|_| simulation.step()) {
                if simulation.failure.is_none() {
                    simulation.now = simulation.scenario.window.end;
                }
                simulation.end(Stop::Finished);
            }
        });
        !self.ended
    }

    /// What ended the run before its time, if a router did.
    pub fn failure(&self) -> Option<&NodeError> {
        self.failure.as_ref()
    }

    /// Ends the run where it stands.
    pub fn interrupt(&mut self, events: &mut Vec<Event>) {
        self.with_events(events, |simulation| simulation.end(Stop::Interrupted));
    }

    fn with_events(&mut self, events: &mut Vec<Event>, act: impl FnOnce(&mut Self)) {
        if !self.ended {
            std::mem::swap(&mut self.events, events);
            act(self);
            std::mem::swap(&mut self.events, events);
        }
    }

    fn end(&mut self, reason: Stop) {
        self.sample();
        let detail = self.failure.as_ref().map(|failure| failure.to_string().into());
        let reason = if detail.is_some() { Stop::Failed } else { reason };
        self.emit(Happening::RunEnded { reason, detail });
        self.ended = true;
    }

    /// False when there is no more to do.
    #[inline]
    fn step(&mut self) -> bool {
        let (at, timer, index) = self.timers.earliest();
        let end = self.scenario.window.end;
        if at > self.now
            && let Some(channel) = self.idle.pop_front()
        {
            if self.now < end {
                self.serve(channel);
            }
            return self.failure.is_none();
        }
        if at > end || at == PlanTime::NEVER {
            return false;
        }
        self.now = self.now.max(at);
        match timer {
            Timer::Departure => self.end_unacknowledged(index),
            Timer::Edge => self.pass_edge(index),
            Timer::Fault => self.apply_fault(),
            Timer::Wake => self.call_node(index, Node::handle_timeout),
            Timer::Report => self.land_report(index),
            Timer::Arrival => self.land_data(index),
            Timer::Overdue => self.miss_answer(index),
            Timer::Traffic => self.submit(),
            Timer::Free => {
                self.timers.set(Timer::Free, index, None);
                self.idle.push_back(index);
            }
            Timer::Sample => {
                self.timers.set(Timer::Sample, 0, self.now + self.samples.period);
                self.sample();
            }
        }
        self.failure.is_none()
    }

    fn submit(&mut self) {
        let next = self.traffic.next(&self.scenario);
        self.timers.set(Timer::Traffic, 0, self.traffic.next_time());
        let Some((label, submission)) = next else { return };
        let source = self.scenario.index_of(submission.from);
        match source.filter(|&position| self.nodes[position].node.is_some()) {
            Some(position) => self.call_node(position, |node, now| node.submit(now, label)),
            None => self.emit(Happening::Created { label, bundle: None }),
        }
    }

    /// Calls a node, if it is running, and acts on all that comes out of it.
    #[inline]
    fn call_node(&mut self, index: usize, call: impl FnOnce(&mut Node, PlanTime)) {
        let state = &mut self.nodes[index];
        let Some(node) = &mut state.node else {
            return self.timers.set(Timer::Wake, index, None);
        };
        call(node, self.now);
        node.drain_events(&mut self.events);
        for change in node.drain_journal() {
            match change {
                StoreChange::Put(key, bundle) => state.disk.insert(key, bundle),
                StoreChange::Remove(key) => state.disk.remove(&key),
            };
        }
        while let Some(neighbour) = node.poll_ready() {
            let mut links = self.scenario.links[state.first_link..].iter();
            self.idle.extend(
                links.position(|link| link.to == neighbour).map(|it| state.first_link + it),
            );
        }
        self.timers.set(Timer::Wake, index, node.deadline());
        if let Some(failure) = node.failure() {
            self.failure.get_or_insert_with(|| failure.clone());
        }
    }

    fn emit(&mut self, what: Happening) {
        self.events.push(Event::new(self.now, what));
    }
}

fn channels(scenario: &Scenario) -> Vec<Channel> {
    let mut timelines = Timeline::of_plan(&scenario.actual);
    let position = |id| scenario.nodes.partition_point(|node| node.id < id);
    let channel = |link: &lightlag_scenario::Link| {
        let opposite = scenario.links.partition_point(|it| (it.from, it.to) < (link.to, link.from));
        let timeline = timelines.remove(&(link.from, link.to)).unwrap_or_default();
        Channel::new(
            *link,
            [position(link.from), position(link.to), opposite],
            timeline,
            scenario.seed,
        )
    };
    scenario.links.iter().map(channel).collect()
}

/// Makes a node's router from the one that the scenario gives it.
pub type WrapRouter<'a> = dyn Fn(lightlag_plan::NodeId, Box<dyn Router>) -> Box<dyn Router> + 'a;
