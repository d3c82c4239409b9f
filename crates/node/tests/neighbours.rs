//! What the node keeps from a neighbour that does not take it, and what it tells a bundle's source.

use std::sync::Arc;

use lightlag_event::{FlowId, Happening, Hold, Label, Refusal};
use lightlag_node::{Node, Transfer};
use lightlag_plan::{NodeId, PlanTime, Rate, Span};
use lightlag_wire::bpv7::{BlockFlags, Bundle, BundleFlags, Eid, Extension, Primary};

const EPOCH_MS: u64 = 845_000_000_000;
const NOW: PlanTime = PlanTime::from_secs(1);
const WHOLE_ONLY: &str = "accepts_fragments: false";

/// Node 1, with its links up. Node 2 has this `profile`, and the traffic is for node 3.
fn node(router: &str, profile: &str, links: &str, size: &str) -> Node {
    let scenario = lightlag_scenario::from_yaml(&format!(
        "{{duration: 1h, links: [{links}, {{between: [b, c], rate: 1Gbit/s}}],
          nodes: {{a: {{id: 1, router: {router}}}, c: {{id: 3}},
                   b: {{id: 2, stack: {{command: 'true', profile: {{{profile}}}}}}}}},
          traffic: [{{from: a, to: c, size: {size}, count: 9}}]}}"
    ));
    let mut node = Node::new(Arc::new(scenario.unwrap()), NodeId(1), EPOCH_MS).unwrap();
    for neighbour in [2, 3] {
        node.link_opened(PlanTime::ZERO, NodeId(neighbour), Rate::from_bits_per_sec(1));
    }
    node
}

fn submit(node: &mut Node) {
    node.submit(NOW, Label { flow: FlowId(0), seq: 1 });
}

fn pull(node: &mut Node, now: PlanTime, to: u64) -> Option<Transfer> {
    node.next_transfer(now, NodeId(to), Span::ZERO)
}

fn give(node: &mut Node, from: u64, bundle: &Bundle) {
    let (bundle, _) = node.decode(NOW, &bundle.encode().to_bytes()).unwrap();
    node.receive(NOW, NodeId(from), bundle);
}

fn last_hold(node: &mut Node) -> Option<Hold> {
    let mut events = Vec::new();
    node.drain_events(&mut events);
    if let Happening::Held { reason, .. } = events.pop()?.what { Some(reason) } else { None }
}

fn foreign(size: usize) -> Bundle {
    let primary = Primary::new(Eid::ipn(8, 1), Eid::ipn(3, 1), EPOCH_MS, 4, 60_000);
    Bundle::new(primary, vec![0; size].into())
}

const UDP: &str = "{between: [a, b], rate: 1Gbit/s, protocol: udp}";
/// A second way, which opens later.
const LATER: &str = "{between: [a, c], rate: 1Gbit/s, contacts: [[100s, 200s]]}";

#[test]
fn a_neighbour_that_refuses_fragments_gets_one_datagram_or_none() {
    // With another way for fragments, the bundle itself may be fragmented.
    for links in [UDP, &format!("{UDP}, {LATER}")] {
        let mut a = node("sabr", WHOLE_ONLY, links, "9kB");
        submit(&mut a);
        let transfer = pull(&mut a, NOW, 2).unwrap();
        assert_eq!((transfer.datagrams().count(), transfer.may_fragment), (1, false));
    }
    let mut a = node("sabr", WHOLE_ONLY, UDP, "90kB");
    submit(&mut a);
    assert_eq!(last_hold(&mut a), Some(Hold::Refused(Refusal::Fragments)));
    assert!(pull(&mut a, NOW, 2).is_none());
}

#[test]
fn a_fragment_goes_round_such_a_neighbour_or_waits() {
    let fragment = foreign(500).fragment(0..100).unwrap();
    for router in ["sabr", "epidemic"] {
        let mut a = node(router, WHOLE_ONLY, UDP, "1kB");
        give(&mut a, 8, &fragment);
        assert_eq!(last_hold(&mut a), Some(Hold::Refused(Refusal::Fragments)));
        assert!(pull(&mut a, NOW, 2).is_none());
    }
    let mut a = node("sabr", WHOLE_ONLY, &format!("{UDP}, {LATER}"), "1kB");
    let mut lasting = fragment;
    lasting.primary.lifetime_ms = 600_000;
    give(&mut a, 8, &lasting);
    assert!(pull(&mut a, NOW, 2).is_none() && pull(&mut a, PlanTime::from_secs(100), 3).is_some());
}

