//! The state of nodes, links and the emulator: all that is not about one bundle.

mod transfers;

use std::collections::BTreeMap;

use lightlag_event::{ClockUsage, Event, Fidelity, Happening, RoutingEffort, SessionFailure, Stop};
use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Rate, Span, Window};

use crate::commands::Commands;
use crate::network::{Network, NodeIndex};
use crate::testbed::Delays;
use crate::usage::Usage;
use crate::{LinkState, NodeState};

/// The points that the links' usage may have between them.
const USAGE_POINTS: usize = 1 << 21;

/// What a process on a busy host may take to react, in wall seconds.
const REACTION_S: f64 = 0.05;

/// What bundles are judged against: the scenario, and what has happened so far.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub network: &'a Network,
    pub gauges: &'a Gauges,
}

#[derive(Clone, Copy, Debug)]
pub struct Downtime {
    pub node: NodeIndex,
    pub window: Window,
}

#[derive(Clone, Copy, Debug)]
pub struct Cut {
    pub between: [NodeId; 2],
    pub window: Window,
}

pub struct Gauges {
    pub now: PlanTime,
    pub real_time: bool,
    pub ended: Option<(Stop, Option<Box<str>>)>,
    /// The packets that each node's socket dropped, for the nodes whose did.
    pub overflows: BTreeMap<NodeId, u64>,
    /// For the links that a slow node left idle: for how long, and how long they were busy.
    pub starved: BTreeMap<[NodeId; 2], [Span; 2]>,
    /// The longest that a foreign stack waited to hear of a link, and its node.
    pub told_late: Option<(Span, NodeId)>,
    pub delays: Delays,
    pub nodes: Vec<NodeState>,
    pub usage: Vec<Usage>,
    /// For each link: why its last session failed, unless one has worked since.
    pub sessions: Vec<Option<SessionFailure>>,
    /// For each link, when its receiver first refused custody.
    pub refused_custody: Vec<PlanTime>,
    /// For each node: from the first to the last time that it discarded a bundle for want of room.
    pub full: Vec<Option<Window>>,
    /// For each node, when its stack last took a payload.
    pub last_handover: Vec<PlanTime>,
    /// For each link, the contact of its last transfer and when the link closed after it.
    carrier: Vec<Option<(Contact, PlanTime)>>,
    pub downtimes: Vec<Downtime>,
    pub cuts: Vec<Cut>,
    pub commands: Commands,
    links: Vec<LinkState>,
    pub clock: Option<ClockUsage>,
    engine: Option<Fidelity>,
    /// Each node's last report, which starts from zero when the node does.
    reported_effort: Vec<RoutingEffort>,
}

impl Gauges {
    pub fn new(network: &Network) -> Self {
        let scenario = &network.scenario;
        let limit = (USAGE_POINTS / scenario.links.len().max(1)).max(1024);
        Self {
            now: scenario.window.start,
            real_time: false,
            ended: None,
            overflows: BTreeMap::new(),
            starved: BTreeMap::new(),
            told_late: None,
            clock: None,
            delays: Delays::default(),
            engine: None,
            nodes: scenario.nodes.iter().map(|node| NodeState::new(node.id)).collect(),
            usage: vec![Usage::new(scenario.window.start, limit); scenario.links.len()],
            sessions: vec![None; scenario.links.len()],
            refused_custody: vec![PlanTime::NEVER; scenario.links.len()],
            full: vec![None; scenario.nodes.len()],
            last_handover: vec![PlanTime::from_nanos(i64::MIN); scenario.nodes.len()],
            carrier: vec![None; scenario.links.len()],
            downtimes: Vec::new(),
            cuts: Vec::new(),
            commands: Commands::default(),
            links: scenario.links.iter().map(|link| LinkState::new(link.from, link.to)).collect(),
            reported_effort: vec![RoutingEffort::default(); scenario.nodes.len()],
        }
    }

    /// Takes any event that names no bundle.
    pub fn record(&mut self, network: &Network, event: &Event) -> Option<()> {
        match &event.what {
            &Happening::LinkUp { from, to } => {
                self.links[network.link_between(from, to)?].up = true
            }
            &Happening::LinkDown { from, to } => {
                self.links[network.link_between(from, to)?].up = false;
            }
            &Happening::LinkCut { between } => self.cut(network, between, true, event.at),
            &Happening::LinkRestored { between } => self.cut(network, between, false, event.at),
            &Happening::NodeDown { node, .. } => self.node_down(network.index(node)?, event.at),
            &Happening::NodeUp { node } => self.node_up(network.index(node)?, event.at),
            Happening::LinkSample { from, to, counters } => {
                let link = network.link_between(*from, *to)?;
                let rate = network.actual.between(*from, *to, event.at).next().map(|it| it.rate);
                self.usage[link].sample(event.at, rate, &self.links[link].counters, counters);
                self.links[link].counters.clone_from(counters);
            }
            &Happening::SessionFailed { node, to, reason } => {
                self.sessions[network.link_between(node, to)?] = Some(reason);
            }
            &Happening::NodeSample { node, stored_bundles, stored_bytes, routing } => {
                let node = network.index(node)? as usize;
                self.add_effort(node, routing);
                if self.nodes[node].up {
                    self.nodes[node].stored_bundles = stored_bundles;
                    self.nodes[node].stored_bytes = stored_bytes;
                }
            }
            Happening::FidelitySample(fidelity) => self.engine = Some(**fidelity),
            Happening::ClockUsed(usage) => self.clock = Some((**usage).clone()),
            &Happening::SocketOverflow { node, packets } => {
                let total = self.overflows.entry(node).or_default();
                *total = total.saturating_add(packets);
            }
            &Happening::LinkStarved { from, to, idle, busy } => {
                let totals = self.starved.entry([from, to]).or_default();
                *totals = [totals[0] + idle, totals[1] + busy];
            }
            Happening::TestbedDelay(delay) => self.delays.record(network, event.at, delay)?,
            &Happening::StackToldLate { node, late } => {
                self.told_late = self.told_late.max(Some((late, node)));
            }
            Happening::CommandEnded { .. } | Happening::CommandOutput(_) => {
                self.commands.note(event)
            }
            Happening::RunEnded { reason, detail } => self.ended = Some((*reason, detail.clone())),
            _ => {}
        }
        Some(())
    }

