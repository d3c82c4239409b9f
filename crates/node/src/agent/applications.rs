//! The user's own applications: their registrations (RFC 9171, 3.1), the bundles that they send,
//! and those that wait in the store for them.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use lightlag_event::{
    ApplicationBundle, BundleId, Discard, Happening, Hold, Label, Piece, Subject,
};
use lightlag_plan::{NodeId, PlanTime};
use lightlag_wire::bpv7::Eid;

use super::Node;
use crate::bundle::Bundle;
use crate::slab::Slot;
use crate::store::Place;

#[derive(Default)]
pub(super) struct Applications {
    are_served: bool,
    /// Those that are registered, or for which bundles wait.
    services: BTreeMap<u64, Service>,
}

#[derive(Default)]
struct Service {
    is_registered: bool,
    /// Entries with their serial numbers, oldest first. Some may have expired or been evicted.
    waiting: VecDeque<(Slot, u64)>,
}

impl Node {
    /// From now on, what is not the scenario's traffic is for applications to take. Until this is
    /// called, the node itself takes every bundle that is for it.
    pub fn serve_applications(&mut self) {
        self.applications.are_served = true;
    }

    /// Reserves a service number for one application. False if another has it.
    pub fn register(&mut self, service: u64) -> bool {
        let service = self.applications.services.entry(service).or_default();
        !std::mem::replace(&mut service.is_registered, true)
    }

    /// Frees a service number. A payload that was offered and not taken waits on.
    pub fn unregister(&mut self, service: u64) {
        if let Some(slot) = self.first_waiting(service) {
            self.place(slot, Place::AwaitingApplication, PlanTime::NEVER);
            self.store.set_evictable(slot, true);
            self.applications.services.entry(service).or_default().is_registered = false;
        } else {
            self.applications.services.remove(&service);
        }
    }

    /// Makes a bundle of an application's payload. `None` if `destination` is not an ipn endpoint,
    /// or if the bundle was discarded at once.
    pub fn submit_payload(
        &mut self,
        now: PlanTime,
        service: u64,
        destination: Eid,
        payload: bytes::Bytes,
    ) -> Option<BundleId> {
        self.handle_timeout(now);
        let (source, to) = (Eid::ipn(self.id.0, service), NodeId(destination.node()?));
        let [from_text, to_text] = [&source, &destination].map(|it| it.to_string().into());
        let bundle = self.codec.wrap(self.now, [source, destination], to, payload);
        let id = bundle.id;
        self.emit(Happening::ApplicationBundle(Box::new(ApplicationBundle {
            node: self.id,
            bundle: id,
            source: from_text,
            destination: to_text,
            to: Some(to),
            size: bundle.total,
            priority: Some(bundle.priority),
            critical: false,
            hop_limit: None,
            needs_extension: false,
            created: Some(self.now),
            expires: bundle.expires,
        })));
        // A bundle that is admitted may yet find no route, or no application at this node.
        let before = self.events.len();
        let _ = self.dispatch(bundle, None);
        let mut events = self.events[before..].iter();
        let is_gone =
            events.any(|it| matches!(it.what, Happening::Discarded { bundle, .. } if bundle == id));
        (!is_gone).then_some(id)
    }

    /// The source and payload of the oldest bundle that waits for `service`. It stays in the store,
    /// safe from expiry and eviction, until [`Node::payload_taken`] or [`Node::unregister`].
    pub fn offer_payload(&mut self, service: u64) -> Option<(Eid, bytes::Bytes)> {
        let slot = self.first_waiting(service)?;
        self.store.slab.set_timer(slot, PlanTime::NEVER);
        self.store.set_evictable(slot, false);
        let bundle = &self.store[slot].bundle;
        Some((bundle.blocks()?.primary.source.clone(), bundle.payload()?))
    }

    /// The application has all of the payload that it was offered.
    pub fn payload_taken(&mut self, now: PlanTime, service: u64) {
        self.handle_timeout(now);
        let Some(slot) = self.first_waiting(service) else { return };
        self.detach(slot);
        let (bundle, _) = self.store.remove(slot, None);
        let (node, subject) = (self.id, Subject::Id(bundle.id));
        self.emit(Happening::Delivered { node, bundle: subject, intact: true });
        self.tell_delivered(&bundle);
    }

