//! One LTP engine against segments as other engines may send them.

use std::ops::Range;

use bytes::Bytes;
use lightlag_convergence::{DatagramLayer, Datagrams, Ltp, Path};
use lightlag_plan::Span;
use lightlag_wire::ltp::*;
use proptest::prelude::*;
use proptest::sample::select;

use crate::agent::{Agent, bundle, contact};
use crate::pair::Layer;
use crate::seeded;

const THEIRS: SessionId = SessionId { originator: 2, number: 7 };
const OURS: SessionId = SessionId { originator: 1, number: 1 };
const LENGTH: u64 = 3_000;

struct Engine {
    ltp: Ltp<u32>,
    agent: Agent,
    block: Bytes,
    out: Datagrams,
}

impl Engine {
    fn new() -> Self {
        let link = [contact(0.0, 1e6, 1_000_000_000, 1.0)];
        let mut ltp = Ltp::make(Path::default(), 1, 0);
        ltp.open();
        Self {
            ltp,
            agent: Agent::new(&link, &link),
            block: bundle(0, LENGTH as usize),
            out: Datagrams::default(),
        }
    }

    /// What it sends after `secs` more.
    fn wait(&mut self, secs: f64) -> Vec<Content<'_>> {
        self.agent.now += Span::from_secs_f64(secs);
        self.out.clear();
        self.ltp.transmit(self.agent.now, &mut self.agent, &mut self.out);
        self.out.iter().map(|bytes| Segment::decode(bytes).unwrap().0.content).collect()
    }

    /// What it answers.
    fn tell(&mut self, session: SessionId, content: Content<'_>) -> Vec<Content<'_>> {
        let mut bytes = Vec::new();
        Segment::new(session, content).encode(&mut bytes);
        self.ltp.receive(self.agent.now, &bytes, &mut self.agent);
        self.wait(0.001)
    }

    fn data(&mut self, kind: DataKind, range: Range<u64>) -> Vec<Content<'_>> {
        let bytes = &self.block.slice(range.start as usize..range.end as usize);
        self.tell(
            THEIRS,
            Content::Data(Data { kind, service: BUNDLE_SERVICE, offset: range.start, bytes }),
        )
    }

    fn report_for(&mut self, serials: [u64; 2], ends: Ends, range: Range<u64>) -> Report {
        match &self.data(checkpoint(serials, ends), range)[..] {
            [Content::Report(report)] => report.clone(),
            other => panic!("not one report: {other:?}"),
        }
    }
}

fn checkpoint([serial, report_serial]: [u64; 2], ends: Ends) -> DataKind {
    DataKind::Checkpoint(Checkpoint { serial, report_serial, ends })
}

fn report(serials: [u64; 2], bounds: Range<u64>, claims: &[(u64, u64)]) -> Report {
    let claims = claims.iter().map(|&(start, end)| start..end).collect();
    Report { serial: serials[0], checkpoint_serial: serials[1], bounds, claims }
}

fn data_of(sent: Vec<Content<'_>>) -> Vec<(Range<u64>, Option<Checkpoint>)> {
    let data = |content| match content {
        Content::Data(data) => Some((data.range(), data.kind.checkpoint())),
        _ => None,
    };
    sent.into_iter().filter_map(data).collect()
}

#[test]
fn reports_have_the_bounds_of_rfc_5326() {
    let mut engine = Engine::new();
    let first = engine.report_for([10, 0], Ends::Nothing, 500..1000);
    let serial = first.serial;
    assert_eq!(first, report([serial, 10], 0..1000, &[(500, 1000)]));
    let second = engine.report_for([11, 0], Ends::Block, 2500..LENGTH);
    assert_eq!(second, report([serial + 1, 11], 1000..LENGTH, &[(2500, LENGTH)]));
    let secondary = engine.report_for([12, serial + 1], Ends::Nothing, 1500..2500);
    assert_eq!(secondary, report([serial + 2, 12], 1000..2500, &[(1500, 2500)]));
    assert_eq!(engine.report_for([11, 0], Ends::Block, 2500..LENGTH), second);
}

