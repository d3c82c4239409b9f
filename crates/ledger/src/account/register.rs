//! Every bundle's record, found by label or by identity.

use std::ops::{Index, IndexMut};

use lightlag_event::{BundleId, FlowId, Label};
use rustc_hash::FxHashMap;

use super::record::{Identity, Record};
use crate::network::Network;

/// The sequence numbers that a source may spend on bundles of its own between two of ours.
const MAX_SKIP: usize = 64;

/// A label in half the room. A `seq` of 0 is none.
#[derive(Clone, Copy, Default)]
struct ShortLabel {
    flow: u32,
    seq: u32,
}

pub struct Register {
    flows: Vec<Vec<Record>>,
    /// For each source, by sequence number. Most stacks count up, so most lookups need no hash.
    counted: Vec<Vec<ShortLabel>>,
    others: FxHashMap<BundleId, Label>,
}

impl Register {
    pub fn new(network: &Network) -> Self {
        Self {
            flows: vec![Vec::new(); network.scenario.flows.len()],
            counted: vec![Vec::new(); network.scenario.nodes.len()],
            others: FxHashMap::default(),
        }
    }

    pub fn make_flows(&mut self, count: usize) {
        self.flows.resize_with(count, Vec::new);
    }

    /// The record of a label that the scenario has, vacant if it is new.
    pub fn place(&mut self, label: Label) -> &mut Record {
        let records = &mut self.flows[label.flow.0 as usize];
        if (records.len() as u64) < label.seq {
            records.resize(label.seq as usize, Record::VACANT);
        }
        &mut self[label]
    }

    /// A bundle keeps its first identity, and answers to any later one as well.
    pub fn identify(&mut self, network: &Network, label: Label, id: BundleId) {
        if self.find(network, id) == Some(label) {
            return;
        }
        if self[label].id().is_none() {
            self[label].name(id);
            if self.count(network, label, id).is_some() {
                return;
            }
        }
        self.others.insert(id, label);
    }

    #[inline]
    pub fn find(&self, network: &Network, id: BundleId) -> Option<Label> {
        let counted = || {
            let labels = &self.counted[network.index(id.source)? as usize];
            let short = labels.get(usize::try_from(id.sequence).ok()?).filter(|it| it.seq > 0)?;
            let label = Label { flow: FlowId(short.flow), seq: short.seq.into() };
            (self[label].id() == Some(id)).then_some(label)
        };
        counted().or_else(|| self.others.get(&id).copied())
    }

    pub fn flow(&self, flow: FlowId) -> impl Iterator<Item = (Label, &Record)> + Clone {
        let records = self.flows.get(flow.0 as usize).into_iter().flatten();
        let labelled = (1..).zip(records).map(move |(seq, record)| (Label { flow, seq }, record));
        labelled.filter(|(_, record)| record.identity != Identity::Vacant)
    }

    pub fn flow_ids(&self) -> impl Iterator<Item = FlowId> + Clone + use<> {
        (0..self.flows.len() as u32).map(FlowId)
    }

    /// By flow, and then by `seq`.
    pub fn all(&self) -> impl Iterator<Item = (Label, &Record)> + Clone {
        self.flow_ids().flat_map(|flow| self.flow(flow))
    }

    /// The labels of the same bundles, and of places that are vacant, for a caller that changes their records.
    pub fn labels(&self) -> impl Iterator<Item = Label> + use<> {
        let counts: Vec<_> = self.flows.iter().map(|records| records.len() as u64).collect();
        let flows = self.flow_ids().zip(counts);
        flows.flat_map(|(flow, count)| (1..=count).map(move |seq| Label { flow, seq }))
    }

    pub fn get(&self, label: Label) -> Option<&Record> {
        let position = usize::try_from(label.seq.checked_sub(1)?).ok()?;
        self.flows
            .get(label.flow.0 as usize)?
            .get(position)
            .filter(|it| it.identity != Identity::Vacant)
    }

    fn count(&mut self, network: &Network, label: Label, id: BundleId) -> Option<()> {
        let labels = &mut self.counted[network.index(id.source)? as usize];
        let short = ShortLabel { flow: label.flow.0, seq: label.seq.try_into().ok()? };
        let sequence = usize::try_from(id.sequence).ok()?;
        if (labels.len()..labels.len() + MAX_SKIP).contains(&sequence) {
            labels.resize(sequence + 1, ShortLabel::default());
        }
        *labels.get_mut(sequence).filter(|it| it.seq == 0)? = short;
        Some(())
    }
}

impl Index<Label> for Register {
    type Output = Record;
    fn index(&self, label: Label) -> &Record {
        &self.flows[label.flow.0 as usize][label.seq as usize - 1]
    }
}

impl IndexMut<Label> for Register {
    fn index_mut(&mut self, label: Label) -> &mut Record {
        &mut self.flows[label.flow.0 as usize][label.seq as usize - 1]
    }
}
