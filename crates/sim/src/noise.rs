//! What chance does to the packets on one link.

use lightlag_plan::overhead::Packets;
use lightlag_plan::{Bytes, Span, seed};
use lightlag_scenario::Link;
use rand::RngExt;
use rand_pcg::Pcg32;

pub(crate) struct Noise {
    loss: f64,
    bit_error_rate: f64,
    jitter: Span,
    draws: Pcg32,
}

/// What some packets lost on the way.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Damage {
    pub lost: Packets,
    /// How many of those had bit errors.
    pub corrupted: u64,
    pub last_is_lost: bool,
}

impl Noise {
    /// Each link has its own stream, so that traffic on one does not change the losses on another.
    pub fn new(link: &Link, seed: u64) -> Self {
        let draws = seed::stream(seed, [link.from.0, link.to.0]);
        Self { loss: link.loss, bit_error_rate: link.bit_error_rate, jitter: link.jitter, draws }
    }

    #[inline]
    pub fn damage(&mut self, packets: Packets) -> Damage {
        if self.loss <= 0.0 && self.bit_error_rate <= 0.0 || packets.count == 0 {
            return Damage::default();
        }
        let size = packets.bytes.0 / packets.count;
        // Logarithms of the chance that a packet survives.
        let uncorrupted = 8.0 * size as f64 * (-self.bit_error_rate).ln_1p();
        let survives = (-self.loss).ln_1p() + uncorrupted;
        let (mut damage, mut next) = (Damage::default(), 0u64);
        // Drawing the gaps between losses costs one draw for each loss, not one for each packet.
        while let gap = ((1.0 - self.draws.random::<f64>()).ln() / survives) as u64
            && gap < packets.count - next
        {
            next += gap + 1;
            damage.lost.count += 1;
            damage.corrupted +=
                u64::from(self.draws.random::<f64>() * -survives.exp_m1() >= self.loss);
        }
        damage.last_is_lost = next == packets.count;
        let all = damage.lost.count == packets.count;
        damage.lost.bytes = if all { packets.bytes } else { Bytes(damage.lost.count * size) };
        damage
    }

    #[inline]
    pub fn light_time(&mut self, delay: Span) -> Span {
        match self.jitter.nanos() {
            ..=0 => delay,
            most => {
                (delay + Span::from_nanos(self.draws.random_range(-most..=most))).max(Span::ZERO)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn damage(loss: f64, bit_error_rate: f64) -> Damage {
        let draws = seed::stream(1, []);
        let packets = Packets { count: 100_000, bytes: Bytes(100_000_000) };
        Noise { loss, bit_error_rate, jitter: Span::ZERO, draws }.damage(packets)
    }

    #[test]
    fn loss_and_bit_errors_take_their_shares() {
        // A packet of 8,000 bits survives a bit error rate of 1e-5 with a chance of 0.923.
        let both = damage(0.1, 1e-5);
        assert!((9_600..10_400).contains(&(both.lost.count - both.corrupted)), "{both:?}");
        assert!((6_600..7_250).contains(&both.corrupted), "{both:?}");
    }

    #[test]
    fn certain_loss_takes_every_packet() {
        for all in [damage(1.0, 0.0), damage(0.0, 1.0)] {
            assert_eq!((all.lost.count, all.last_is_lost), (100_000, true));
        }
    }
}
