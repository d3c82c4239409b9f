//! Bundles for this node: reassembly (RFC 9171, 5.9) and delivery (5.7).

use lightlag_event::{BundleId, Discard, Happening, Hold, Label, Piece, Subject};
use lightlag_plan::{Bytes, Coverage, PlanTime};
use rustc_hash::FxHashMap;

use super::Node;
use crate::bundle::{Bundle, Traits};
use crate::bundle_set::{BundleSet, Name};
use crate::record::Record;
use crate::slab::Slot;
use crate::store::Place;

#[derive(Default)]
pub(super) struct Inbox {
    delivered: BundleSet,
    /// By total length too, so that fragments which disagree on it are never joined.
    partial: FxHashMap<(BundleId, Bytes), Partial>,
}

#[derive(Default)]
struct Partial {
    coverage: Coverage,
    fragments: Vec<Slot>,
}

impl Node {
    /// A whole bundle needs no room: the application takes it at once.
    #[inline]
    pub(super) fn admit_for_delivery(&mut self, bundle: &Bundle) -> Result<(), Discard> {
        if self.inbox.delivered.contains(Name::of_whole(bundle)) && !bundle.is(Traits::ANONYMOUS) {
            return Err(Discard::Duplicate);
        }
        if !bundle.is_fragment() {
            return Ok(());
        }
        match self.inbox.partial.get(&(bundle.id, bundle.total)) {
            Some(partial) if partial.coverage.covers(bundle.piece) => Err(Discard::Duplicate),
            _ => self.make_room(bundle),
        }
    }

    #[inline]
    pub(super) fn deliver(&mut self, bundle: Bundle) {
        if bundle.is_fragment() {
            let slot = self.store.insert(self.now, bundle, None);
            return self.reassemble(slot);
        }
        if !self.inbox.partial.is_empty() {
            self.take_fragments(&bundle);
        }
        self.hand_over(&bundle, bundle.payload());
    }

    /// Adds a loose fragment to the others of its bundle, and delivers it if it is now whole.
    pub(super) fn reassemble(&mut self, slot: Slot) {
        self.place(slot, Place::Reassembly, PlanTime::NEVER);
        let fragment = self.store[slot].bundle.clone();
        let partial = self.inbox.partial.entry((fragment.id, fragment.total)).or_default();
        partial.coverage.add(fragment.piece);
        partial.fragments.push(slot);
        if !partial.coverage.covers(Piece::whole(fragment.total)) {
            return self.report_held(slot, Hold::Reassembly);
        }
        let fragments = self.take_fragments(&fragment);
        let labelled = fragments.iter().find(|it| it.label().is_some()).unwrap_or(&fragment);
        self.hand_over(labelled, join(&fragments));
    }

    fn take_fragments(&mut self, of: &Bundle) -> Vec<Bundle> {
        let partial = self.inbox.partial.remove(&(of.id, of.total)).unwrap_or_default();
        partial.fragments.into_iter().map(|slot| self.store.remove(slot, None).0).collect()
    }

    /// Discards a fragment, and with it the others, which are of no use alone.
    pub(super) fn abandon_reassembly(&mut self, slot: Slot, reason: Discard) {
        for fragment in self.take_fragments(&self.store[slot].bundle.clone()) {
            self.report_discarded(&fragment, reason);
        }
    }

    /// `payload` is the whole of it, or `None` if it was never made.
    #[inline]
    fn hand_over(&mut self, bundle: &Bundle, payload: Option<bytes::Bytes>) {
        self.inbox.delivered.insert(self.now, Name::of_whole(bundle));
        if bundle.is(Traits::ADMINISTRATIVE) {
            return self.read_record(bundle, &payload.unwrap_or_default());
        }
        if payload.as_ref().is_some_and(|payload| self.keep_for_application(bundle, payload)) {
            return self.remember_delivery(bundle);
        }
        let intact = payload.is_none_or(|payload| self.check_payload(bundle, &payload));
        self.emit(Happening::Delivered { node: self.id, bundle: Subject::Id(bundle.id), intact });
        self.remember_delivery(bundle);
        self.tell_delivered(bundle);
    }

    /// A payload that has no label cannot be judged, and passes.
    fn check_payload(&mut self, bundle: &Bundle, payload: &[u8]) -> bool {
        let Some(label) = bundle.label().or_else(|| self.label_in(bundle, payload)) else {
            return Label::of_payload(payload).is_none();
        };
        if bundle.label().is_none() {
            self.emit(Happening::Identified { label, bundle: bundle.id });
        }
        self.scenario.submission(label).is_some_and(|it| label.matches(payload, it.size.0 as usize))
    }

    fn read_record(&mut self, bundle: &Bundle, payload: &[u8]) {
        // The types are from the private range, so another stack may mean anything by them.
        let from = self.neighbours.peer(bundle.id.source);
        let Some(from) = from.filter(|&peer| self.neighbours[peer].builtin) else { return };
        match Record::decode(payload) {
            Some(Record::CustodySignal(signal)) => self.take_signal(from, signal),
            Some(Record::PlanUpdate(number, changes)) => {
                self.update_plan(number, changes, Some(from))
            }
            Some(Record::Summary(bundles, greeting)) => self.hear(from, bundles, &greeting),
            None => {}
        }
    }
}

/// The payload of fragments that cover it. They hold that many bytes, so a forged total length
/// cannot make it allocate more.
fn join(fragments: &[Bundle]) -> Option<bytes::Bytes> {
    let parts: Option<Vec<_>> =
        fragments.iter().map(|it| Some((it.piece, it.payload()?))).collect();
    let parts = parts?;
    let mut payload = vec![0; fragments.first()?.total.0 as usize];
    for (piece, bytes) in parts {
        payload.get_mut(piece.offset.0 as usize..piece.end().0 as usize)?.copy_from_slice(&bytes);
    }
    Some(payload.into())
}