#[test]
fn a_block_that_a_late_segment_completes_is_reported_and_not_received_twice() {
    let mut engine = Engine::new();
    let serial = engine.report_for([10, 0], Ends::Block, 2000..LENGTH).serial + 1;
    let last = Content::Report(report([serial, 0], 0..LENGTH, &[(0, LENGTH)]));
    assert_eq!(engine.data(DataKind::Red, 0..2000), std::slice::from_ref(&last));
    assert_eq!(
        engine.data(checkpoint([11, 0], Ends::Block), 0..LENGTH),
        std::slice::from_ref(&last)
    );
    assert_eq!(engine.wait(2.2), [last]);
    assert_eq!(engine.tell(THEIRS, Content::ReportAck { serial }), []);
    assert_eq!(engine.data(checkpoint([11, 0], Ends::Block), 0..LENGTH), []);
    assert_eq!((engine.agent.received(), engine.ltp.sessions()), (vec![0], 0));
}

#[test]
fn a_block_may_be_part_red_and_part_green() {
    let mut engine = Engine::new();
    let serial = engine.report_for([10, 0], Ends::RedPart, 0..1000).serial;
    engine.tell(THEIRS, Content::ReportAck { serial });
    engine.data(DataKind::Green { ends_block: true }, 1000..LENGTH);
    assert_eq!((engine.agent.received(), engine.ltp.sessions()), (vec![0], 0));
}

#[test]
fn miscoloured_data_and_other_services_are_cancelled() {
    let cancel = |reason| [Content::Cancel { by: Role::Receiver, reason }];
    let mut engine = Engine::new();
    engine.data(DataKind::Green { ends_block: false }, 0..10);
    assert_eq!(engine.data(DataKind::Red, 10..20), cancel(CancelReason::MISCOLOURED));
    let data = Content::Data(Data { kind: DataKind::Red, service: 9, offset: 0, bytes: b"?" });
    assert_eq!(Engine::new().tell(THEIRS, data), cancel(CancelReason::UNREACHABLE));
    engine.tell(THEIRS, Content::CancelAck { to: Role::Receiver });
    assert_eq!(engine.wait(100.0), []);
}

#[test]
fn a_block_with_an_old_number_is_never_joined_to_the_old_block() {
    // The old block is cut short; or whole; or whole, and its session is over.
    for (old_end, is_closed) in [(2000, false), (LENGTH, false), (LENGTH, true)] {
        let mut engine = Engine::new();
        engine.data(DataKind::Red, 0..2000);
        if old_end == LENGTH {
            let serial = engine.report_for([10, 0], Ends::Block, 2000..LENGTH).serial;
            if is_closed {
                engine.tell(THEIRS, Content::ReportAck { serial });
            }
        }
        engine.block = bundle(1, LENGTH as usize);
        let first = if is_closed { 0 } else { 1000 };
        engine.data(DataKind::Red, first..1500);
        let report = engine.report_for([10, 0], Ends::Block, 2000..LENGTH);
        assert_eq!(report.claims[..], [first..1500, 2000..LENGTH]);
        engine.data(DataKind::Red, 0..2000);
        assert_eq!(engine.agent.received(), if old_end == LENGTH { vec![0, 1] } else { vec![1] });
    }
}

#[test]
fn a_session_goes_stale_only_while_its_sender_could_send() {
    let mut engine = Engine::new();
    engine.agent.planned_back =
        vec![contact(0.0, 20.0, 1_000_000, 1.0), contact(5000.0, 6000.0, 1_000_000, 1.0)];
    engine.data(DataKind::Red, 0..2000);
    engine.wait(5010.0);
    assert_eq!(engine.ltp.sessions(), 1);
    assert_eq!(engine.wait(100.0), []);
    assert_eq!(engine.ltp.sessions(), 0);
}

