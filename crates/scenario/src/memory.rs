//! What a scenario needs of its host, estimated before it runs.

use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Span, Window};
use rustc_hash::FxHashMap;

use crate::{Flow, Scenario};

const ORCHESTRATOR: Bytes = Bytes(30_000_000);
/// An idle node's proportional share of memory, without its stack.
const AGENT: Bytes = Bytes(2_000_000);
/// What the ledger keeps of a bundle whose fate is settled.
const RECORD_BYTES: u64 = 250;
/// What a bundle takes beside that while it is under way, and how many commonly are at once.
const UNDER_WAY_BYTES: u64 = 450;
const UNDER_WAY_COUNT: u64 = 200_000;
/// What one contact takes in a process that holds the plan and a graph of it.
const CONTACT_BYTES: u64 = 250;

/// An estimate of the memory that a scenario takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Memory {
    /// The orchestrator and each node's processes, with the plan.
    pub processes: Bytes,
    /// Packets between nodes, with the links as full as the traffic can make them.
    pub in_flight: Bytes,
    /// Payloads that must wait at their sources, however well they are routed.
    pub waiting: Bytes,
    /// Payloads if no bundle ever left the network.
    pub stored_at_most: Bytes,
    /// The record of each bundle.
    pub records: Bytes,
    /// All that `simulate` takes, whose bundles have no payload.
    pub simulation: Bytes,
}

impl Memory {
    /// What `run` takes when bundles move as they should.
    pub fn needed(&self) -> Bytes {
        self.processes + self.in_flight + self.waiting + self.records
    }

    /// What `run` takes if every bundle stays in a store.
    pub fn at_most(&self) -> Bytes {
        self.needed() - self.waiting + self.stored_at_most.max(self.waiting)
    }
}

/// How often `contact` is open within `window`.
pub(crate) fn occurrence_count(contact: &Contact, window: Window) -> u64 {
    let Some(first) = contact.occurrence_at(window.start).filter(|it| it.window.start < window.end)
    else {
        return 0;
    };
    let rest = (window.end - first.window.start).nanos().unsigned_abs();
    contact.every.map_or(1, |every| rest.div_ceil(every.nanos().unsigned_abs().max(1)))
}

fn times(size: Bytes, count: u64) -> Bytes {
    Bytes(size.0.saturating_mul(count))
}

impl Scenario {
    /// How many bundles all flows create.
    pub fn bundle_count(&self) -> u64 {
        self.flows.iter().map(Flow::count).sum()
    }

    /// The sum of every bundle's payload.
    pub fn payload_volume(&self) -> Bytes {
        self.flows
            .iter()
            .flat_map(Flow::batches)
            .map(|(bundle, _, count)| times(bundle.size, count))
            .sum()
    }

    /// How many one-way `contacts` are open at some time during the run, counting each repetition.
    pub fn count_during_run(&self, contacts: &[Contact]) -> u64 {
        contacts.iter().map(|contact| occurrence_count(contact, self.window)).sum()
    }

    /// How long a run with real packets lasts, unless it ends early.
    pub fn wall_time(&self) -> std::time::Duration {
        let seconds = self.window.length().secs_f64() / self.time_scale;
        std::time::Duration::try_from_secs_f64(seconds).unwrap_or(std::time::Duration::MAX)
    }

    /// An estimate of the memory that running it takes.
    pub fn memory(&self) -> Memory {
        let sight = Window::new(self.window.start, self.horizon);
        let contacts = self.planned.contacts.iter().map(|it| occurrence_count(it, sight).max(1));
        let plan = times(
            Bytes(CONTACT_BYTES),
            contacts.sum::<u64>().max(self.actual.contacts.len() as u64),
        );
        let bundles = self.bundle_count();
        let records = times(Bytes(RECORD_BYTES), bundles)
            + times(Bytes(UNDER_WAY_BYTES), bundles.min(UNDER_WAY_COUNT));
        let payloads = self.payload_volume();
        let stores = self.nodes.iter().map(|node| node.storage.unwrap_or(Bytes::MAX)).sum();
        // Nothing says how much a command will send.
        let offered = if self.commands.is_empty() { payloads } else { Bytes::MAX };
        let in_flight = self.link_capacity().min(offered);
        let nodes = self.nodes.iter().map(|node| AGENT + node.stack.profile().memory).sum();
        Memory {
            // The nodes are forked from one process, and share its copy of the plan.
            processes: ORCHESTRATOR + times(plan, 2) + nodes,
            in_flight: in_flight + Bytes(in_flight.0 / 10),
            waiting: self.waiting(),
            stored_at_most: payloads.min(stores),
            records,
            simulation: ORCHESTRATOR + plan + records,
        }
    }

    /// The part of each actual contact's first occurrence that lies within the run.
    fn open_contacts(&self) -> impl Iterator<Item = (&Contact, Window)> {
        self.actual.contacts.iter().filter_map(|contact| {
            Some((contact, contact.occurrence_at(self.window.start)?.window.overlap(self.window)?))
        })
    }

    /// What can be serialised during `contact`, of which `open` is the first occurrence.
    fn volume(&self, contact: &Contact, open: Window) -> Bytes {
        let length = if contact.every.is_some() { contact.window.length() } else { open.length() };
        times(contact.rate.volume(length), occurrence_count(contact, self.window))
    }

    /// The sum over directions of rate times delay, where contacts last long enough to fill that.
    fn link_capacity(&self) -> Bytes {
        let mut directions = FxHashMap::<_, (Bytes, Bytes)>::default();
        for (contact, open) in self.open_contacts() {
            let (pipe, volume) = directions.entry((contact.from, contact.to)).or_default();
            *pipe = contact.rate.volume(contact.delay).max(*pipe);
            *volume += self.volume(contact, open);
        }
        directions.into_values().map(|(pipe, volume)| pipe.min(volume)).sum()
    }

    /// At each source the largest of: a burst, what comes before its first contact, and what no contact can take.
    fn waiting(&self) -> Bytes {
        let mut outlets = FxHashMap::<NodeId, (PlanTime, Bytes)>::default();
        for (contact, open) in self.open_contacts() {
            let (first, volume) =
                outlets.entry(contact.from).or_insert((PlanTime::NEVER, Bytes::ZERO));
            *first = open.start.min(*first);
            *volume += self.volume(contact, open);
        }
        let mut sources = FxHashMap::<NodeId, [Bytes; 3]>::default();
        for (bundle, every, count) in self.flows.iter().flat_map(Flow::batches) {
            let opens = outlets.get(&bundle.from).map_or(PlanTime::NEVER, |(first, _)| *first);
            let within = |span: Span| match u64::try_from(span.nanos()) {
                Ok(nanos) => nanos
                    .checked_div(every.nanos().unsigned_abs())
                    .map_or(count, |n| count.min(n + 1)),
                Err(_) => 0,
            };
            let alive = within(bundle.lifetime);
            let [burst, early, all] = sources.entry(bundle.from).or_default();
            *burst = times(bundle.size, within(Span::ZERO)).max(*burst);
            *early += times(bundle.size, within(opens - bundle.at).min(alive));
            *all += times(bundle.size, alive);
        }
        let backlog = |(source, [burst, early, all]): (NodeId, [Bytes; 3])| {
            let stranded = all - outlets.get(&source).map_or(Bytes::ZERO, |(_, volume)| *volume);
            let room = self.node(source).and_then(|node| node.storage).unwrap_or(Bytes::MAX);
            burst.max(early).max(stranded).min(room)
        };
        sources.into_iter().map(backlog).sum()
    }
}
