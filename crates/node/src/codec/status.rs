//! Makes the bundles that carry status reports.

use lightlag_plan::{Bytes, NodeId, PlanTime};
use lightlag_wire::bpv7::{Fragment, Primary, Status, StatusReason, StatusReport};

use super::Codec;
use crate::bundle::{Bundle, Traits};

impl Codec {
    /// A report about a bundle that came from a link, for the endpoint that it names.
    pub fn status_report(
        &mut self,
        now: PlanTime,
        about: &Bundle,
        status: Status,
        reason: StatusReason,
    ) -> Option<Bundle> {
        let fragment = Fragment { offset: about.piece.offset.0, total_length: about.total.0 };
        let fragment = about.is_fragment().then_some(fragment);
        let subject = &Primary { fragment, ..about.blocks()?.primary.clone() };
        let (payload_length, at_ms) = (about.piece.length.0, self.clock.stamp(now));
        let payload = StatusReport { subject, payload_length, status, reason, at_ms }.encode();
        let to = NodeId(subject.report_to.node()?);
        // It must be able to outlive a bundle whose own lifetime was too short for the way.
        let lifetime = self.clock.span(subject.lifetime_ms).max(self.scenario.horizon - now);
        let mut report = Bundle {
            priority: about.priority,
            traits: Traits::ADMINISTRATIVE | Traits::INDIVISIBLE,
            ..self.blank(now, to, Bytes(payload.len() as u64), lifetime)
        };
        let mut blocks = self.compose(&report, payload.into());
        blocks.primary.destination = subject.report_to.clone();
        self.attach(&mut report, blocks);
        Some(report)
    }
}
