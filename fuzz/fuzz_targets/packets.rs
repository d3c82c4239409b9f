//! The tracker on arbitrary IP packets.

#![no_main]

use lightlag_plan::PlanTime;
use lightlag_tracker::{Decoder, PacketTiming};

libfuzzer_sys::fuzz_target!(|packets: Vec<&[u8]>| {
    let mut decoder = Decoder::default();
    for packet in &packets {
        decoder.observe(PacketTiming::captured(PlanTime::ZERO), packet);
    }
    assert!(decoder.undecodable() <= packets.len() as u64);
    decoder.finish();
});
