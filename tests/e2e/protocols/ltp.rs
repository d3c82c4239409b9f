//! LTP blocks as other engines may send them.

use bytes::Bytes;
use lightlag_wire::bpv7::{Crc, Eid};
use lightlag_wire::ltp::{Checkpoint, Content, Data, DataKind, Ends, Segment, SessionId};

use super::{PLAYER, clockless, encoded, run, script, sequences};
use crate::harness::Scratch;

/// Without a CRC on its payload, as ION sends it, so that nothing else would show a splice.
fn bundle(sequence: u64, size: usize) -> Vec<u8> {
    let mut bundle =
        clockless(Eid::ipn(1, 1), Eid::ipn(2, 1), sequence, &vec![sequence as u8; size]);
    bundle.payload_crc = Crc::None;
    encoded(&bundle).into()
}

fn checkpoint(ends: Ends) -> DataKind {
    DataKind::Checkpoint(Checkpoint { serial: 30, report_serial: 0, ends })
}

fn segment([number, service]: [u64; 2], kind: DataKind, offset: usize, bytes: &[u8]) -> Bytes {
    let (data, mut out) = (Data { kind, service, offset: offset as u64, bytes }, Vec::new());
    Segment::new(SessionId { originator: 1, number }, Content::Data(data)).encode(&mut out);
    out.into()
}

/// The sequence numbers that b delivers and discards, of what a sends in each of two contacts.
fn fates(contacts: &[&[Bytes]]) -> [Vec<u64>; 2] {
    let scratch = Scratch::new();
    script(&scratch, 1113, contacts);
    let yaml = format!(
        "{{duration: 6s, nodes: {{a: {{id: 1, stack: {PLAYER}}}, b: {{id: 2}}}},
          links: [{{between: [a, b], protocol: ltp, rate: 1Mbit/s, contacts: [[1s, 3s], [4s, 6s]]}}]}}"
    );
    run(&scratch, &yaml);
    ["delivered", "discarded"].map(|kind| sequences(&scratch, kind))
}

#[test]
fn one_bundle_that_cannot_be_read_costs_no_other() {
    let multicast = Eid::Other { scheme: 3, part: b"\x82\x08\x00"[..].into() };
    let multicast = encoded(&clockless(Eid::ipn(1, 1), multicast, 90, b"all")).to_vec();
    let (mut damaged, mut future) = (bundle(91, 20), bundle(92, 20));
    (damaged[7], future[2]) = (damaged[7] ^ 1, 8);
    let noise = b"not a bundle".to_vec();
    let mixed =
        [bundle(1, 9), multicast, bundle(2, 9), damaged, bundle(3, 9), future, noise, bundle(4, 9)];
    let aggregated = [vec![1], bundle(5, 9), vec![3], b"a file".into(), vec![1], bundle(6, 9)];
    let (red, green) = (bundle(7, 9), bundle(93, 99));
    let segments = [
        segment([1, 1], checkpoint(Ends::Block), 0, &mixed.concat()),
        segment([2, 2], checkpoint(Ends::Block), 0, &aggregated.concat()),
        segment([3, 1], checkpoint(Ends::RedPart), 0, &red),
        segment([3, 1], DataKind::Green { ends_block: true }, red.len() + 50, &green[50..]),
    ];
    assert_eq!(fates(&[&segments]), [vec![1, 2, 3, 4, 5, 6, 7], vec![90]]);
}

#[test]
fn a_session_number_that_is_used_again_carries_a_new_block() {
    let block = |number, sequence| {
        let bytes = bundle(sequence, 1500);
        [
            segment([number, 1], DataKind::Red, 0, &bytes[..800]),
            segment([number, 1], checkpoint(Ends::Block), 800, &bytes[800..]),
        ]
    };
    // The sender dies in mid-block in one session, and before it answers the report in the other.
    let before = [&block(1, 10)[..1], &block(2, 11)].concat();
    assert_eq!(
        fates(&[&before, &[block(1, 20), block(2, 21)].concat()]),
        [vec![11, 20, 21], vec![]]
    );
}
