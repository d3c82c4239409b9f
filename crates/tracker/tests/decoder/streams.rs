//! Bundles in TCP streams.

use etherparse::PacketBuilder;
use lightlag_event::Evidence;
use lightlag_tracker::{Decoder, Layer, Sighting, Skipped, Stage};
use lightlag_wire::sdnv;
use lightlag_wire::tcpcl::{Message, RefuseReason, SegmentFlags};
use proptest::prelude::*;

use crate::traffic::*;

const ACKNOWLEDGED: Stage = Stage::Received(Evidence::Acknowledged);
const LAYERS: [Layer; 4] = [Layer::Tcpcl3, Layer::Tcpcl4, Layer::Stcp, Layer::Mtcp];
/// Near the top, so that every stream's sequence numbers wrap.
const FIRST: u32 = u32::MAX - 40;

#[derive(Default)]
struct Connection {
    decoder: Decoder,
    seen: Vec<Sighting>,
    answered: usize,
}

impl Connection {
    fn open(layer: Layer) -> Self {
        let mut connection = Self::default();
        let mut syn = Vec::new();
        PacketBuilder::ipv4(SENDER, RECEIVER, 64)
            .tcp(40_000, 4556, FIRST - 1, 1000)
            .syn()
            .write(&mut syn, &[])
            .unwrap();
        connection.decoder.observe(crossing(0), &syn);
        connection.answer(&greeting(layer), 0, false);
        connection
    }

    fn send(&mut self, offset: usize, bytes: &[u8]) {
        let tcp = PacketBuilder::ipv4(SENDER, RECEIVER, 64).tcp(
            40_000,
            4556,
            FIRST.wrapping_add(offset as u32),
            1000,
        );
        let mut packet = Vec::new();
        tcp.write(&mut packet, bytes).unwrap();
        self.seen.extend(self.decoder.observe(crossing(1), &packet));
    }

    fn answer(&mut self, bytes: &[u8], acknowledged: usize, reset: bool) {
        let tcp =
            PacketBuilder::ipv4(RECEIVER, SENDER, 64).tcp(4556, 40_000, self.answered as u32, 1000);
        let tcp = tcp.ack(FIRST.wrapping_add(acknowledged as u32));
        let mut packet = Vec::new();
        if reset { tcp.rst() } else { tcp }.write(&mut packet, bytes).unwrap();
        self.answered += bytes.len();
        self.seen.extend(self.decoder.observe(crossing(5), &packet));
    }
}

fn greeting(layer: Layer) -> Vec<u8> {
    match layer {
        Layer::Tcpcl4 => b"dtn!\x04\x00".to_vec(),
        Layer::Tcpcl3 => b"dtn!\x03\x01\x00\x0f\x07ipn:1.0".to_vec(),
        _ => Vec::new(),
    }
}

/// Appends a transfer to the sender's stream, and its acknowledgements to the receiver's.
fn frame(layer: Layer, transfer: u64, bundle: &[u8], stream: &mut Vec<u8>, acks: &mut Vec<u8>) {
    let segment_size = if matches!(layer, Layer::Stcp | Layer::Mtcp) { bundle.len() } else { 700 };
    let mut sent = 0;
    for data in bundle.chunks(segment_size) {
        let flags = SegmentFlags { start: sent == 0, end: sent + data.len() == bundle.len() };
        sent += data.len();
        match layer {
            Layer::Tcpcl4 => {
                Message::Segment {
                    flags,
                    transfer,
                    extensions: Vec::new(),
                    length: data.len() as u64,
                }
                .encode(stream);
                Message::Ack { flags: SegmentFlags::default(), transfer, length: sent as u64 }
                    .encode(acks);
            }
            Layer::Tcpcl3 => {
                stream.extend([0x40, 0x10 | u8::from(flags.start) << 1 | u8::from(flags.end)]);
                sdnv::encode(data.len() as u64, stream);
                acks.push(0x20);
                sdnv::encode(sent as u64, acks);
            }
            Layer::Stcp => stream.extend([0, sent as u32].map(u32::to_be_bytes).concat()),
            _ => stream.extend([&[0x59][..], &(sent as u16).to_be_bytes()].concat()),
        }
        stream.extend(data);
    }
}