    /// A node discarded a bundle because its store was full.
    pub fn was_full(&mut self, node: NodeIndex, at: PlanTime) {
        let full = self.full[node as usize].get_or_insert(Window::new(at, at));
        *full = Window::new(full.start.min(at), full.end.max(at + Span::from_nanos(1)));
    }

    /// How long `node` may take to act on a bundle or a contact.
    #[inline]
    pub fn reaction(&self, network: &Network, node: NodeIndex) -> Span {
        if !self.real_time {
            return self.slack(network);
        }
        let wall = network.profile(node).reaction.as_secs_f64();
        // A bundle waits for its block to be filled, and then for all of that to cross.
        let aggregation = network.aggregation[node as usize] * 2;
        self.slack(network) + Span::from_secs_f64(wall * network.scenario.time_scale) + aggregation
    }

    /// How far a time may be off at one hop through no fault of a stack.
    pub fn slack(&self, network: &Network) -> Span {
        if !self.real_time {
            return Span::from_millis(1);
        }
        let lateness = self.engine.and_then(|fidelity| fidelity.lateness).unwrap_or_default();
        let wall_s = REACTION_S + lateness.max_ns as f64 / 1e9;
        Span::from_secs_f64(wall_s * network.scenario.time_scale)
    }

    /// The engine's audit, with the drops of the nodes' sockets counted as the emulator's.
    pub fn fidelity(&self) -> Option<Fidelity> {
        let engine = self.engine.or((!self.overflows.is_empty()).then(Fidelity::default))?;
        let drops =
            self.overflows.values().copied().fold(engine.emulator_drops, u64::saturating_add);
        Some(Fidelity { emulator_drops: drops, ..engine })
    }

    pub fn stop(&self) -> Option<Stop> {
        self.ended.as_ref().map(|(stop, _)| *stop)
    }

    pub fn was_down(&self, node: NodeIndex, at: PlanTime) -> bool {
        self.downtimes.iter().any(|down| down.node == node && down.window.contains(at))
    }

    pub fn links(&self, network: &Network) -> Vec<LinkState> {
        let at_present = |link: &LinkState| {
            let up = link.up && !link.cut;
            let contact = network.actual.between(link.from, link.to, self.now).next();
            let rate = contact.filter(|_| up).map_or(Rate::default(), |contact| contact.rate);
            LinkState { up, rate, ..link.clone() }
        };
        self.links.iter().map(at_present).collect()
    }

    pub fn routing(&self) -> RoutingEffort {
        self.nodes.iter().fold(RoutingEffort::default(), |sum, node| plus(sum, node.routing))
    }

    fn cut(&mut self, network: &Network, [a, b]: [NodeId; 2], cut: bool, at: PlanTime) {
        for link in [network.link_between(a, b), network.link_between(b, a)].into_iter().flatten() {
            self.links[link].cut = cut;
        }
        let between = [a.min(b), a.max(b)];
        let open = |it: &&mut Cut| it.between == between && it.window.end == PlanTime::NEVER;
        match (self.cuts.iter_mut().rfind(open), cut) {
            (None, true) => self.cuts.push(Cut { between, window: from_now_on(at) }),
            (Some(open), false) => open.window.end = at,
            _ => {}
        }
    }

    fn node_down(&mut self, node: NodeIndex, at: PlanTime) {
        let state = &mut self.nodes[node as usize];
        if std::mem::replace(&mut state.up, false) {
            (state.stored_bundles, state.stored_bytes) = (0, Bytes::ZERO);
            self.downtimes.push(Downtime { node, window: from_now_on(at) });
        }
    }

    fn node_up(&mut self, node: NodeIndex, at: PlanTime) {
        if !std::mem::replace(&mut self.nodes[node as usize].up, true) {
            self.reported_effort[node as usize] = RoutingEffort::default();
            if let Some(down) = self.downtimes.iter_mut().rfind(|down| down.node == node) {
                down.window.end = at;
            }
        }
    }

    fn add_effort(&mut self, node: usize, reported: RoutingEffort) {
        let before = std::mem::replace(&mut self.reported_effort[node], reported);
        let more = RoutingEffort {
            searches: reported.searches.saturating_sub(before.searches),
            entries_created: reported.entries_created.saturating_sub(before.entries_created),
        };
        self.nodes[node].routing = plus(self.nodes[node].routing, more);
    }
}

fn from_now_on(at: PlanTime) -> Window {
    Window::new(at, PlanTime::NEVER)
}

fn plus(a: RoutingEffort, b: RoutingEffort) -> RoutingEffort {
    RoutingEffort {
        searches: a.searches.saturating_add(b.searches),
        entries_created: a.entries_created.saturating_add(b.entries_created),
    }
}
