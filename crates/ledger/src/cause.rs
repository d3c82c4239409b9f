//! The causes among which a bundle's time is divided.

use std::ops::{AddAssign, Index, IndexMut};

use lightlag_plan::Span;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

/// Why a stretch of a bundle's life passed. Every stretch has exactly one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// It was due, and its stack had not yet taken it.
    Handover,
    /// It waited for a contact that the plan puts later.
    NoContact,
    /// It waited because a planned contact did not happen, or its node was down.
    Outage,
    /// It was behind other bytes that were crossing the link.
    Queue,
    /// It was being serialised.
    Transmission,
    /// It was in flight.
    LightTime,
    /// It waited for packets that the link lost, or for a session to open.
    Repair,
    /// It waited for its other fragments.
    Reassembly,
    /// It was held while its link, or a better one, was open and had room.
    Idle,
}

const CAUSES: [(Cause, &str, &str); 9] = [
    (Cause::Handover, "handover", "waiting to be taken by the stack"),
    (Cause::NoContact, "no_contact", "waiting for a contact"),
    (Cause::Outage, "outage", "waiting out an outage"),
    (Cause::Queue, "queue", "queued behind other traffic"),
    (Cause::Transmission, "transmission", "being sent"),
    (Cause::LightTime, "light_time", "in flight"),
    (Cause::Repair, "repair", "waiting for a repair or a session"),
    (Cause::Reassembly, "reassembly", "waiting for other fragments"),
    (Cause::Idle, "idle", "held for no visible reason"),
];

impl Cause {
    /// In the order of the columns of `bundles.csv`.
    pub fn all() -> impl Iterator<Item = Self> {
        CAUSES.into_iter().map(|(cause, ..)| cause)
    }

    /// As results spell it, such as `no_contact`.
    pub fn name(self) -> &'static str {
        CAUSES[self as usize].1
    }

    /// What a bundle was doing, as in `waiting for a contact`.
    pub fn phrase(self) -> &'static str {
        CAUSES[self as usize].2
    }
}

/// An amount for each [`Cause`], by which it is indexed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ByCause<T>(pub(crate) [T; CAUSES.len()]);

/// The time of one bundle.
pub type Times = ByCause<Span>;

impl<T> Index<Cause> for ByCause<T> {
    type Output = T;
    fn index(&self, cause: Cause) -> &T {
        &self.0[cause as usize]
    }
}

impl<T> IndexMut<Cause> for ByCause<T> {
    fn index_mut(&mut self, cause: Cause) -> &mut T {
        &mut self.0[cause as usize]
    }
}

impl AddAssign for Times {
    fn add_assign(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, more)| *sum = *sum + more);
    }
}

/// Sums over many bundles are in seconds, as they would overflow a [`Span`].
impl AddAssign<Times> for ByCause<f64> {
    fn add_assign(&mut self, other: Times) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, more)| *sum += more.secs_f64());
    }
}

impl AddAssign for ByCause<f64> {
    fn add_assign(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, more)| *sum += more);
    }
}

impl Serialize for ByCause<f64> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(CAUSES.len()))?;
        let rounded = |cause| (self[cause] * 1e6).round() / 1e6;
        Cause::all().try_for_each(|cause| map.serialize_entry(cause.name(), &rounded(cause)))?;
        map.end()
    }
}