fn streams(layer: Layer, sizes: &[usize]) -> (Vec<u8>, Vec<u8>) {
    let (mut stream, mut acks) = (greeting(layer), Vec::new());
    for (&size, sequence) in sizes.iter().zip(0..) {
        frame(layer, sequence, &encoded(sequence, size), &mut stream, &mut acks);
    }
    (stream, acks)
}

#[test]
fn tcpcl_is_not_taken_at_the_word_of_tcp() {
    let (mut connection, (stream, acks)) =
        (Connection::open(Layer::Tcpcl4), streams(Layer::Tcpcl4, &[1000]));
    connection.send(0, &stream);
    let (first_ack, last_ack) = acks.split_at(acks.len() / 2);
    connection.answer(first_ack, stream.len(), false);
    assert_eq!(story(&connection.seen), [(Stage::Sent, 1)]);
    connection.answer(last_ack, stream.len(), false);
    assert_eq!(
        story(&connection.seen),
        [(Stage::Sent, 1), (ACKNOWLEDGED, 2), (Stage::Released, 6)]
    );
}

#[test]
fn a_refusal_or_a_reset_abandons_a_transfer() {
    let mut refusal = Vec::new();
    Message::Refuse { reason: RefuseReason::NO_RESOURCES, transfer: 0 }.encode(&mut refusal);
    for (answer, reset) in [(refusal, false), (Vec::new(), true)] {
        let mut connection = Connection::open(Layer::Tcpcl4);
        connection.send(0, &streams(Layer::Tcpcl4, &[1000]).0[..500]);
        connection.answer(&answer, 500, reset);
        assert_eq!(story(&connection.seen), [(Stage::Sent, 1), (Stage::Abandoned, 5)]);
    }
}

#[test]
fn a_stream_of_another_protocol_is_counted() {
    let mut connection = Connection::open(Layer::Stcp);
    connection.send(0, b"POST /push HTTP/1.1\r\n");
    connection.send(21, &encoded(0, 100));
    assert_eq!((connection.seen.len(), connection.decoder.undecodable()), (0, 2));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_layer_survives_cutting_reordering_and_repeats(
        layer in prop::sample::select(&LAYERS[..]),
        sizes in prop::collection::vec(0usize..3000, 1..6),
        cut in prop_oneof![1usize..20, 1usize..1460],
        reordered in 1usize..5,
    ) {
        let (mut connection, (stream, acks)) = (Connection::open(layer), streams(layer, &sizes));
        let segments: Vec<_> = stream.chunks(cut).enumerate().collect();
        for group in segments.chunks(reordered) {
            for (index, bytes) in group.iter().rev().chain(group.first()) {
                connection.send(index * cut, bytes);
            }
        }
        prop_assert!(sizes_at(ACKNOWLEDGED, &connection.seen).is_empty());
        for bytes in acks.chunks(cut).chain([&[][..]]) {
            connection.answer(bytes, stream.len(), false);
        }
        prop_assert_eq!(&sizes_at(ACKNOWLEDGED, &connection.seen), &sizes);
        prop_assert!(connection.seen.iter().all(|sighting| sighting.layer == layer));
        prop_assert_eq!(connection.decoder.undecodable(), 0);
    }
}

/// The sequence numbers of the bundles that were received, by the end of the packets.
fn received(mut connection: Connection) -> (Vec<u64>, Skipped) {
    let (last, skipped) = connection.decoder.conclude();
    connection.seen.extend(last);
    let received = connection.seen.iter().filter(|it| matches!(it.stage, Stage::Received(_)));
    (received.map(|it| it.bundle.sequence).collect(), skipped)
}