    /// Stores or discards a bundle that has arrived, unless it is for the node itself to take.
    /// `payload` is the whole of it, and `bundle` may be one of its fragments.
    pub(super) fn keep_for_application(&mut self, bundle: &Bundle, payload: &bytes::Bytes) -> bool {
        let Some(number) = self.service_of(bundle, payload) else { return false };
        let is_listed = self.settings().endpoints.iter().any(|&it| u64::from(it) == number);
        let is_registered =
            self.applications.services.get(&number).is_some_and(|it| it.is_registered);
        let is_wanted = is_listed || is_registered;
        // Another stack may be tested against a node that has no applications, as against a sink.
        if !is_wanted && self.settings().endpoints.is_empty() && !self.is_from_builtin(bundle) {
            return false;
        }
        let whole = reassembled(bundle, payload);
        let admitted = match is_wanted {
            // It needs no room if its application takes it at once.
            true if is_registered && self.first_waiting(number).is_none() => Ok(()),
            true => self.make_room(&whole),
            false => Err(Discard::NoApplication),
        };
        match admitted {
            Ok(()) => {
                let slot = self.store.insert(self.now, whole, None);
                self.await_application(slot);
            }
            Err(reason) => self.report_discarded(&whole, reason),
        }
        true
    }

    /// Puts a loose entry, of a whole bundle for this node, in line for its application.
    pub(super) fn await_application(&mut self, slot: Slot) {
        self.place(slot, Place::AwaitingApplication, PlanTime::NEVER);
        self.report_held(slot, Hold::AwaitingApplication);
        let entry = &self.store[slot];
        let Some(number) = destination_service(&entry.bundle) else { return };
        let service = self.applications.services.entry(number).or_default();
        service.waiting.push_back((slot, entry.serial));
        // This drops the places of those that have expired.
        self.first_waiting(number);
    }

    /// `None` for the scenario's traffic, which another stack labels only in the payload.
    fn service_of(&self, bundle: &Bundle, payload: &[u8]) -> Option<u64> {
        let is_traffic = bundle.label().is_some() || self.label_in(bundle, payload).is_some();
        destination_service(bundle).filter(|_| self.applications.are_served && !is_traffic)
    }

    /// The label that opens the payload of a bundle that has no label block. An application may
    /// pass on a payload of the scenario's, so it counts only where that one's could be.
    pub(super) fn label_in(&self, bundle: &Bundle, payload: &[u8]) -> Option<Label> {
        let label = Label::of_payload(payload)?;
        let is_for_here = self.scenario.submission(label).is_some_and(|it| it.to == self.id);
        let is_applications = self.applications.are_served && self.is_from_builtin(bundle);
        (is_for_here && !is_applications).then_some(label)
    }

    fn is_from_builtin(&self, bundle: &Bundle) -> bool {
        let source = bundle.blocks().and_then(|blocks| blocks.primary.source.node());
        let node = source.and_then(|number| self.scenario.node(NodeId(number)));
        node.is_some_and(|node| node.stack.profile().is_builtin())
    }

    fn first_waiting(&mut self, service: u64) -> Option<Slot> {
        let waiting = &mut self.applications.services.get_mut(&service)?.waiting;
        while waiting.pop_front_if(|it| self.store.find(it.0, it.1).is_none()).is_some() {}
        waiting.front().map(|(slot, _)| *slot)
    }
}

fn destination_service(bundle: &Bundle) -> Option<u64> {
    match bundle.blocks()?.primary.destination {
        Eid::Ipn { service, .. } => Some(service),
        _ => None,
    }
}

/// The whole bundle of which `part` is a fragment, or all.
fn reassembled(part: &Bundle, payload: &bytes::Bytes) -> Bundle {
    let mut whole = Bundle { piece: Piece::whole(part.total), ..part.clone() };
    if part.is_fragment()
        && let Some(blocks) = whole.detail.as_mut().and_then(|it| Arc::make_mut(it).blocks.as_mut())
    {
        (blocks.payload, blocks.primary.fragment) = (payload.clone(), None);
    }
    whole
}
