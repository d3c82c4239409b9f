//! Bundles and packets for the tests.

use etherparse::PacketBuilder;
use lightlag_event::{FlowId, Label};
use lightlag_plan::PlanTime;
use lightlag_tracker::{PacketTiming, Sighting, Stage};
use lightlag_wire::bpv7::{Bundle, Eid, Primary};
use proptest::test_runner::{Config, RngSeed};

pub const SENDER: [u8; 4] = [10, 0, 0, 1];
pub const RECEIVER: [u8; 4] = [10, 0, 0, 2];

pub fn seeded() -> Config {
    Config {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn label(seq: u64) -> Label {
    Label { flow: FlowId(3), seq }
}

pub fn bundle(sequence: u64, size: usize) -> Bundle {
    let primary = Primary::new(Eid::ipn(1, 1), Eid::ipn(2, 1), 845_000_000_000, sequence, 60_000);
    Bundle::new(primary, label(sequence).payload(size).into())
}

pub fn encoded(sequence: u64, size: usize) -> Vec<u8> {
    bundle(sequence, size).encode().to_bytes().to_vec()
}

pub fn udp(from: [u8; 4], to: [u8; 4], payload: &[u8]) -> Vec<u8> {
    let mut packet = Vec::new();
    PacketBuilder::ipv4(from, to, 64).udp(40_000, 1113).write(&mut packet, payload).unwrap();
    packet
}

/// Leaves at `second` and takes one more.
pub fn crossing(second: i64) -> PacketTiming {
    PacketTiming {
        departs: PlanTime::from_secs(second),
        arrives: Some(PlanTime::from_secs(second + 1)),
    }
}

pub fn lost(second: i64) -> PacketTiming {
    PacketTiming { arrives: None, ..crossing(second) }
}

/// Each sighting's stage and second.
pub fn story(sightings: &[Sighting]) -> Vec<(Stage, i64)> {
    sightings.iter().map(|sighting| (sighting.stage, sighting.at.millis() / 1000)).collect()
}

/// The payload sizes of the bundles that reached `stage`, whose sequence numbers must count from 0.
pub fn sizes_at(stage: Stage, sightings: &[Sighting]) -> Vec<usize> {
    let reached = sightings.iter().filter(|sighting| sighting.stage == stage).zip(0..);
    reached
        .map(|(sighting, sequence)| {
            assert_eq!(sighting.bundle.sequence, sequence);
            sighting.bundle.piece.length.0 as usize
        })
        .collect()
}
