//! Seeded loss and bit errors.

use lightlag_event::PacketDrop;
use rand::RngExt;
use rand_pcg::Pcg32;

use crate::physics::{Effect, Physics};

#[derive(Debug)]
pub struct Loss {
    loss: f64,
    bit_error_rate: f64,
    losses: Pcg32,
    errors: Pcg32,
}

impl Loss {
    pub fn new(physics: &Physics) -> Self {
        Self {
            loss: physics.loss,
            bit_error_rate: physics.bit_error_rate,
            losses: Effect::Loss.stream(physics.seed),
            errors: Effect::BitError.stream(physics.seed),
        }
    }

    /// Decides whether the next packet to leave is lost. That depends on the packet's number, not on time.
    pub fn draw(&mut self, size: u16) -> Result<(), PacketDrop> {
        let lost = self.loss > 0.0 && self.losses.random::<f64>() < self.loss;
        let spoilt = self.bit_error_rate > 0.0
            && self.errors.random::<f64>() < chance_of_bit_error(self.bit_error_rate, size);
        match (lost, spoilt) {
            (true, _) => Err(PacketDrop::Loss),
            (false, true) => Err(PacketDrop::BitError),
            (false, false) => Ok(()),
        }
    }
}

/// The chance that at least one bit is wrong in a packet of `size` bytes.
pub fn chance_of_bit_error(bit_error_rate: f64, size: u16) -> f64 {
    // 1 - (1 - rate)^bits, in a form that keeps its precision at rates such as 1e-15.
    -(8.0 * f64::from(size) * (-bit_error_rate).ln_1p()).exp_m1()
}
