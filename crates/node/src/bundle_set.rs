//! Sets of bundles, for telling duplicates.

use std::collections::hash_map::Entry;

use lightlag_event::{BundleId, FlowId, Piece};
use lightlag_plan::PlanTime;
use rustc_hash::FxHashMap;

use crate::Bundle;

const PAGE: u64 = u64::BITS as u64;

/// A set of bundles. A fragment is a member in its own right.
#[derive(Debug, Default)]
pub(crate) struct BundleSet {
    /// Whole bundles that have a label take one bit each, so millions of them fit in the cache.
    pages: FxHashMap<(FlowId, u64), u64>,
    /// The rest, with the time after which each may be forgotten.
    others: FxHashMap<(BundleId, Piece), PlanTime>,
    sweep_at: usize,
}

/// A bundle's name in a [`BundleSet`].
#[derive(Clone, Copy)]
pub(crate) enum Name {
    Bit((FlowId, u64), u64),
    Other((BundleId, Piece), PlanTime),
}

impl Name {
    #[inline]
    pub fn of(bundle: &Bundle) -> Self {
        if bundle.is_fragment() {
            Self::Other((bundle.id, bundle.piece), bundle.expires)
        } else {
            Self::of_whole(bundle)
        }
    }

    /// The name of the bundle that this one is, or is a fragment of.
    #[inline]
    pub fn of_whole(bundle: &Bundle) -> Self {
        match bundle.label() {
            Some(label) => Self::Bit((label.flow, label.seq / PAGE), 1 << (label.seq % PAGE)),
            None => Self::Other((bundle.id, Piece::whole(bundle.total)), bundle.expires),
        }
    }
}

impl BundleSet {
    #[inline]
    pub fn contains(&self, name: Name) -> bool {
        match name {
            Name::Bit(page, bit) => self.pages.get(&page).is_some_and(|bits| bits & bit != 0),
            Name::Other(key, _) => self.others.contains_key(&key),
        }
    }

    /// Whether it is new.
    #[inline]
    pub fn insert(&mut self, now: PlanTime, name: Name) -> bool {
        match name {
            Name::Bit(page, bit) => {
                let bits = self.pages.entry(page).or_default();
                std::mem::replace(bits, *bits | bit) & bit == 0
            }
            Name::Other(key, expires) => {
                if self.others.len() >= self.sweep_at {
                    self.others.retain(|_, expires| now <= *expires);
                    self.sweep_at = 2 * self.others.len() + 64;
                }
                self.others.insert(key, expires).is_none()
            }
        }
    }

    #[inline]
    pub fn remove(&mut self, name: Name) {
        match name {
            Name::Bit(page, bit) => {
                if let Entry::Occupied(mut bits) = self.pages.entry(page) {
                    *bits.get_mut() &= !bit;
                    if *bits.get() == 0 {
                        bits.remove();
                    }
                }
            }
            Name::Other(key, _) => _ = self.others.remove(&key),
        }
    }
}
