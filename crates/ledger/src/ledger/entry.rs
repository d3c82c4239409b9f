//! Finds the bundle that an event is about, and enters the event in its history.

use lightlag_event::{BundleId, Discard, Label, Setback, Subject};
use lightlag_plan::{Bytes, NodeId, PlanTime, Window};
use lightlag_scenario::Submission;

use super::{Ledger, Sighting, WHOLE};
use crate::account::{Action, Observation, Step};
use crate::gauges::Context;
use crate::network::Network;

impl Ledger {
    pub(super) fn introduce(
        &mut self,
        label: Label,
        id: Option<BundleId>,
        created: Option<PlanTime>,
    ) {
        let Some(submission) = self.scheduled(label) else { return };
        let record = self.table.open(label, &submission);
        if let Some((at, source)) = created.zip(self.network.index(submission.from)) {
            if self.prompt_handovers && at <= submission.at + self.gauges.slack(&self.network) {
                record.created = at;
            }
            self.table.hand_over(label, at);
            let last = &mut self.gauges.last_handover[source as usize];
            *last = at.max(*last);
        }
        id.into_iter().for_each(|id| self.identify(label, &submission, id));
    }

    /// A label that was read from a payload can name only the scenario's own traffic.
    #[inline]
    fn scheduled(&self, label: Label) -> Option<Submission> {
        let Network { scenario, applications, .. } = &self.network;
        scenario.submission(label).filter(|_| !applications.has(label.flow))
    }

    #[inline]
    pub(super) fn identify(&mut self, label: Label, submission: &Submission, id: BundleId) {
        self.table.register.identify(&self.network, label, id);
        self.recent = None;
        if !self.unclaimed.is_empty() {
            for sighting in self.unclaimed.remove(&id).unwrap_or_default().sightings {
                self.enter(label, submission, sighting);
            }
        }
    }

    pub(super) fn deliver(&mut self, at: PlanTime, node: NodeId, bundle: Subject, intact: bool) {
        let action = Action::Delivered { intact };
        let sighting = Sighting { at, node, peer: node, piece: WHOLE, action };
        match bundle {
            Subject::Id(id) => _ = self.sight(id, sighting),
            Subject::Label(label) => {
                if let Some(submission) = self.scheduled(label) {
                    self.table.open(label, &submission);
                    self.enter(label, &submission, sighting);
                }
            }
        }
    }

    /// Says whether a label has claimed the identity.
    #[inline]
    pub(super) fn sight(&mut self, id: BundleId, sighting: Sighting) -> bool {
        if self.recent.as_ref().is_none_or(|(recent, ..)| *recent != id) {
            let label = self.table.register.find(&self.network, id);
            self.recent =
                label.and_then(|it| Some((id, it, self.network.scenario.submission(it)?)));
        }
        if let Some((_, label, submission)) = self.recent {
            self.enter(label, &submission, sighting);
        } else {
            let unclaimed = self.unclaimed.entry(id).or_default();
            unclaimed.sightings.push(sighting);
            unclaimed.idle = 0;
        }
        self.recent.is_some()
    }

    #[inline]
    fn enter(&mut self, label: Label, submission: &Submission, sighting: Sighting) -> Option<()> {
        if self.network.applications.has(label.flow) {
            return self.enter_adopted(label, submission, sighting);
        }
        self.enter_step(label, submission, sighting)
    }

    #[inline]
    pub(super) fn enter_step(
        &mut self,
        label: Label,
        submission: &Submission,
        sighting: Sighting,
    ) -> Option<()> {
        let Sighting { at, piece, action, .. } = sighting;
        let (node, peer) = (self.network.index(sighting.node)?, self.network.index(sighting.peer)?);
        let part = self.table.part(piece, submission.size)?;
        let step = Step { at, node, peer, part, action };
        let first = u64::from(piece.offset == Bytes::ZERO);
        if matches!(action, Action::Returned(_) | Action::Discarded(_))
            && let Some(queued) = self.table.queueing(label, &step)
            && let Some(link) = self.network.link(node, queued.peer)
        {
            self.gauges.withdraw(&self.network, link, Window::new(queued.at, at), piece.length);
        }
        match action {
            Action::Sent => {
                self.transfers.started += first;
                let context = Context { network: &self.network, gauges: &self.gauges };
                self.live.watch(context, &mut self.table, (label, submission), &step);
            }
            Action::Received => self.transfers.relayed += first,
            Action::Returned(Setback::TransferFailed) => self.transfers.aborted += first,
            Action::Discarded(Discard::Duplicate | Discard::Superseded) => {}
            Action::Discarded(_) => self.transfers.dropped += first,
            // An application elsewhere that gets the payload has not been sent it.
            Action::Delivered { .. } if sighting.node != submission.to => return None,
            Action::Delivered { intact } => {
                self.table.deliver(label, submission.size, node, at);
                if !intact {
                    let record = &mut self.table.register[label];
                    let observation = Observation::PayloadChanged;
                    self.table.observations.note(label, record, node, at, observation);
                }
            }
            _ => {}
        }
        self.table.add(label, step);
        Some(())
    }
}
