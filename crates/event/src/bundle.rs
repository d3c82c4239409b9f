//! The ways in which events name a bundle.

use std::fmt;
use std::ops::Range;

use lightlag_plan::{Bytes, NodeId};
use serde::{Deserialize, Serialize};

/// A bundle's identity (RFC 9171, 4.2.7). Its fragments and copies share it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct BundleId {
    pub source: NodeId,
    /// Milliseconds since 2000-01-01 UTC.
    pub creation_ms: u64,
    pub sequence: u64,
}

impl fmt::Display for BundleId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}-{}", self.source, self.creation_ms, self.sequence)
    }
}

/// A flow's position in the scenario's traffic, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct FlowId(pub u32);

/// The testbed's own name for a bundle. It opens the payload, so it survives any stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Label {
    pub flow: FlowId,
    /// Counts from 1 in each flow.
    pub seq: u64,
}

/// A bundle, by whichever name the observer knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Subject {
    Id(BundleId),
    Label(Label),
}

/// The part of the original payload that a bundle or fragment carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Piece {
    pub offset: Bytes,
    pub length: Bytes,
}

impl Piece {
    pub fn whole(length: Bytes) -> Self {
        Self { offset: Bytes::ZERO, length }
    }

    pub fn end(self) -> Bytes {
        self.offset + self.length
    }
}

impl From<Piece> for Range<u64> {
    fn from(piece: Piece) -> Self {
        piece.offset.0..piece.end().0
    }
}

/// Ordered from least to most urgent.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(rename_all = "snake_case")]
pub enum Priority {
    Bulk,
    #[default]
    Normal,
    Expedited,
}

impl Priority {
    pub const ALL: [Self; 3] = [Self::Bulk, Self::Normal, Self::Expedited];

    pub fn name(self) -> &'static str {
        match self {
            Self::Bulk => "bulk",
            Self::Normal => "normal",
            Self::Expedited => "expedited",
        }
    }
}
