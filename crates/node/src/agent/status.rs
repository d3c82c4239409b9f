//! Sends the status reports that a bundle asks for (RFC 9171, 5.1 and 6.1.1).
//!
//! They are administrative records, so they take link time and give no events.

use lightlag_event::Discard;
use lightlag_wire::bpv7::{Status, StatusReason};

use super::Node;
use super::alarms::Alarm;
use crate::bundle::{Bundle, Traits};
use crate::slab::Slot;

impl Node {
    #[inline]
    pub(super) fn tell_received(&mut self, bundle: &Bundle) {
        self.tell(bundle, Status::Received, StatusReason::NONE);
        if bundle.is(Traits::REPORTED)
            && bundle.detail.as_ref().is_some_and(|it| it.has_unsupported_block)
        {
            self.queue_report(bundle, Status::Received, StatusReason::BLOCK_UNSUPPORTED);
        }
    }

    #[inline]
    pub(super) fn tell_forwarded(&mut self, slot: Slot) {
        if self.store[slot].bundle.is(Traits::REPORTED) {
            self.tell(&self.store[slot].bundle.clone(), Status::Forwarded, StatusReason::NONE);
        }
    }

    /// `last` is the bundle, or any of the fragments that it was reassembled from.
    #[inline]
    pub(super) fn tell_delivered(&mut self, last: &Bundle) {
        if last.is(Traits::REPORTED) {
            let whole = Bundle { piece: lightlag_event::Piece::whole(last.total), ..last.clone() };
            self.tell(&whole, Status::Delivered, StatusReason::NONE);
        }
    }

    /// Records that a copy has been deleted, and tells whoever asked.
    pub(super) fn report_discarded(&mut self, bundle: &Bundle, reason: Discard) {
        super::report!(self, bundle, Discarded { reason });
        let reason = match reason {
            // The bundle lives on in another copy.
            Discard::Duplicate | Discard::Superseded | Discard::CustodyRefused => return,
            Discard::Expired => StatusReason::LIFETIME_EXPIRED,
            Discard::StorageFull | Discard::Evicted => StatusReason::DEPLETED_STORAGE,
            Discard::NoRoute => StatusReason::NO_ROUTE,
            Discard::NoApplication => StatusReason::DESTINATION_UNAVAILABLE,
            Discard::HopLimit => StatusReason::HOP_LIMIT_EXCEEDED,
            Discard::Unintelligible => StatusReason::BLOCK_UNSUPPORTED,
        };
        self.tell(bundle, Status::Deleted, reason);
    }

    #[inline]
    fn tell(&mut self, bundle: &Bundle, status: Status, reason: StatusReason) {
        if bundle.is(Traits::REPORTED)
            && bundle.blocks().is_some_and(|it| it.primary.flags.contains(status.request()))
        {
            self.queue_report(bundle, status, reason);
        }
    }

    /// The report waits for an alarm that is due at once, since the caller may be amid routing.
    #[cold]
    fn queue_report(&mut self, bundle: &Bundle, status: Status, reason: StatusReason) {
        if self.status_reports.is_empty() {
            self.alarms.set(self.now, Alarm::StatusReports);
        }
        self.status_reports.extend(self.codec.status_report(self.now, bundle, status, reason));
    }

    pub(super) fn send_status_reports(&mut self) {
        for report in std::mem::take(&mut self.status_reports) {
            let _ = self.dispatch(report, None);
        }
    }
}
