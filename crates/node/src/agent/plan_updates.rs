//! Changes of plan, which spread from neighbour to neighbour as CGRP bundles (Burleigh 2008, IV).

use std::sync::Arc;

use lightlag_event::{Happening, Setback};
use lightlag_plan::{Contact, Span};
use lightlag_routing::PlanChange;

use super::Node;
use super::alarms::Alarm;
use super::forwarding::may_gain_by_rerouting;
use crate::neighbour::Peer;
use crate::record::Record;
use crate::slab::Slot;

impl Node {
    pub(super) fn expect_plan_updates(&mut self) {
        for (index, update) in self.scenario.plan_updates.iter().enumerate() {
            if update.node == self.id {
                self.alarms.set(update.at, Alarm::PlanUpdate(index));
            }
        }
    }

    pub(super) fn inject_plan_update(&mut self, index: usize) {
        let update = &self.scenario.plan_updates[index];
        let removals = update.remove.iter().map(|&Contact { from, to, window, .. }| {
            PlanChange::Remove { from, to, start: window.start }
        });
        let changes = removals.chain(update.add.iter().copied().map(PlanChange::Add)).collect();
        self.update_plan(index as u64, changes, None);
    }

    /// Applies an update that is new, and passes it on to every neighbour but the one it came from.
    pub(super) fn update_plan(
        &mut self,
        number: u64,
        changes: Vec<PlanChange>,
        from: Option<Peer>,
    ) {
        if self.updates.contains(&number) {
            return;
        }
        self.updates.push(number);
        self.emit(Happening::PlanUpdated { node: self.id });
        let mut affected = Vec::new();
        for change in &changes {
            self.router.change_plan(self.now, change);
            affected.extend(self.amend_timeline(change));
        }
        affected.into_iter().for_each(|peer| self.follow_timeline(peer));

        let record = Record::PlanUpdate(number, changes);
        let lifetime = self.scenario.horizon - self.now;
        for peer in self.neighbours.peers().filter(|&peer| Some(peer) != from) {
            if self.neighbours[peer].builtin {
                self.send_record(peer, &record, lifetime, true);
            }
        }
        for peer in self.neighbours.peers() {
            self.recall(peer, Setback::PlanChanged, may_gain_by_rerouting);
        }
        self.route_in_order();
        self.retry_held(None, usize::MAX);
    }

    /// Says which neighbour's link has changed, if any has.
    fn amend_timeline(&mut self, change: &PlanChange) -> Option<Peer> {
        let (PlanChange::Add(Contact { from, to, .. }) | PlanChange::Remove { from, to, .. }) =
            *change;
        let other = if from == self.id { to } else { Some(from).filter(|_| to == self.id)? };
        let peer = self.neighbours.peer(other)?;
        let neighbour = &mut self.neighbours[peer];
        let timeline =
            if from == self.id { &mut neighbour.outbound } else { &mut neighbour.inbound };
        match *change {
            PlanChange::Add(contact) => Arc::make_mut(timeline).extend([contact]),
            PlanChange::Remove { start, .. } => Arc::make_mut(timeline).cancel(start),
        }
        Some(peer)
    }

    /// Sends a record to a neighbour, over the link to it if `direct` and otherwise by any route.
    pub(super) fn send_record(
        &mut self,
        to: Peer,
        record: &Record,
        lifetime: Span,
        direct: bool,
    ) -> Slot {
        let bundle =
            self.codec.record(self.now, self.neighbours[to].id(), lifetime, record.encode());
        let slot = self.store.insert(self.now, bundle, None);
        self.store[slot].direct = direct;
        self.unrouted.push_back(slot);
        self.route_all();
        slot
    }
}
