//! What became of a bundle.

use std::ops::{Index, IndexMut};

use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};

/// Every created bundle has exactly one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Fate {
    /// The application at its destination got it.
    Delivered,
    /// Its lifetime ended in a store.
    Expired,
    /// A node discarded it on purpose.
    Dropped,
    /// It vanished on a link, or with a node's store.
    Lost,
    /// It is in a built-in node.
    Stored,
    /// It is being sent, or its light time has not passed.
    InFlight,
    /// It was last seen at a foreign stack, which does not say what it holds.
    Missing,
}

impl Fate {
    /// In the order of `summary.json`.
    pub const ALL: [Self; 7] = [
        Self::Delivered,
        Self::Expired,
        Self::Dropped,
        Self::Lost,
        Self::Stored,
        Self::InFlight,
        Self::Missing,
    ];

    /// As results spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Delivered => "delivered",
            Self::Expired => "expired",
            Self::Dropped => "dropped",
            Self::Lost => "lost",
            Self::Stored => "stored",
            Self::InFlight => "in_flight",
            Self::Missing => "missing",
        }
    }
}

/// A count of bundles for each [`Fate`], by which it is indexed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally([u64; Fate::ALL.len()]);

impl Tally {
    /// The bundles of every fate.
    pub fn created(&self) -> u64 {
        self.0.iter().sum()
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(count, more)| *count += more);
    }
}

impl Index<Fate> for Tally {
    type Output = u64;
    fn index(&self, fate: Fate) -> &u64 {
        &self.0[fate as usize]
    }
}

impl IndexMut<Fate> for Tally {
    fn index_mut(&mut self, fate: Fate) -> &mut u64 {
        &mut self.0[fate as usize]
    }
}

impl Serialize for Tally {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(1 + Fate::ALL.len()))?;
        map.serialize_entry("created", &self.created())?;
        Fate::ALL.iter().try_for_each(|&fate| map.serialize_entry(fate.name(), &self[fate]))?;
        map.end()
    }
}
