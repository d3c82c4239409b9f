//! Keeps a bundle from the neighbours that do not take it: by their profiles, or by their word.

use lightlag_event::{BundleId, Hold, Refusal};
use lightlag_plan::{NodeId, PlanTime, Span};
use lightlag_routing::{Departure, Hop};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::forwarding::Excluded;
use super::{Node, TransferId};
use crate::bundle::Bundle;
use crate::neighbour::Peer;
use crate::reach::reachable;
use crate::slab::Slot;

/// The wait after a refusal that may pass. It doubles with each in a row, so many times.
const FIRST_WAIT: Span = Span::from_secs(1);
const DOUBLINGS: u32 = 9;

#[derive(Default)]
pub(super) struct Refusals {
    /// Whether any neighbour's profile bars some bundles.
    by_profile: bool,
    /// With the time at which each bundle expires.
    answers: FxHashMap<BundleId, (PlanTime, SmallVec<[Answer; 1]>)>,
    sweep_at: usize,
}

struct Answer {
    from: Peer,
    refusal: Refusal,
    count: u32,
    until: PlanTime,
}

impl Refusals {
    pub fn new(by_profile: bool) -> Self {
        Self { by_profile, ..Self::default() }
    }

    /// Whether any bundle at all may be barred from any neighbour.
    #[inline]
    pub fn any(&self) -> bool {
        self.by_profile || !self.answers.is_empty()
    }

    fn note(&mut self, now: PlanTime, bundle: &Bundle, from: Peer, refusal: Refusal) {
        if self.answers.len() >= self.sweep_at {
            self.answers.retain(|_, (expires, _)| now <= *expires);
            self.sweep_at = 2 * self.answers.len() + 64;
        }
        let (_, answers) =
            self.answers.entry(bundle.id).or_insert((bundle.expires, SmallVec::new()));
        let earlier = answers.iter().position(|it| it.from == from).map(|at| answers.remove(at));
        let count = earlier.map_or(0, |earlier| (earlier.count + 1).min(DOUBLINGS));
        let until = match refusal {
            Refusal::ForNow => now + FIRST_WAIT * (1 << count),
            _ => PlanTime::NEVER,
        };
        answers.push(Answer { from, refusal, count, until });
    }
}

impl Node {
    /// The neighbour would not take the bundle. It is routed again, and not to that neighbour:
    /// for a while if the refusal is [`Refusal::ForNow`], and otherwise for good.
    pub fn transfer_refused(&mut self, now: PlanTime, id: TransferId, refusal: Refusal) {
        self.handle_timeout(now);
        if let Some((slot, to)) = self.find_transfer(id) {
            self.refusals.note(self.now, &self.store[slot].bundle, to, refusal);
        }
        self.transfer_failed(now, id);
    }

    /// Why the neighbour does not take the bundle now, and until when.
    pub(super) fn refusal(&self, peer: Peer, bundle: &Bundle) -> Option<(Refusal, PlanTime)> {
        let by_profile = self.neighbours[peer].refusal(bundle).map(|it| (it, PlanTime::NEVER));
        by_profile.or_else(|| {
            let (_, answers) = self.refusals.answers.get(&bundle.id)?;
            let answer = answers.iter().find(|it| it.from == peer && self.now < it.until)?;
            Some((answer.refusal, answer.until))
        })
    }

    /// The neighbours that do not take the bundle now.
    pub(super) fn refusers(&self, bundle: &Bundle) -> impl Iterator<Item = NodeId> {
        let peers = self.neighbours.peers().filter(|&peer| self.refusal(peer, bundle).is_some());
        peers.map(|peer| self.neighbours[peer].id())
    }

    /// The refusal that ends first among the neighbours from which links lead to the destination.
    pub(super) fn refusal_on_its_way(&self, bundle: &Bundle) -> Option<(Hold, PlanTime)> {
        if !self.refusals.any() {
            return None;
        }
        let leads_there = |peer: Peer| {
            let neighbour = self.neighbours[peer].id();
            neighbour == bundle.destination
                || reachable(&self.scenario, neighbour, |it| it.id != self.id)
                    .contains(&bundle.destination)
        };
        let refusals = self.neighbours.peers().filter_map(|peer| {
            self.refusal(peer, bundle)
                .filter(|&(_, until)| until < PlanTime::NEVER || leads_there(peer))
        });
        refusals.min_by_key(|(_, until)| *until).map(|(why, until)| (Hold::Refused(why), until))
    }

    /// Replaces a decision to cut a fragment for a neighbour that takes none: by a route for the
    /// whole bundle, or else by one through another neighbour.
    pub(super) fn avoid_refused_fragments(
        &mut self,
        slot: Slot,
        target: NodeId,
        excluded: &[NodeId],
    ) {
        let mut excluded = Excluded::from_slice(excluded);
        while let [Hop { to, fragment: Some(_), booking, .. }] = self.decision.hops[..]
            && self.neighbours.peer(to).is_some_and(|it| !self.neighbours[it].accepts_fragments)
        {
            self.router.release(booking, Departure::Withdrawn);
            self.needed_fragments = true;
            if excluded.contains(&to) {
                return self.decision.clear();
            }
            self.ask_router(slot, target, &excluded, false);
            if !self.decision.hops.is_empty() {
                // An outside router may name a fragment although it was told not to.
                return self.decision.hops.iter_mut().for_each(|hop| hop.fragment = None);
            }
            excluded.push(to);
            self.ask_router(slot, target, &excluded, true);
        }
    }
}
