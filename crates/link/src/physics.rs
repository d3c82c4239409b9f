//! What a link has beside its contacts.

use lightlag_plan::{Bytes, NodeId, Rate, Span, seed};

use rand_pcg::Pcg32;

/// The queue, loss and jitter of one direction of a link.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Physics {
    /// The transmit queue, which includes the packet that is being serialised.
    pub queue: Bytes,
    /// The chance that a packet is lost, from 0 to 1.
    pub loss: f64,
    /// The chance that a bit is wrong, from 0 to 1. One wrong bit loses its packet.
    pub bit_error_rate: f64,
    /// Each packet's delay varies evenly by up to this much, either way.
    pub jitter: Span,
    /// Where its random draws start. See [`seed_of`].
    pub seed: u64,
}

impl Physics {
    /// No loss and no jitter.
    pub fn perfect(queue: Bytes) -> Self {
        Self { queue, loss: 0.0, bit_error_rate: 0.0, jitter: Span::ZERO, seed: 0 }
    }
}

/// The queue of a link that names none: one second at its highest rate, from 256 KiB to 64 MiB.
pub fn default_queue(highest: Rate) -> Bytes {
    highest.volume(Span::from_secs(1)).clamp(Bytes(256 << 10), Bytes(64 << 20))
}

/// One direction's share of a scenario's seed. Adding a link changes no other link's draws.
pub fn seed_of(scenario_seed: u64, from: NodeId, to: NodeId) -> u64 {
    seed::mix(scenario_seed, [from.0, to.0])
}

/// Each effect draws from a stream of its own, so that adding one leaves the others as they were.
#[derive(Clone, Copy)]
pub(crate) enum Effect {
    Loss = 1,
    BitError = 2,
    Jitter = 3,
}

impl Effect {
    pub(crate) fn stream(self, seed: u64) -> Pcg32 {
        seed::stream(seed, [self as u64])
    }
}
