//! Bundles in LTP blocks.

use std::ops::Range;

use lightlag_event::Evidence;
use lightlag_tracker::{Decoder, PacketTiming, Sighting, Stage};
use lightlag_wire::bpv7::Eid;
use lightlag_wire::ltp::*;
use proptest::prelude::*;

use crate::traffic::*;

const ACKNOWLEDGED: Stage = Stage::Received(Evidence::Acknowledged);

#[derive(Default)]
struct Session {
    decoder: Decoder,
    block: Vec<u8>,
    service: u64,
    seen: Vec<Sighting>,
}

impl Session {
    fn of(block: Vec<u8>) -> Self {
        Self { block, service: BUNDLE_SERVICE, ..Self::default() }
    }

    fn segment(&mut self, by: Role, content: Content<'_>, timing: PacketTiming) {
        let mut bytes = Vec::new();
        Segment::new(SessionId { originator: 1, number: 5 }, content).encode(&mut bytes);
        let packet = if by == Role::Sender {
            udp(SENDER, RECEIVER, &bytes)
        } else {
            udp(RECEIVER, SENDER, &bytes)
        };
        self.seen.extend(self.decoder.observe(timing, &packet));
    }

    fn data(&mut self, kind: DataKind, range: Range<usize>, timing: PacketTiming) {
        let bytes = &self.block[range.clone()].to_vec();
        self.segment(
            Role::Sender,
            Content::Data(Data { kind, service: self.service, offset: range.start as u64, bytes }),
            timing,
        );
    }

    fn red(&mut self, range: Range<usize>, timing: PacketTiming) {
        let last =
            DataKind::Checkpoint(Checkpoint { serial: 1, report_serial: 0, ends: Ends::Block });
        self.data(if range.end == self.block.len() { last } else { DataKind::Red }, range, timing);
    }

    fn report(&mut self, claim: Range<usize>, timing: PacketTiming) {
        let claims = std::iter::once(claim.start as u64..claim.end as u64).collect();
        let report =
            Report { serial: 1, checkpoint_serial: 1, bounds: 0..self.block.len() as u64, claims };
        self.segment(Role::Receiver, Content::Report(report), timing);
    }
}

#[test]
fn a_block_that_crossed_is_not_received_until_the_receiver_says_so() {
    let mut session = Session::of(encoded(0, 2000));
    let end = session.block.len();
    session.red(0..1000, crossing(0));
    session.red(1000..end, crossing(1));
    session.report(1000..end, crossing(2));
    assert_eq!(story(&session.seen), [(Stage::Sent, 0)]);

    session.red(0..end, crossing(10));
    session.report(0..1000, lost(50));
    session.report(0..1000, crossing(60));
    session.report(0..end, crossing(70));
    session.red(0..end, crossing(80));
    assert_eq!(story(&session.seen), [(Stage::Sent, 0), (ACKNOWLEDGED, 11), (Stage::Released, 61)]);
}

#[test]
fn a_cancelled_block_is_abandoned_once() {
    let mut session = Session::of(encoded(0, 100));
    session.red(0..session.block.len(), crossing(0));
    for (by, second) in [(Role::Receiver, 5), (Role::Sender, 6)] {
        session.segment(by, Content::Cancel { by, reason: CancelReason::SYSTEM }, crossing(second));
    }
    assert_eq!(story(&session.seen), [(Stage::Sent, 0), (Stage::Abandoned, 5)]);
    assert_eq!(session.decoder.finish(), []);
}

#[test]
fn a_green_block_arrives_only_if_all_of_it_does() {
    for (first, arrival) in
        [(crossing(0), Some((Stage::Received(Evidence::Wire), 2))), (lost(0), None)]
    {
        let mut session = Session::of(encoded(0, 2000));
        session.data(DataKind::Green { ends_block: false }, 0..1000, first);
        session.data(DataKind::Green { ends_block: true }, 1000..session.block.len(), crossing(1));
        let expected: Vec<_> =
            [(Stage::Sent, 0), (Stage::Released, 1)].into_iter().chain(arrival).collect();
        assert_eq!(story(&session.seen), expected);
    }
}

#[test]
fn a_session_number_can_be_used_again_after_a_restart() {
    let mut session = Session::default();
    for sequence in 0..2 {
        session.block = encoded(sequence, 100);
        session.red(0..session.block.len(), crossing(0));
        session.report(0..session.block.len(), crossing(1));
    }
    assert_eq!(sizes_at(ACKNOWLEDGED, &session.seen), [100, 100]);
}

