//! Simulates a plan, and reads its results as a user would.

use std::collections::BTreeMap;

use lightlag_event::{BundleId, Happening, Label, Subject};
use lightlag_ledger::{Ledger, Results};
use lightlag_plan::{NodeId, PlanTime};
use lightlag_sim::{Simulation, WrapRouter};

use crate::defects::Defect;
use crate::plans::Plan;

pub type Row = BTreeMap<String, String>;

pub struct Run {
    pub results: Results,
    pub ids: BTreeMap<Label, BundleId>,
    pub delivered: BTreeMap<Label, PlanTime>,
    /// The payload bytes that each node received.
    received: BTreeMap<NodeId, u64>,
}

impl Run {
    pub fn sound(plan: &Plan) -> Self {
        Self::new(plan, &|_, router| router)
    }

    pub fn planted(plan: &Plan, relay: NodeId, defect: Defect) -> Self {
        Self::new(plan, &|node, router| if node == relay { defect.plant(router) } else { router })
    }

    pub fn new(plan: &Plan, wrap: &WrapRouter) -> Self {
        let mut simulation =
            Simulation::new(plan.scenario.clone(), None).unwrap().wrapping_routers(wrap);
        let mut ledger = Ledger::new(plan.scenario.clone());
        let (mut labels, mut delivered, mut received) =
            (BTreeMap::new(), BTreeMap::new(), BTreeMap::new());
        let (mut events, mut more) = (Vec::new(), true);
        while more {
            more = simulation.advance(&mut events);
            for event in events.drain(..) {
                match event.what {
                    Happening::Created { label, bundle: Some(id) } => _ = labels.insert(id, label),
                    Happening::Delivered { bundle: Subject::Id(id), .. } => {
                        _ = delivered.entry(labels[&id]).or_insert(event.at)
                    }
                    Happening::Received { node, piece, .. } => {
                        *received.entry(node).or_default() += piece.length.0
                    }
                    _ => {}
                }
                ledger.record(&event);
            }
        }
        let ids = labels.into_iter().map(|(id, label)| (label, id)).collect();
        Self { results: ledger.close(), ids, delivered, received }
    }

    /// One of the relays that carried at least half as much as the busiest.
    pub fn busy_relay(&self, plan: &Plan) -> Option<NodeId> {
        let is_relay =
            |node: NodeId| plan.scenario.node(node).unwrap().name.starts_with(['a', 'b']);
        let relays = || self.received.iter().filter(|(node, _)| is_relay(**node));
        let most = relays().map(|(_, bytes)| *bytes).max()?;
        let busy: Vec<_> = relays().filter(|(_, bytes)| **bytes * 2 >= most).collect();
        Some(*busy[plan.seed as usize % busy.len()].0)
    }

    /// The rows of `findings.csv` that have no excuse.
    pub fn unexcused(&self) -> Vec<Row> {
        if self.results.snapshot().findings.iter().all(|count| count.unexcused == 0) {
            return Vec::new();
        }
        let mut text = Vec::new();
        self.results.write_findings(&mut text).unwrap();
        let rows =
            csv::Reader::from_reader(&text[..]).into_deserialize::<Row>().map(Result::unwrap);
        rows.filter(|row| row["excuse"].is_empty()).collect()
    }

    /// The story of a finding's bundle.
    pub fn explain(&self, finding: &Row) -> String {
        let flow = lightlag_event::FlowId(finding["flow"][1..].parse().unwrap());
        self.results
            .explain(Label { flow, seq: finding["seq"].parse().unwrap() })
            .unwrap()
            .to_string()
    }
}