#[test]
fn only_the_gaps_are_sent_again_and_only_once() {
    let mut engine = Engine::new();
    engine.agent.submit(1, LENGTH as usize);
    let asked = data_of(engine.wait(0.0))[2].1.unwrap().serial;
    let gaps = Content::Report(report([5, asked], 0..LENGTH, &[(100, 200), (300, LENGTH)]));
    let last = Checkpoint { serial: asked + 1, report_serial: 5, ends: Ends::Nothing };
    assert_eq!(data_of(engine.tell(OURS, gaps.clone())), [(0..100, None), (200..300, Some(last))]);
    assert_eq!(engine.tell(OURS, gaps.clone()), [Content::ReportAck { serial: 5 }]);
    engine.tell(OURS, Content::Report(report([6, asked + 1], 0..300, &[(0, 300)])));
    assert_eq!((engine.agent.done.len(), engine.ltp.deadline()), (1, None));
    assert_eq!(engine.tell(OURS, gaps), [Content::ReportAck { serial: 5 }]);
}

#[test]
fn a_sender_that_gets_only_part_of_a_report_asks_again() {
    let mut engine = Engine::new();
    engine.agent.submit(1, LENGTH as usize);
    let asked = data_of(engine.wait(0.0))[2].1.unwrap().serial;
    engine.tell(OURS, Content::Report(report([5, asked], 2000..LENGTH, &[(2000, LENGTH)])));
    let probe = Checkpoint { serial: asked + 1, report_serial: 0, ends: Ends::Block };
    assert_eq!(data_of(engine.wait(2.2)), [(LENGTH - 1..LENGTH, Some(probe))]);
}

fn anything() -> impl Strategy<Value = (SessionId, Content<'static>)> {
    let number = || prop_oneof![0..4_u64, 0..4_000_u64, (0..4_u64).prop_map(|it| u64::MAX - it)];
    let role = || select(&[Role::Sender, Role::Receiver]);
    let ends = select(&[Ends::Nothing, Ends::RedPart, Ends::Block]);
    let kind = prop_oneof![
        Just(DataKind::Red),
        any::<bool>().prop_map(|ends_block| DataKind::Green { ends_block }),
        (number(), 0..2_u64, ends)
            .prop_map(|(serial, cited, ends)| checkpoint([serial, cited], ends)),
    ];
    let content = prop_oneof![
        6 => (kind, number(), 0..4_usize).prop_map(|(kind, offset, length)| {
            Content::Data(Data { kind, service: BUNDLE_SERVICE, offset, bytes: &b"abc"[..length] })
        }),
        6 => (number(), [number(), number(), number(), number()]).prop_map(|(serial, mut edges)| {
            edges.sort_unstable();
            Content::Report(report([serial, 0], edges[0]..edges[3], &[(edges[1], edges[2])]))
        }),
        1 => number().prop_map(|serial| Content::ReportAck { serial }),
        1 => role().prop_map(|by| Content::Cancel { by, reason: CancelReason::USER }),
        1 => role().prop_map(|to| Content::CancelAck { to }),
    ];
    (select(&[OURS, THEIRS]), content)
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn segments_that_overlap_in_any_order_make_the_block(
        ranges in prop::collection::vec((0..LENGTH, 1..400_u64), 0..40),
    ) {
        let mut engine = Engine::new();
        let mut arrived = [false; LENGTH as usize];
        for range in ranges.iter().map(|&(start, length)| start..LENGTH.min(start + length)) {
            arrived[range.start as usize..range.end as usize].fill(true);
            engine.data(DataKind::Red, range);
        }
        arrived[LENGTH as usize - 1] = true;
        let claims = engine.report_for([1, 0], Ends::Block, LENGTH - 1..LENGTH).claims;
        prop_assert!(claims.windows(2).all(|pair| pair[0].end < pair[1].start));
        prop_assert!((0..LENGTH).map(|byte| claims.iter().any(|claim| claim.contains(&byte))).eq(arrived));
        engine.data(DataKind::Red, 0..LENGTH);
        prop_assert_eq!(engine.agent.received(), [0]);
    }

    #[test]
    fn after_any_segments_a_transfer_ends_exactly_once(segments in prop::collection::vec(anything(), 0..30)) {
        let mut engine = Engine::new();
        engine.agent.submit(1, LENGTH as usize);
        engine.wait(0.0);
        for (session, content) in segments {
            engine.tell(session, content);
        }
        for _ in 0..60 {
            engine.wait(10.0);
        }
        prop_assert_eq!(engine.agent.done.len() + engine.agent.failed.len(), 1);
        prop_assert_eq!(engine.ltp.deadline(), None);
    }
}