#[test]
fn a_capture_of_one_direction_yields_its_blocks_at_the_end() {
    let mut session = Session::of(encoded(0, 100));
    session.red(0..session.block.len(), crossing(0));
    assert_eq!(story(&session.decoder.finish()), [(Stage::Received(Evidence::Wire), 1)]);
}

#[test]
fn a_green_block_arrives_with_whichever_segment_is_last() {
    for order in [[0, 2, 1], [2, 1, 0]] {
        let mut session = Session::of(encoded(0, 2500));
        for (part, second) in order.into_iter().zip(0..) {
            let range = part * 1000..session.block.len().min(part * 1000 + 1000);
            session.data(DataKind::Green { ends_block: part == 2 }, range, crossing(second));
        }
        assert_eq!(story(&session.seen).last(), Some(&(Stage::Received(Evidence::Wire), 3)));
        assert_eq!(session.seen.len(), 3);
    }
}

#[test]
fn a_red_part_is_received_though_its_green_part_is_lost() {
    let (red, green) = (encoded(0, 100), encoded(1, 200));
    let mut session = Session::of([&red[..], &green].concat());
    let checkpoint = Checkpoint { serial: 1, report_serial: 0, ends: Ends::RedPart };
    session.data(DataKind::Checkpoint(checkpoint), 0..red.len(), crossing(0));
    session.data(DataKind::Green { ends_block: true }, red.len()..session.block.len(), lost(0));
    session.report(0..red.len(), crossing(2));
    let received = session.seen.iter().filter(|it| matches!(it.stage, Stage::Received(_)));
    assert_eq!((received.count(), sizes_at(ACKNOWLEDGED, &session.seen)), (1, vec![100]));
    assert_eq!(session.seen.iter().filter(|it| it.stage == Stage::Released).count(), 2);
}

#[test]
fn bundles_are_found_behind_service_numbers_unknown_schemes_and_noise() {
    let mut multicast = bundle(1, 20);
    multicast.primary.destination = Eid::Other { scheme: 3, part: b"\x82\x08\x00"[..].into() };
    let [first, second, third] =
        [encoded(0, 10), multicast.encode().to_bytes().into(), encoded(2, 30)];
    for (service, block, undecodable) in [
        (AGGREGATION_SERVICE, [&[1], &first[..], &[1], &second, &[1], &third].concat(), 0),
        (BUNDLE_SERVICE, [&first[..], &second, b"noise", &third].concat(), 1),
    ] {
        let mut session = Session { service, ..Session::of(block) };
        session.red(0..session.block.len(), crossing(0));
        session.report(0..session.block.len(), crossing(1));
        assert_eq!(sizes_at(ACKNOWLEDGED, &session.seen), [10, 20, 30]);
        assert_eq!(session.decoder.undecodable(), undecodable);
    }
}

#[test]
fn a_segment_that_a_capture_missed_costs_only_the_bundle_that_began_in_it() {
    let mut session = Session::of([encoded(7, 500), encoded(0, 40)].concat());
    session.red(300..session.block.len(), crossing(0));
    session.report(0..session.block.len(), crossing(1));
    assert_eq!(sizes_at(ACKNOWLEDGED, &session.seen), [40]);
    assert_eq!(session.decoder.conclude().1.gaps, 1);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn aggregated_bundles_are_found_however_they_are_cut_lost_and_resent(
        sizes in prop::collection::vec(0usize..3000, 1..8),
        cuts in (1usize..1400, 1usize..1400),
        missed in prop::collection::vec(any::<bool>(), 1..20),
    ) {
        let block = sizes.iter().zip(0..).flat_map(|(&size, sequence)| encoded(sequence, size)).collect();
        let mut session = Session::of(block);
        let end = session.block.len();
        let pieces = |cut: usize| (0..end).step_by(cut).map(move |start| start..end.min(start + cut));
        for (range, _) in pieces(cuts.0).zip(missed.iter().cycle()).filter(|(_, missed)| !**missed) {
            session.red(range, crossing(0));
        }
        for range in pieces(cuts.1).rev() {
            session.red(range, crossing(1));
        }
        session.report(0..end, crossing(2));
        prop_assert_eq!(&sizes_at(Stage::Sent, &session.seen), &sizes);
        prop_assert_eq!(&sizes_at(ACKNOWLEDGED, &session.seen), &sizes);
        prop_assert_eq!(session.decoder.undecodable(), 0);
    }
}
