//! Bundles straight over UDP, IP fragments, and the events that follow.

use etherparse::{IpFragOffset, IpNumber, Ipv4Header};
use lightlag_event::{BundleId, Evidence, Happening};
use lightlag_plan::{NodeId, PlanTime};
use lightlag_tracker::{Decoder, Skipped, Stage, Watch, Watched};
use proptest::prelude::*;

use crate::traffic::*;

fn ip_fragments(packet: &[u8]) -> Vec<Vec<u8>> {
    let parts: Vec<_> = packet[20..].chunks(1480).collect();
    let fragment = |(index, part): (usize, &&[u8])| {
        let mut header =
            Ipv4Header::new(part.len() as u16, 64, IpNumber::UDP, SENDER, RECEIVER).unwrap();
        header.fragment_offset = IpFragOffset::try_new(index as u16 * 185).unwrap();
        header.more_fragments = index + 1 < parts.len();
        [&header.to_bytes(), *part].concat()
    };
    parts.iter().enumerate().map(fragment).collect()
}

#[test]
fn a_datagram_is_lost_with_any_of_its_fragments() {
    let mut decoder = Decoder::default();
    let parts = ip_fragments(&udp(SENDER, RECEIVER, &encoded(0, 4000)));
    let seen: Vec<_> = parts
        .iter()
        .zip([crossing(0), lost(1), crossing(2)])
        .flat_map(|(part, timing)| decoder.observe(timing, part))
        .collect();
    assert_eq!(story(&seen), [(Stage::Sent, 0), (Stage::Released, 0)]);
}

#[test]
fn fragments_that_a_capture_has_twice_make_one_datagram() {
    let mut decoder = Decoder::default();
    let parts =
        [0, 1].map(|sequence| ip_fragments(&udp(SENDER, RECEIVER, &encoded(sequence, 5000))));
    let twice = parts.iter().flatten().flat_map(|part| [part, part]);
    let seen: Vec<_> = twice.flat_map(|part| decoder.observe(crossing(0), part)).collect();
    assert_eq!(sizes_at(Stage::Received(Evidence::Wire), &seen), [5000, 5000]);
    assert_eq!(decoder.conclude().1, Skipped::default());
}

#[test]
fn zeros_behind_a_bundle_are_padding() {
    let (mut decoder, padded) = (Decoder::default(), [encoded(0, 30), vec![0; 13]].concat());
    let seen = decoder.observe(crossing(0), &udp(SENDER, RECEIVER, &padded));
    assert_eq!(
        (sizes_at(Stage::Received(Evidence::Wire), &seen), decoder.undecodable()),
        (vec![30], 0)
    );
}

#[test]
fn version_6_is_identified_with_and_without_a_dictionary() {
    let compressed =
        [6, 0x10, 12, 2, 1, 1, 5, 0, 0, 0, 0, 100, 7, 60, 0, 1, 0x08, 2, b'h', b'i'].to_vec();
    let dictionary = b"dtn\0//a/x\0//b/y\0";
    let head = [6, 0x11, 30, 0, 10, 0, 4, 0, 4, 0, 4, 100, 7, 60, dictionary.len() as u8];
    let fragment_and_blocks =
        [50, 90, 20, 0x40, 1, 0, 4, 1, 0xaa, 1, 0, 2, b'h', b'i', 21, 0x08, 0];
    let named = [&head[..], dictionary, &fragment_and_blocks].concat();
    for (bytes, source, destination, offset) in
        [(compressed, "ipn:1.5", "ipn:2.1", 0), (named, "dtn://a/x", "dtn://b/y", 50)]
    {
        let seen = Decoder::default().observe(crossing(0), &udp(SENDER, RECEIVER, &bytes));
        let bundle = &seen[2].bundle;
        assert_eq!(
            (bundle.source.to_string(), bundle.destination.to_string()),
            (source.into(), destination.into())
        );
        assert_eq!((bundle.version, bundle.creation_ms, bundle.sequence), (6, 100_000, 7));
        assert_eq!((bundle.piece.offset.0, bundle.piece.length.0), (offset, 2));
    }
}

#[test]
fn other_traffic_and_half_a_bundle_are_counted() {
    let mut decoder = Decoder::default();
    for payload in [&b"GET / HTTP/1.1"[..], &encoded(0, 500)[..300], &[0; 4]] {
        assert_eq!(decoder.observe(crossing(0), &udp(SENDER, RECEIVER, payload)), []);
    }
    assert_eq!(decoder.undecodable(), 2);
}

#[test]
fn a_watch_speaks_only_for_foreign_nodes_and_only_when_the_time_has_come() {
    let watch = |sender_is_foreign: bool| {
        let node = |id, address: [u8; 4], is_foreign| Watched {
            id: NodeId(id),
            address: address.into(),
            is_foreign,
        };
        let mut watch =
            Watch::new([node(1, SENDER, sender_is_foreign), node(2, RECEIVER, !sender_is_foreign)]);
        let middle = bundle(9, 1000).fragment(333..600).unwrap().encode().to_bytes();
        watch.observe(crossing(0), &udp(SENDER, RECEIVER, &middle));
        [0, 1].map(|second| {
            watch
                .events_until(PlanTime::from_secs(second))
                .into_iter()
                .map(|event| event.what)
                .collect::<Vec<_>>()
        })
    };
    let id = BundleId::new(NodeId(1), 845_000_000_000, 9);
    let [at_once, later] = watch(true);
    assert_eq!(at_once[0], Happening::Identified { label: label(9), bundle: id });
    assert!(
        matches!(at_once[1..], [Happening::Sent { piece, .. }, Happening::Released { .. }] if piece.offset.0 == 333)
    );
    assert_eq!(later, []);
    let [at_once, later] = watch(false);
    assert_eq!(at_once, []);
    assert!(matches!(
        later[..],
        [Happening::Received { node: NodeId(2), evidence: Evidence::Wire, .. }]
    ));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn ip_fragments_join_in_any_order(size in 0usize..60_000, turn in any::<prop::sample::Index>(), reversed: bool) {
        let mut parts = ip_fragments(&udp(SENDER, RECEIVER, &encoded(0, size)));
        let turn = turn.index(parts.len());
        parts.rotate_left(turn);
        if reversed {
            parts.reverse();
        }
        let mut decoder = Decoder::default();
        let seen: Vec<_> = parts.iter().flat_map(|part| decoder.observe(crossing(0), part)).collect();
        prop_assert_eq!(sizes_at(Stage::Received(Evidence::Wire), &seen), [size]);
    }

    #[test]
    fn a_damaged_datagram_is_either_followed_or_counted(changes in prop::collection::vec((0usize..120, any::<u8>()), 1..6)) {
        let mut bytes = encoded(0, 100);
        for (index, byte) in changes {
            bytes[index] = byte;
        }
        let mut decoder = Decoder::default();
        let seen = decoder.observe(crossing(0), &udp(SENDER, RECEIVER, &bytes));
        prop_assert_eq!(decoder.undecodable(), u64::from(seen.is_empty()));
    }
}
