//! Turns sightings on a run's links into the events that foreign stacks cannot give themselves.

use std::collections::BTreeMap;
use std::net::IpAddr;

use lightlag_event::{Event, Happening, Label, Setback};
use lightlag_plan::{NodeId, PlanTime, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Decoder, PacketTiming, Run, Sighting, Stage};

/// A node whose packets are tracked.
#[derive(Clone, Copy, Debug)]
pub struct Watched {
    /// Its node number.
    pub id: NodeId,
    /// Its address on the links.
    pub address: IpAddr,
    /// Whether the tracker reports its events. A built-in node reports its own side of a hop.
    pub is_foreign: bool,
}

/// Turns the packets on a run's links into events for its foreign nodes.
#[derive(Debug)]
pub struct Watch {
    decoder: Decoder,
    nodes: FxHashMap<IpAddr, Watched>,
    ids: FxHashSet<NodeId>,
    /// Events by their time and then their order, until that time has come.
    coming: BTreeMap<(PlanTime, u64), Happening>,
    count: u64,
    run: Option<Run>,
}

impl Watch {
    /// Tracks the bundles that go between `nodes`.
    pub fn new(nodes: impl IntoIterator<Item = Watched>) -> Self {
        let nodes: FxHashMap<_, _> = nodes.into_iter().map(|node| (node.address, node)).collect();
        Self {
            decoder: Decoder::default(),
            ids: nodes.values().map(|node| node.id).collect(),
            nodes,
            coming: BTreeMap::new(),
            count: 0,
            run: None,
        }
    }

    /// Also reports the bundles that foreign stacks send and the traffic of `run` lacks.
    pub fn with_applications(self, run: Run) -> Self {
        Self { run: Some(run), ..self }
    }

    /// Takes an IP packet. Packets must come in the order in which they left.
    pub fn observe(&mut self, timing: PacketTiming, packet: &[u8]) {
        for sighting in self.decoder.observe(timing, packet) {
            self.note(&sighting);
        }
    }

    /// The events up to `now`. What is still in flight when a run ends is never reported.
    pub fn events_until(&mut self, now: PlanTime) -> Vec<Event> {
        let later = self.coming.split_off(&(now, u64::MAX));
        let due = std::mem::replace(&mut self.coming, later);
        due.into_iter().map(|((at, _), what)| Event::new(at, what)).collect()
    }

    /// How many packets could not be decoded.
    pub fn undecodable(&self) -> u64 {
        self.decoder.undecodable()
    }

    /// The transfers that it stopped following, for want of memory.
    pub fn forgotten(&self) -> u64 {
        self.decoder.forgotten()
    }

    /// When [`Watch::events_until`] next has an event, if no more packets come.
    pub fn next_time(&self) -> Option<PlanTime> {
        self.coming.keys().next().map(|(at, _)| *at)
    }

    fn note(&mut self, sighting: &Sighting) -> Option<()> {
        let carried = Some(&sighting.bundle).filter(|carried| !carried.administrative)?;
        let (sender, receiver) =
            (*self.nodes.get(&sighting.hop.from)?, *self.nodes.get(&sighting.hop.to)?);
        let (node, to, bundle, piece) = (sender.id, receiver.id, carried.id, carried.piece);
        let (observed, what) = match sighting.stage {
            Stage::Sent => (sender, Happening::Sent { node, bundle, piece, to }),
            Stage::Released => (sender, Happening::Released { node, bundle, piece, to }),
            Stage::Abandoned => (
                sender,
                Happening::Returned { node, bundle, piece, to, reason: Setback::TransferFailed },
            ),
            Stage::Received(evidence) => {
                (receiver, Happening::Received { node: to, bundle, piece, from: node, evidence })
            }
        };
        // A packet is seen as its last bit leaves. Without light time, and on a virtual clock, all
        // that follows from it has that very time, and others may report it first.
        let at = sighting.at - Span::from_nanos((sighting.stage == Stage::Sent).into());
        if observed.is_foreign {
            // A source that is no node's number may be any node's name.
            let may_be_source = node == bundle.source || !self.ids.contains(&bundle.source);
            if sighting.stage == Stage::Sent
                && may_be_source
                && let Some(origin) = self.origin(node, sighting)
            {
                self.schedule(at, origin);
            }
            self.schedule(at, what);
        }
        Some(())
    }

    /// Whose bundle it is that leaves its source, `node`.
    fn origin(&self, node: NodeId, sighting: &Sighting) -> Option<Happening> {
        let (carried, run) = (&sighting.bundle, self.run.as_ref());
        let is_traffic =
            |it: &Label| run.is_none_or(|run| run.is_traffic(*it, &carried.destination));
        Some(match carried.label.filter(is_traffic) {
            Some(label) => Happening::Identified { label, bundle: carried.id },
            None => Happening::ApplicationBundle(Box::new(run?.describe(node, sighting)?)),
        })
    }

    fn schedule(&mut self, at: PlanTime, what: Happening) {
        self.count += 1;
        self.coming.insert((at, self.count), what);
    }
}
