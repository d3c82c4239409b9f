//! Makes a bundle of an application's payload.

use lightlag_event::BundleId;
use lightlag_plan::{Bytes, NodeId, PlanTime};
use lightlag_scenario::Submission;
use lightlag_wire::bpv7::Eid;

use super::Codec;
use crate::bundle::{Bundle, Traits};

impl Codec {
    /// A bundle from `source` to `destination`, which is an endpoint of the node `to`.
    pub fn wrap(
        &mut self,
        now: PlanTime,
        [source, destination]: [Eid; 2],
        to: NodeId,
        payload: bytes::Bytes,
    ) -> Bundle {
        let size = Bytes(payload.len() as u64);
        let mut bundle = self.blank(now, to, size, Submission::DEFAULT_LIFETIME);
        bundle.traits.set(Traits::INDIVISIBLE, self.cannot_reassemble(to));
        let mut blocks = self.compose(&bundle, payload);
        (blocks.primary.source, blocks.primary.destination) = (source, destination);
        bundle.id = BundleId::of(&blocks.primary, size.0, &blocks.payload);
        self.attach(&mut bundle, blocks);
        bundle
    }
}
