//! The tracker on sound UDP and TCP packets between two nodes, whose content is arbitrary.
//!
//! A fuzzer would seldom get past the headers by itself, or make up a bundle.

#![no_main]

use etherparse::PacketBuilder;
use lightlag_plan::PlanTime;
use lightlag_tracker::{Decoder, PacketTiming, Stage};
use lightlag_wire::bpv7::{Bundle, Eid, Primary};

const ENDS: [[u8; 4]; 2] = [[10, 0, 0, 1], [10, 0, 0, 2]];

libfuzzer_sys::fuzz_target!(|steps: Vec<(u8, i8, &[u8])>| {
    let primary = Primary::new(Eid::ipn(1, 1), Eid::ipn(2, 1), 1, 1, 1);
    let bundle = Bundle::new(primary, "ll:0:1\n".into()).encode().to_bytes();
    let (mut decoder, mut next, mut seen) = (Decoder::default(), [0u32; 2], Vec::new());
    for ((choices, jump, content), second) in steps.into_iter().zip(0..) {
        let [is_back, is_tcp, is_lost, has_bundle, jumps, is_syn, is_reset] =
            std::array::from_fn(|bit| choices >> bit & 1 != 0);
        let payload =
            [&content[..content.len().min(60_000)], if has_bundle { &bundle } else { &[] }]
                .concat();
        let (from, to) = (usize::from(is_back), usize::from(!is_back));
        let (ip, mut packet) = (PacketBuilder::ipv4(ENDS[from], ENDS[to], 64), Vec::new());
        if is_tcp {
            let sequence = next[from].wrapping_add_signed(if jumps { jump.into() } else { 0 });
            next[from] = sequence.wrapping_add(payload.len() as u32 + u32::from(is_syn));
            let tcp = ip.tcp(4556, 4556, sequence, 1000).ack(next[to]);
            let tcp = if is_syn { tcp.syn() } else { tcp };
            if is_reset { tcp.rst() } else { tcp }.write(&mut packet, &payload).unwrap();
        } else {
            ip.udp(1113, 1113).write(&mut packet, &payload).unwrap();
        }
        let departs = PlanTime::from_secs(second);
        seen.extend(
            decoder
                .observe(PacketTiming { departs, arrives: (!is_lost).then_some(departs) }, &packet),
        );
    }
    seen.extend(decoder.finish());
    let count = |is_stage: fn(Stage) -> bool| {
        seen.iter().filter(|sighting| is_stage(sighting.stage)).count()
    };
    let sent = count(|stage| stage == Stage::Sent);
    assert!(count(|stage| matches!(stage, Stage::Received(_))) <= sent);
    assert!(count(|stage| matches!(stage, Stage::Released | Stage::Abandoned)) <= sent);
});
