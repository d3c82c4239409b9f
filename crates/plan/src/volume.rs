//! Amounts of data, and the rates that turn them into time.

use std::iter::Sum;
use std::ops::Add;

use serde::{Deserialize, Serialize};

use crate::Span;
use crate::time::saturating_operator;

/// Bits in a byte times nanoseconds in a second.
pub(crate) const BIT_NANOS: u64 = 8_000_000_000;

/// An amount of data. Arithmetic saturates.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct Bytes(pub u64);

impl Bytes {
    /// No bytes.
    pub const ZERO: Self = Self(0);
    /// More than any other amount.
    pub const MAX: Self = Self(u64::MAX);
}

saturating_operator!(Bytes, Bytes => Bytes: Add::add by saturating_add, AddAssign::add_assign);
saturating_operator!(Bytes, Bytes => Bytes: Sub::sub by saturating_sub, SubAssign::sub_assign);

impl Sum for Bytes {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::ZERO, Add::add)
    }
}

/// A data rate, in bits per plan second.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct Rate(u64);

impl Rate {
    /// From bits per second.
    pub const fn from_bits_per_sec(bits: u64) -> Self {
        Self(bits)
    }

    /// In bits per second.
    pub const fn bits_per_sec(self) -> u64 {
        self.0
    }

    /// How long `size` takes to serialise, rounded up. At rate zero it takes for ever.
    #[inline]
    pub fn time_to_send(self, size: Bytes) -> Span {
        if self.0 == 0 {
            return Span::FOREVER;
        }
        // Route searches spend their time here, and 128-bit division is several times slower.
        let nanos = match size.0.checked_mul(BIT_NANOS) {
            Some(product) => u128::from(product.div_ceil(self.0)),
            None => (u128::from(size.0) * u128::from(BIT_NANOS)).div_ceil(u128::from(self.0)),
        };
        Span::from_nanos(i64::try_from(nanos).unwrap_or(i64::MAX))
    }

    /// The whole bytes that can be serialised in `span`.
    #[inline]
    pub fn volume(self, span: Span) -> Bytes {
        let nanos = u64::try_from(span.nanos()).unwrap_or(0);
        Bytes(match self.0.checked_mul(nanos) {
            Some(product) => product / BIT_NANOS,
            None => u64::try_from(u128::from(self.0) * u128::from(nanos) / u128::from(BIT_NANOS))
                .unwrap_or(u64::MAX),
        })
    }
}
