//! Enters the bundles of the user's own applications, and works out when they count as delivered.

use lightlag_event::{ApplicationBundle, Discard, Hold, Label, Piece};
use lightlag_plan::PlanTime;
use lightlag_scenario::Submission;

use super::{Ledger, Sighting, WHOLE};
use crate::account::Action;
use crate::applications::Unlisted;

impl Ledger {
    /// How many of the bundles that [`Ledger::progress`] counts are not of the scenario's traffic.
    pub fn application_bundles(&self) -> u64 {
        self.network.applications.listed
    }

    pub(super) fn adopt(&mut self, seen: PlanTime, bundle: &ApplicationBundle) -> Option<()> {
        let (network, id) = (&mut self.network, bundle.bundle);
        network.index(bundle.node)?;
        if self.table.register.find(network, id).is_some() {
            return None;
        }
        match network.applications.adopt(&mut network.scenario, seen, bundle) {
            Ok((label, handed)) => {
                let submission = network.scenario.submission(label)?;
                self.most_urgent = self.most_urgent.max(submission.priority);
                self.table.make_flows(network);
                self.table.open(label, &submission);
                self.table.hand_over(label, handed);
                self.identify(label, &submission, id);
            }
            Err(Unlisted::PastLimit) => {
                let counted = &mut self.unclaimed.entry(id).or_default().unlisted;
                network.applications.unlisted += u64::from(!std::mem::replace(counted, true));
            }
            Err(Unlisted::LikeTraffic) => {}
        }
        Some(())
    }

    /// The time of a delivery is when the whole bundle reached its node, for every stack: how long
    /// an application then left it waiting is not the network's doing.
    #[cold]
    pub(super) fn enter_adopted(
        &mut self,
        label: Label,
        submission: &Submission,
        sighting: Sighting,
    ) -> Option<()> {
        if sighting.node != submission.to {
            return self.enter_step(label, submission, sighting);
        }
        let node = self.network.index(sighting.node)?;
        let is_foreign = self.network.is_foreign(node);
        // Nothing says what the payload should be.
        let action = Action::Delivered { intact: true };
        let delivery = Sighting { peer: sighting.node, piece: WHOLE, action, ..sighting };
        let waiting = Action::Held(Hold::AwaitingApplication);
        match sighting.action {
            Action::Received if is_foreign => {
                self.enter_step(label, submission, sighting)?;
                self.completes(label, submission, sighting).then_some(())?;
                self.enter_step(label, submission, delivery)
            }
            // An adapter hears only of those that are sent to the scenario's own services.
            Action::Delivered { .. } if is_foreign => None,
            Action::Delivered { .. } => {
                let held = self.table.steps(label).iter().filter(|step| step.action == waiting);
                // After a restart it is the same copy that waits, if the store persists.
                let mut times = held.map(|step| step.at);
                let since =
                    if self.network.node(node).persist { times.next() } else { times.next_back() };
                self.table.drop_steps(label, waiting);
                self.network.applications.known_mut(label).taken |= since.is_some();
                let at = since.unwrap_or(sighting.at);
                self.enter_step(label, submission, Sighting { at, ..delivery })
            }
            action => {
                self.network.applications.known_mut(label).arrived |=
                    action == waiting || action == Action::Discarded(Discard::NoApplication);
                self.enter_step(label, submission, sighting)
            }
        }
    }

    /// Whether this arrival at a foreign destination is the first to give it all of a living bundle.
    fn completes(&mut self, label: Label, submission: &Submission, arrival: Sighting) -> bool {
        let expiry = self.table.handed_over(label) + submission.lifetime;
        if self.table.register[label].deliveries > 0 || arrival.at > expiry {
            return false;
        }
        let whole = Piece::whole(submission.size);
        let reassembles = |node| self.network.profile(node).reassembles;
        if arrival.piece != whole && !self.network.index(arrival.node).is_some_and(reassembles) {
            return false;
        }
        let coverage = self.arriving.entry(label).or_default();
        coverage.add(arrival.piece);
        coverage.covers(whole) && self.arriving.remove(&label).is_some()
    }
}
