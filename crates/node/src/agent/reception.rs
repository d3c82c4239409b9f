//! The ways in which a bundle enters the node (RFC 9171, 5.2 and 5.6).

use lightlag_event::{Discard, Evidence, Happening, Label};
use lightlag_plan::{NodeId, PlanTime, Span};

use super::alarms::Alarm;
use super::forwarding::Stuck;
use super::{Node, report};
use crate::Unreadable;
use crate::bundle::{Bundle, Traits};
use crate::bundle_set::Name;
use crate::neighbour::Peer;

impl Node {
    /// Creates the bundle that the scenario's traffic has under `label`.
    pub fn submit(&mut self, now: PlanTime, label: Label) {
        self.handle_timeout(now);
        let Some(bundle) = self.codec.create(self.now, label) else { return };
        self.emit(Happening::Created { label, bundle: Some(bundle.id) });
        let _ = self.dispatch(bundle, None);
    }

    /// A bundle has arrived whole from a neighbour.
    pub fn receive(&mut self, now: PlanTime, from: NodeId, bundle: Bundle) {
        self.handle_timeout(now);
        report!(self, &bundle, Received { from, evidence: Evidence::Node });
        self.tell_received(&bundle);
        match self.neighbours.peer(from) {
            Some(custodian) if bundle.wants_custody() => self.receive_in_custody(custodian, bundle),
            previous => _ = self.dispatch(bundle, previous),
        }
    }

    /// As [`Node::receive`], for a bundle that took `transit` to cross the link. That adds to the
    /// age of one whose source has no clock (RFC 9171, 4.4.2).
    pub fn receive_after(
        &mut self,
        now: PlanTime,
        from: NodeId,
        mut bundle: Bundle,
        transit: impl FnOnce() -> Span,
    ) {
        if bundle.is(Traits::CLOCKLESS) {
            bundle.expires = bundle.expires - transit();
        }
        self.receive(now, from, bundle);
    }

    /// What [`Node::decode`] refused for `cause` has arrived from a neighbour. If it is a bundle
    /// at all, its arrival and its end are recorded, so that it is not taken for lost on the link.
    pub fn receive_unreadable(
        &mut self,
        now: PlanTime,
        from: NodeId,
        bytes: &bytes::Bytes,
        cause: &Unreadable,
    ) {
        let reason = match cause {
            Unreadable::Encoding(_) => return,
            Unreadable::Destination(_) => Discard::NoRoute,
            Unreadable::Ageless => Discard::Unintelligible,
        };
        self.handle_timeout(now);
        let Some(bundle) = self.codec.decode_unusable(self.now, bytes) else { return };
        report!(self, &bundle, Received { from, evidence: Evidence::Node });
        self.tell_received(&bundle);
        self.report_discarded(&bundle, reason);
    }

    /// After a restart, takes back a bundle that the journal has under `key`.
    ///
    /// Every bundle must be recovered before any other call that takes the time. They are routed
    /// in the first such call, since fragmenting one now could take the key of another.
    pub fn recover(&mut self, now: PlanTime, key: u64, bundle: Bundle) {
        self.now = self.now.max(now);
        if bundle.is(Traits::CRITICAL) {
            self.flooded.insert(self.now, Name::of(&bundle));
        }
        let for_here = bundle.destination == self.id;
        let is_whole = !bundle.is_fragment();
        let slot = self.store.restore(self.now, key, bundle);
        if for_here && is_whole {
            self.await_application(slot);
        } else if for_here {
            self.reassemble(slot);
        } else {
            if self.unrouted.is_empty() {
                self.alarms.set(self.now, Alarm::Recovered);
            }
            self.unrouted.push_back(slot);
        }
    }

    /// Delivers or forwards a bundle (RFC 9171, 5.3), or says why it was discarded.
    #[inline]
    pub(super) fn dispatch(
        &mut self,
        bundle: Bundle,
        previous: Option<Peer>,
    ) -> Result<(), Discard> {
        if let Err(reason) = self.admit(&bundle, previous) {
            self.report_discarded(&bundle, reason);
            return Err(reason);
        }
        if bundle.destination == self.id {
            self.deliver(bundle);
            return Ok(());
        }
        if bundle.is(Traits::CRITICAL) {
            self.flooded.insert(self.now, Name::of(&bundle));
        }
        let refusable = previous.is_some() && bundle.wants_custody();
        let wait = self.end_of_detour(&bundle).map(Stuck::Deferred);
        let slot = self.store.insert(self.now, bundle, previous.filter(|_| wait.is_none()));
        let outcome = match wait.map_or_else(|| self.route(slot), Err) {
            Ok(()) => Ok(()),
            // The custodian may know another way, which holding the bundle here would deny it.
            Err(Stuck::NoRoute | Stuck::Indivisible | Stuck::Refused) if refusable => {
                self.remove(slot, None, Discard::NoRoute);
                Err(Discard::NoRoute)
            }
            Err(stuck) => {
                self.hold_or_discard(slot, stuck);
                Ok(())
            }
        };
        self.route_all();
        outcome
    }

    #[inline]
    fn admit(&mut self, bundle: &Bundle, previous: Option<Peer>) -> Result<(), Discard> {
        if bundle.is(Traits::UNINTELLIGIBLE) {
            Err(Discard::Unintelligible)
        } else if bundle.expires <= self.now {
            Err(Discard::Expired)
        } else if bundle.destination == self.id {
            self.admit_for_delivery(bundle)
        } else if self.store.has_waiting(bundle) && !bundle.is(Traits::ANONYMOUS)
            || bundle.is(Traits::CRITICAL) && self.flooded.contains(Name::of(bundle))
        {
            Err(Discard::Duplicate)
        } else if bundle.hop_limit > 0 && bundle.hops >= bundle.hop_limit {
            Err(Discard::HopLimit)
        } else if previous.is_some() && bundle.wants_custody() && self.refuses_custody() {
            Err(Discard::CustodyRefused)
        } else {
            self.make_room(bundle)
        }
    }
}
