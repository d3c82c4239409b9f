//! Tells the bundles of the user's own applications from the scenario's, and describes them.

use std::fmt;

use lightlag_event::{ApplicationBundle, Label, Priority};
use lightlag_plan::{Bytes, NodeId, PlanTime, Span};
use lightlag_wire::bpv7::Eid;

use crate::Sighting;

/// A time stamp may be so far before the run, having been rounded down to a second.
const EARLY_MS: f64 = 1000.0;
/// It may be so far after the bundle left, since two clocks are read.
const LATE_MS: f64 = 50.0;

/// What the tracker has to know of a run to report applications' bundles.
pub struct Run {
    /// The plan time at which it starts.
    pub start: PlanTime,
    /// The same instant, in milliseconds since 2000-01-01 UTC.
    pub epoch_ms: u64,
    /// Plan seconds in each second of the stacks' clocks.
    pub time_scale: f64,
    /// The destination of the scenario's bundle with a label, if there is such a bundle.
    pub destination: Box<dyn Fn(Label) -> Option<NodeId> + Send>,
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run").field("epoch_ms", &self.epoch_ms).finish_non_exhaustive()
    }
}

impl Run {
    /// Whether a bundle that carries `label` can be the scenario's. An application may
    /// send one of its payloads back, or on.
    pub(crate) fn is_traffic(&self, label: Label, destination: &Eid) -> bool {
        (self.destination)(label).is_some_and(|to| destination.node().is_none_or(|it| it == to.0))
    }

    /// `None` for what is sent to a node's administrative endpoint, where no application is.
    pub(crate) fn describe(
        &self,
        node: NodeId,
        Sighting { at: seen, bundle: carried, .. }: &Sighting,
    ) -> Option<ApplicationBundle> {
        if matches!(carried.destination, Eid::Ipn { service: 0, .. }) {
            return None;
        }
        // A source without a clock stamps 0, and gives an age (RFC 9171, 4.4.2).
        let stamped = match carried.creation_ms {
            0 => carried.age_ms.map(|age| *seen - self.span(age as f64)),
            stamp => Some(self.start + self.span(stamp as f64 - self.epoch_ms as f64)),
        };
        let possible = self.start - self.span(EARLY_MS)..=*seen + self.span(LATE_MS);
        let created = stamped.filter(|at| possible.contains(at));
        Some(ApplicationBundle {
            node,
            bundle: carried.id,
            source: carried.source.to_string().into(),
            destination: carried.destination.to_string().into(),
            to: carried.destination.node().map(NodeId),
            size: Bytes(carried.total_length),
            priority: carried.class.map(|class| Priority::ALL[usize::from(class.priority)]),
            critical: carried.class.is_some_and(|class| class.critical),
            hop_limit: carried.hop_limit,
            needs_extension: carried.needs_extension,
            created,
            expires: created.unwrap_or(*seen) + self.span(carried.lifetime_ms as f64),
        })
    }

    fn span(&self, millis: f64) -> Span {
        Span::from_secs_f64(millis / 1e3 * self.time_scale)
    }
}
