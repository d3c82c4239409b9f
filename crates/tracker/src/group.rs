//! The bundles that one datagram, block or transfer carries.

use std::ops::Range;
use std::sync::Arc;

use lightlag_plan::PlanTime;
use lightlag_wire::bpv7::Eid;

use crate::sighting::{Carried, Hop, Layer, Sighting, Stage};

/// Each is reported at most once as received, and once as released or abandoned.
#[derive(Debug)]
pub struct BundleGroup {
    hop: Hop,
    layer: Layer,
    members: Vec<Member>,
    footprint: usize,
}

#[derive(Debug)]
struct Member {
    bundle: Arc<Carried>,
    /// Where it lies among the others.
    range: Range<u64>,
    is_received: bool,
    is_ended: bool,
}

impl BundleGroup {
    pub fn new(hop: Hop, layer: Layer) -> Self {
        Self { hop, layer, members: Vec::new(), footprint: 0 }
    }

    /// Adds a bundle whose first byte left at `at`.
    pub fn add(
        &mut self,
        bundle: Carried,
        range: Range<u64>,
        at: PlanTime,
        out: &mut Vec<Sighting>,
    ) {
        let name_length = |eid: &Eid| match eid {
            Eid::Dtn(name) => name.len(),
            Eid::Other { part, .. } => part.len(),
            Eid::None | Eid::Ipn { .. } => 0,
        };
        self.footprint += size_of::<Carried>()
            + 2 * size_of::<Member>()
            + name_length(&bundle.source)
            + name_length(&bundle.destination);
        let (bundle, Self { hop, layer, .. }) = (Arc::new(bundle), &*self);
        out.push(Sighting {
            at,
            stage: Stage::Sent,
            hop: *hop,
            layer: *layer,
            bundle: Arc::clone(&bundle),
        });
        self.members.push(Member { bundle, range, is_received: false, is_ended: false });
    }

    /// Reports that every bundle reached `stage`.
    pub fn report(&mut self, stage: Stage, at: PlanTime, out: &mut Vec<Sighting>) {
        self.report_where(stage, at, out, |_| true);
    }

    /// The same for the bundles whose ranges `pick` chooses.
    pub fn report_where(
        &mut self,
        stage: Stage,
        at: PlanTime,
        out: &mut Vec<Sighting>,
        pick: impl Fn(&Range<u64>) -> bool,
    ) {
        let (hop, layer) = (self.hop, self.layer);
        for Member { bundle, range, is_received, is_ended } in &mut self.members {
            let is_reported = if let Stage::Received(_) = stage { is_received } else { is_ended };
            if !*is_reported && pick(range) {
                *is_reported = true;
                out.push(Sighting { at, stage, hop, layer, bundle: Arc::clone(bundle) });
            }
        }
    }

    /// Where the last bundle ends.
    pub fn end(&self) -> Option<u64> {
        self.members.last().map(|member| member.range.end)
    }

    pub fn footprint(&self) -> usize {
        self.footprint
    }
}
