//! The kinds of finding, and of excuse.

use lightlag_plan::PlanTime;
use lightlag_scenario::FindingKind;
use serde::Serialize;

use crate::FindingCount;

/// Every kind with its name in results, in the order of [`FindingKind`].
pub const KINDS: [(FindingKind, &str); 11] = [
    (FindingKind::MissedDelivery, "missed_delivery"),
    (FindingKind::Late, "late"),
    (FindingKind::Loop, "loop"),
    (FindingKind::NeedlessHops, "needless_hops"),
    (FindingKind::OutsideContact, "outside_contact"),
    (FindingKind::ForwardedExpired, "forwarded_expired"),
    (FindingKind::DuplicateDelivery, "duplicate_delivery"),
    (FindingKind::PriorityInversion, "priority_inversion"),
    (FindingKind::PayloadChanged, "payload_changed"),
    (FindingKind::Stuck, "stuck"),
    (FindingKind::IdleContact, "idle_contact"),
];

pub fn name(kind: FindingKind) -> &'static str {
    KINDS[kind as usize].1
}

/// Something beyond a stack's control that explains a bad journey.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Excuse {
    Congestion,
    /// Something happened of which the routers were not told.
    Fault,
    /// The best route needs a contact that was not in the plan.
    Unplanned,
    Loss,
    /// A convergence layer, or what the stacks can carry, was in the way.
    Protocol,
    /// The node's kind of routing does not look for the better route.
    NoPlan,
    /// The bundle waited to be handed to its stack.
    Handover,
}

impl Excuse {
    pub fn name(self) -> &'static str {
        match self {
            Self::Congestion => "congestion",
            Self::Fault => "fault",
            Self::Unplanned => "unplanned",
            Self::Loss => "loss",
            Self::Protocol => "protocol",
            Self::NoPlan => "no_plan",
            Self::Handover => "handover",
        }
    }
}

/// A bundle raises each kind once at most.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KindSet(u16);

impl KindSet {
    pub const NONE: Self = Self(0);

    /// The kinds that judge the way a bundle went, which circumstances can force.
    pub const EXCUSABLE: Self = Self::NONE
        .with(FindingKind::MissedDelivery)
        .with(FindingKind::Late)
        .with(FindingKind::Loop)
        .with(FindingKind::NeedlessHops)
        .with(FindingKind::Stuck);

    pub const fn with(self, kind: FindingKind) -> Self {
        Self(self.0 | 1 << kind as u16)
    }

    pub fn without(self, kind: FindingKind) -> Self {
        Self(self.0 & !Self::NONE.with(kind).0)
    }

    pub fn contains(self, kind: FindingKind) -> bool {
        self.with(kind) == self
    }

    pub fn is_empty(self) -> bool {
        self == Self::NONE
    }

    pub fn iter(self) -> impl Iterator<Item = FindingKind> {
        let highest = (u16::BITS - self.0.leading_zeros()) as usize;
        KINDS[..highest].iter().map(|(kind, _)| *kind).filter(move |&kind| self.contains(kind))
    }
}

/// A time as evidence gives it, to the millisecond.
pub fn instant(at: PlanTime) -> String {
    format!("{}s", lightlag_plan::quantity::seconds(PlanTime::from_millis(at.millis()).nanos()))
}

pub fn no_counts() -> Vec<FindingCount> {
    KINDS.map(|(kind, name)| FindingCount { kind, name, unexcused: 0, excused: 0 }).into()
}

#[cfg(test)]
mod tests {
    #[test]
    fn kinds_are_listed_in_order_under_their_scenario_names() {
        for (position, (kind, name)) in super::KINDS.into_iter().enumerate() {
            assert_eq!((kind as usize, serde_json::json!(kind)), (position, name.into()));
        }
    }
}
