//! Derives independent random streams from one seed. Results depend on every bit of this.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

/// The seed of the part of a run that `parts` name, such as the two ends of a link.
///
/// ```
/// use lightlag_plan::seed::mix;
///
/// assert_ne!(mix(7, [1, 2]), mix(7, [2, 1]));
/// assert_eq!(mix(7, [1, 2]), mix(mix(7, [1]), [2]));
/// ```
pub fn mix(seed: u64, parts: impl IntoIterator<Item = u64>) -> u64 {
    parts.into_iter().fold(seed, |seed, part| Pcg32::seed_from_u64(seed).next_u64() ^ part)
}

/// A generator that is seeded with [`mix`].
pub fn stream(seed: u64, parts: impl IntoIterator<Item = u64>) -> Pcg32 {
    Pcg32::seed_from_u64(mix(seed, parts))
}

/// One step of SplitMix64 (Steele et al. 2014): a cheap hash, for a single draw without a stream.
pub fn scramble(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}