#[test]
fn a_transfer_that_is_no_bundle_hides_no_other() {
    for layer in LAYERS {
        let (mut connection, (mut stream, mut acks)) =
            (Connection::open(layer), streams(layer, &[90]));
        frame(layer, 70, b"some other protocol's message", &mut stream, &mut acks);
        frame(layer, 5, &encoded(1, 90), &mut stream, &mut acks);
        connection.send(0, &stream);
        connection.answer(&acks, stream.len(), false);
        let (sequences, skipped) = received(connection);
        assert_eq!((sequences, skipped.undecodable), (vec![0, 1], 1), "{layer:?}");
    }
}

#[test]
fn a_length_that_was_left_to_the_network_card_is_that_of_the_packet() {
    let mut packet = Vec::new();
    let tcp = PacketBuilder::ipv4(SENDER, RECEIVER, 64).tcp(40_000, 4556, FIRST, 1000);
    tcp.write(&mut packet, &streams(Layer::Tcpcl4, &[5000]).0).unwrap();
    packet[2..4].fill(0);
    assert_eq!(sizes_at(Stage::Sent, &Decoder::default().observe(crossing(0), &packet)), [5000]);
}

#[test]
fn what_comes_after_a_reset_is_not_taken_for_a_connection_under_way() {
    let (mut connection, (stream, _)) =
        (Connection::open(Layer::Stcp), streams(Layer::Stcp, &[90]));
    connection.send(0, &stream);
    connection.answer(&[], 0, true);
    connection.send(0, &stream);
    assert_eq!(story(&connection.seen), [(Stage::Sent, 1), (Stage::Abandoned, 5)]);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_missed_packet_costs_at_most_the_bundles_that_it_touches_and_is_counted(
        layer in prop::sample::select(&LAYERS[..]),
        sizes in prop::collection::vec(0usize..2000, 3..7),
        cut in 20usize..1460,
        missed: prop::sample::Index,
        is_joined_late: bool,
    ) {
        let (stream, acks) = streams(layer, &sizes);
        let start = missed.index(stream.len().div_ceil(cut)) * cut;
        let missed = if is_joined_late { 0 } else { start }..start + cut;
        let mut connection = if is_joined_late { Connection::default() } else { Connection::open(layer) };
        for (offset, bytes) in (0..).step_by(cut).zip(stream.chunks(cut)) {
            if !missed.contains(&offset) {
                connection.send(offset, bytes);
            }
        }
        connection.answer(&acks, stream.len(), false);
        let (sequences, skipped) = received(connection);
        let end_of = |count: usize| streams(layer, &sizes[..count]).0.len();
        for index in 0..sizes.len() {
            let is_untouched = end_of(index + 1) <= missed.start || missed.end <= end_of(index);
            prop_assert!(!is_untouched || sequences.contains(&(index as u64)), "{index} of {sequences:?}");
        }
        prop_assert!(sequences.is_sorted_by(|one, next| one < next));
        prop_assert!(is_joined_late || skipped.gaps > 0 || missed.start + 1 == stream.len());
    }

    #[test]
    fn however_a_stream_is_damaged_no_bundle_ends_twice(
        layer in prop::sample::select(&LAYERS[..]),
        changes in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 0..12),
        packets in prop::collection::vec((0usize..900, 1usize..300, 0usize..1000), 1..30),
    ) {
        let (mut connection, (mut stream, acks)) = (Connection::open(layer), streams(layer, &[9; 20]));
        changes.into_iter().for_each(|(at, byte)| *at.get_mut(&mut stream) = byte);
        let mut answers = acks.chunks(11);
        for (offset, length, acknowledged) in packets {
            connection.send(offset, &stream[offset..offset + length]);
            connection.answer(answers.next().unwrap_or_default(), acknowledged, false);
        }
        connection.seen.extend(connection.decoder.finish());
        let count = |is: fn(Stage) -> bool| connection.seen.iter().filter(|it| is(it.stage)).count();
        let sent = count(|it| it == Stage::Sent);
        prop_assert!(count(|it| matches!(it, Stage::Received(_))) <= sent);
        prop_assert!(count(|it| matches!(it, Stage::Released | Stage::Abandoned)) <= sent);
    }
}
