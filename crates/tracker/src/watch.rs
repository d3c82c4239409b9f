//! Turns sightings on a run's links into the events that foreign stacks cannot give themselves.

use std::collections::BTreeMap;
use std::net::IpAddr;

use lightlag_event::{BundleId, Event, Happening, Setback};
use lightlag_plan::{NodeId, PlanTime};
use lightlag_wire::bpv7::Eid;
use rustc_hash::FxHashMap;

use crate::{Decoder, PacketTiming, Sighting, Stage};

/// The most `dtn:` sources whose node is remembered.
const NAMES_LIMIT: usize = 4096;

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
    /// The node behind each `dtn:` source: the first that was seen to send a bundle from it.
    names: FxHashMap<Eid, NodeId>,
    /// Events by their time and then their order, until that time has come.
    coming: BTreeMap<(PlanTime, u64), Happening>,
    count: u64,
}

impl Watch {
    /// Tracks the bundles that go between `nodes`.
    pub fn new(nodes: impl IntoIterator<Item = Watched>) -> Self {
        Self {
            decoder: Decoder::default(),
            nodes: nodes.into_iter().map(|node| (node.address, node)).collect(),
            names: FxHashMap::default(),
            coming: BTreeMap::new(),
            count: 0,
        }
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
        let source = self.node_behind(&carried.source, sender.id)?;
        let bundle =
            BundleId { source, creation_ms: carried.creation_ms, sequence: carried.sequence };
        let (node, to, piece) = (sender.id, receiver.id, carried.piece);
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
        if observed.is_foreign {
            if let Some(label) =
                carried.label.filter(|_| sighting.stage == Stage::Sent && node == source)
            {
                self.schedule(sighting.at, Happening::Identified { label, bundle });
            }
            self.schedule(sighting.at, what);
        }
        Some(())
    }

    fn node_behind(&mut self, source: &Eid, sender: NodeId) -> Option<NodeId> {
        if let Some(number) = source.node() {
            return Some(NodeId(number));
        }
        if self.names.len() < NAMES_LIMIT {
            self.names.entry(source.clone()).or_insert(sender);
        }
        self.names.get(source).copied()
    }

    fn schedule(&mut self, at: PlanTime, what: Happening) {
        self.count += 1;
        self.coming.insert((at, self.count), what);
    }
}
