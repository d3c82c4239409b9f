//! Round trips, known bytes, another implementation's bytes, and bytes that mean nothing.

mod bpv7;
mod ltp;
mod noise;
mod relaying;
mod sdnv;
mod tcpcl;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn seeded() -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(9171),
        failure_persistence: None,
        ..Default::default()
    }
}

/// Numbers of every width, where uniform ones would nearly all be of the widest.
fn number() -> impl Strategy<Value = u64> + Clone {
    (any::<u64>(), 0..64_u32).prop_map(|(value, shift)| value >> shift)
}

fn bytes(most: usize) -> impl Strategy<Value = Vec<u8>> + Clone {
    prop::collection::vec(any::<u8>(), 0..=most)
}