#[test]
fn a_router_cuts_no_fragment_for_such_a_neighbour() {
    let short = "{between: [a, b], rate: 80kbit/s, contacts: [[0s, 5s], [10s, 15s], [20s, 25s]]}";
    let later = "{between: [a, c], rate: 80kbit/s, contacts: [[100s, 105s], [110s, 115s]]}";
    let links = format!("{short}, {later}");
    let first_for_b = |profile| {
        let mut a = node("sabr", profile, &links, "80kB");
        submit(&mut a);
        let for_b = pull(&mut a, NOW, 2).map(|it| it.bundle.piece().length.0);
        (for_b, pull(&mut a, PlanTime::from_secs(100), 3).map(|it| it.bundle.piece().length.0))
    };
    assert!(first_for_b("").0.is_some_and(|length| length < 80_000));
    assert!(matches!(first_for_b(WHOLE_ONLY), (None, Some(..80_000))));
}

#[test]
fn a_neighbour_gets_no_more_than_its_largest_payload() {
    for (size, hold) in [(2000, None), (2001, Some(Hold::Refused(Refusal::TooLarge)))] {
        let mut a = node("sabr", "largest_payload: 2kB", UDP, "1kB");
        give(&mut a, 8, &foreign(size));
        assert_eq!((last_hold(&mut a), pull(&mut a, NOW, 2).is_some()), (hold, hold.is_none()));
    }
}

#[test]
fn a_refused_bundle_is_offered_again_only_if_the_refusal_may_pass() {
    for router in ["sabr", "epidemic"] {
        for (refusal, offers) in
            [(Refusal::NotAcceptable, &[1][..]), (Refusal::ForNow, &[1, 2, 4, 8])]
        {
            let mut a = node(router, "", UDP, "1kB");
            submit(&mut a);
            let is_offered = |second: &i64| {
                let now = PlanTime::from_secs(*second);
                pull(&mut a, now, 2).map(|it| a.transfer_refused(now, it.id, refusal)).is_some()
            };
            assert_eq!((1..12).filter(is_offered).collect::<Vec<_>>(), offers, "{router}");
            assert_eq!(last_hold(&mut a), Some(Hold::Refused(refusal)));
        }
    }
}

/// The payloads of the reports that are waiting for node 2.
fn reports(node: &mut Node, now: PlanTime) -> Vec<Vec<u8>> {
    node.handle_timeout(now);
    let transfers: Vec<_> = std::iter::from_fn(|| pull(node, now, 2)).collect();
    let sent = transfers.iter().map(|it| Bundle::decode(&node.encode(now, &it.bundle).to_bytes()));
    sent.map(|it| it.unwrap().0.payload.to_vec()).collect()
}

#[test]
fn reports_have_the_layout_of_rfc_9171() {
    let mut fragment = foreign(500).fragment(20..30).unwrap();
    fragment.primary.flags = BundleFlags::REPORT_DELETION | BundleFlags::STATUS_TIME_REQUESTED;
    (fragment.primary.destination, fragment.primary.report_to) = (Eid::ipn(1, 1), Eid::ipn(2, 9));
    fragment.add(Extension::Other { kind: 77, data: "?".into() }, BlockFlags::REPORT_IF_UNKNOWN);
    let mut a = node("sabr", "", UDP, "1kB");
    give(&mut a, 2, &fragment);
    let (no, source, stamp) = ((false,), (2, (8, 1)), (EPOCH_MS, 4));
    let unsupported = (1, (((true, EPOCH_MS + 1000), no, no, no), 11, source, stamp, 20, 10));
    assert_eq!(reports(&mut a, NOW), [minicbor::to_vec(unsupported).unwrap()]);
    let expired = (1, ((no, no, no, (true, EPOCH_MS + 60_000)), 1, source, stamp, 20, 10));
    assert_eq!(reports(&mut a, PlanTime::from_secs(60)), [minicbor::to_vec(expired).unwrap()]);
}

#[test]
fn a_record_or_an_anonymous_bundle_gets_no_report() {
    for (source, flags, count) in [
        (Eid::ipn(8, 1), BundleFlags::empty(), 1),
        (Eid::ipn(8, 1), BundleFlags::ADMINISTRATIVE_RECORD, 0),
        (Eid::None, BundleFlags::empty(), 0),
    ] {
        let (mut a, mut bundle) = (node("sabr", "", UDP, "1kB"), foreign(9));
        let (destination, report_to) = (Eid::ipn(1, 1), Eid::ipn(2, 9));
        let flags = flags | BundleFlags::REPORT_RECEPTION;
        bundle.primary = Primary { source, destination, report_to, flags, ..bundle.primary };
        give(&mut a, 2, &bundle);
        assert_eq!(reports(&mut a, NOW).len(), count);
    }
}
