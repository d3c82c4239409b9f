//! The ways in which events name a bundle.

use std::ops::Range;

use lightlag_plan::Bytes;
use serde::{Deserialize, Serialize};

use crate::BundleId;

/// A flow's position in the scenario's traffic, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct FlowId(pub u32);

/// The testbed's own name for a bundle. It opens the payload, so it survives any stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Label {
    /// The flow that it belongs to.
    pub flow: FlowId,
    /// Counts from 1 in each flow.
    pub seq: u64,
}

/// A bundle, by whichever name the observer knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Subject {
    /// By its identity in the Bundle Protocol.
    Id(BundleId),
    /// By the label in its payload.
    Label(Label),
}

/// The part of the original payload that a bundle or fragment carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Piece {
    /// Where it starts in the original payload.
    pub offset: Bytes,
    /// How many bytes it has.
    pub length: Bytes,
}

impl Piece {
    /// All of a payload of `length` bytes.
    pub fn whole(length: Bytes) -> Self {
        Self { offset: Bytes::ZERO, length }
    }

    /// The offset after its last byte.
    pub fn end(self) -> Bytes {
        self.offset + self.length
    }
}

impl From<Piece> for Range<u64> {
    fn from(piece: Piece) -> Self {
        piece.offset.0..piece.end().0
    }
}

/// A bundle's class of service, ordered from least to most urgent.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(rename_all = "snake_case")]
pub enum Priority {
    /// The least urgent class.
    Bulk,
    /// The default class.
    #[default]
    Normal,
    /// The most urgent class.
    Expedited,
}

impl Priority {
    /// Every class, least urgent first.
    pub const ALL: [Self; 3] = [Self::Bulk, Self::Normal, Self::Expedited];

    /// The word that scenarios and results use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bulk => "bulk",
            Self::Normal => "normal",
            Self::Expedited => "expedited",
        }
    }
}
