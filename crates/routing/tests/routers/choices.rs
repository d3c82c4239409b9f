//! What routers decide when bundles compete, are restricted, or find the plan changed.

use lightlag_event::Priority;
use lightlag_plan::{Bytes, Contact, LinkType, NodeId, PlanTime, Span};
use lightlag_routing::{Departure, Otherwise, PlanChange, Request, Router, RouterSpec};
use serde_json::json;

use crate::harness::{contact, decide, router, spec, window};

const FAST: u64 = 1_000_000;

/// From 1 to 4: early through 2, whose second hop holds 10 kB, or late through 3.
fn diamond() -> Vec<Contact> {
    vec![
        contact([1, 2], [0, 100], FAST),
        contact([2, 4], [10, 20], 1000),
        contact([1, 3], [50, 60], 1000),
        contact([3, 4], [0, 100], 900),
    ]
}

fn bundle(size: u64) -> Request<'static> {
    Request::new(PlanTime::ZERO, NodeId(1), NodeId(4), Bytes(size))
}

fn next_hops(router: &mut dyn Router, request: &Request) -> Vec<u64> {
    decide(router, request).hops.iter().map(|hop| hop.to.0).collect()
}

fn schedule_aware() -> impl Iterator<Item = RouterSpec> {
    let tables = ["initial-anchor", "first-ending", "first-depleted", "one-route", "per-neighbor"];
    let others = ["sabr", "cgr-2008", "eaodr", "earliest-departure"].map(RouterSpec::named);
    tables.into_iter().map(|table| spec("cgr", json!({"table": table}))).chain(others)
}

#[test]
fn every_router_honours_exclusions_link_types_and_critical_bundles() {
    let mut plan = diamond();
    plan[2].link_type = Some(LinkType(7));
    for spec in schedule_aware() {
        let hops = |request: Request| next_hops(router(&spec, 1, &plan).as_mut(), &request);
        assert_eq!(hops(bundle(100)), [2], "{spec:?}");
        assert_eq!(hops(Request { excluded: &[NodeId(2)], ..bundle(100) }), [3], "{spec:?}");
        assert_eq!(hops(Request { previous: Some(NodeId(2)), ..bundle(100) }), [3], "{spec:?}");
        assert_eq!(
            hops(Request { link_types: Some(&[LinkType(7)]), ..bundle(100) }),
            [3],
            "{spec:?}"
        );
        assert_eq!(hops(Request { critical: true, ..bundle(100) }), [2, 3], "{spec:?}");
        assert!(
            hops(Request { expires: PlanTime::from_secs(9), ..bundle(100) }).is_empty(),
            "{spec:?}"
        );
    }
}

#[test]
fn every_router_follows_changes_of_plan() {
    for spec in schedule_aware().chain([RouterSpec::named("static")]) {
        let mut router = router(&spec, 1, &diamond());
        assert_eq!(next_hops(router.as_mut(), &bundle(100)), [2], "{spec:?}");
        let (from, to, start) = (NodeId(2), NodeId(4), PlanTime::from_secs(10));
        router.change_plan(PlanTime::ZERO, &PlanChange::Remove { from, to, start });
        assert_eq!(next_hops(router.as_mut(), &bundle(100)), [3], "{spec:?}");
        for added in [contact([1, 9], [0, 50], FAST), contact([9, 5], [0, 50], FAST)] {
            router.change_plan(PlanTime::ZERO, &PlanChange::Add(added));
        }
        let to_newcomer = Request { destination: NodeId(5), ..bundle(100) };
        assert_eq!(next_hops(router.as_mut(), &to_newcomer), [9], "{spec:?}");
    }
}

#[test]
fn only_routers_that_book_the_whole_route_see_a_later_contact_fill() {
    let cgr = |volume| spec("cgr", json!({"volume": volume}));
    for (spec, expected) in [
        (RouterSpec::named("sabr"), vec![2, 2, 3, 3]),
        (cgr("all-contacts"), vec![2, 2, 3, 3]),
        (cgr("source-routing"), vec![2, 2, 3, 3]),
        (cgr("first-contact"), vec![2; 5]),
        (cgr("none"), vec![2; 5]),
    ] {
        let mut router = router(&spec, 1, &diamond());
        let hops: Vec<_> = (0..5).flat_map(|_| next_hops(router.as_mut(), &bundle(4000))).collect();
        assert_eq!(hops, expected, "{spec:?}");
    }
}

#[test]
fn a_withdrawn_bundle_frees_its_route_and_a_sent_one_does_not() {
    for (how, expected) in [(Departure::Withdrawn, 2), (Departure::Sent, 3)] {
        let mut sabr = router(&RouterSpec::default(), 1, &diamond());
        let booking = decide(sabr.as_mut(), &bundle(9000)).hops[0].booking;
        sabr.release(booking, how);
        assert_eq!(next_hops(sabr.as_mut(), &bundle(9000)), [expected]);
    }
}

#[test]
fn an_urgent_bundle_displaces_only_what_no_longer_fits() {
    let plan = [contact([1, 4], [10, 20], 1000)];
    for (spec, excess) in [
        (RouterSpec::named("sabr"), Some(3 * 4126 - 10_000)),
        (spec("cgr", json!({"overbooking": true})), Some(3 * 4300 - 10_000)),
        (RouterSpec::named("cgr"), None),
    ] {
        let mut router = router(&spec, 1, &plan);
        let mut send = |priority| decide(router.as_mut(), &Request { priority, ..bundle(4000) });
        assert!(send(Priority::Bulk).overbooked.is_empty());
        assert!(send(Priority::Normal).overbooked.is_empty());
        assert!(send(Priority::Bulk).hops.is_empty());
        let urgent = send(Priority::Expedited);
        assert_eq!(urgent.hops[0].contact, window(10, 20));
        assert_eq!(urgent.overbooked.first().map(|it| it.excess.0), excess, "{spec:?}");
    }
}

#[test]
fn sabr_fragments_only_what_no_route_can_carry_whole() {
    let mut sabr = router(&RouterSpec::default(), 1, &diamond());
    assert!(decide(sabr.as_mut(), &bundle(15_000)).hops.is_empty());
    let first = decide(sabr.as_mut(), &Request { may_fragment: true, ..bundle(15_000) }).hops[0];
    let taken = first.fragment.unwrap().0;
    assert!(first.to == NodeId(2) && (9000..10_000).contains(&taken), "{first:?}");
    let rest =
        decide(sabr.as_mut(), &Request { may_fragment: true, ..bundle(15_000 - taken) }).hops[0];
    assert_eq!((rest.to, rest.fragment), (NodeId(3), None));
}

#[test]
fn sabr_turns_back_from_a_dead_end_but_not_for_ever() {
    let (mut sabr, mut note) = (router(&RouterSpec::default(), 1, &diamond()[..2]), Vec::new());
    let returns = std::iter::from_fn(|| {
        let request = Request { previous: Some(NodeId(2)), note: &note, ..bundle(10) };
        let decision = decide(sabr.as_mut(), &request);
        note = decision.note;
        decision.hops.first().copied()
    });
    assert_eq!(returns.take(10).count(), 3);
}

#[test]
fn sabr_waits_for_a_destination_that_is_down_instead_of_circling() {
    let ring =
        [[1, 2], [2, 3], [3, 1], [1, 4], [2, 4], [3, 4]].map(|ends| contact(ends, [0, 100], FAST));
    let (mut note, mut previous) = (Vec::new(), None);
    for (node, expected) in [(1, &[2][..]), (2, &[3]), (3, &[])] {
        let mut sabr = router(&RouterSpec::default(), node, &ring);
        let (from, to, start) = (NodeId(node), NodeId(4), PlanTime::ZERO);
        sabr.change_plan(start, &PlanChange::Remove { from, to, start });
        let request = Request { previous, note: &note, ..bundle(10) };
        let decision = decide(sabr.as_mut(), &request);
        assert_eq!(decision.hops.iter().map(|hop| hop.to.0).collect::<Vec<_>>(), expected);

        sabr.change_plan(start, &PlanChange::Add(contact([node, 4], [0, 100], FAST)));
        assert_eq!(next_hops(sabr.as_mut(), &request), [4]);
        (note, previous) = (decision.note, Some(from));
    }
}

#[test]
fn cgr_goes_back_only_if_told_that_it_may() {
    for (allowed, expected) in [(false, &[][..]), (true, &[2])] {
        let mut cgr =
            router(&spec("cgr", json!({"return_to_sender": allowed})), 1, &diamond()[..2]);
        let request = Request { previous: Some(NodeId(2)), ..bundle(10) };
        assert_eq!(next_hops(cgr.as_mut(), &request), expected);
    }
}

#[test]
fn sabr_searches_seldom_under_deep_backlog_or_without_a_route() {
    let searches = |bundles| {
        let plan = [contact([1, 2], [100, 200], FAST), contact([2, 4], [100, 390], FAST / 4)];
        let mut sabr = router(&RouterSpec::default(), 1, &plan);
        let routed = (0..bundles).filter(|_| !decide(sabr.as_mut(), &bundle(950)).hops.is_empty());
        (routed.count(), sabr.effort().searches)
    };
    let ((few, searches_for_few), (many, searches_for_many)) =
        (searches(10_000), searches(100_000));
    assert_eq!((few, many), (10_000, 72_937));
    assert!(searches_for_many < 2 * searches_for_few, "{searches_for_few}, {searches_for_many}");
    assert!(searches_for_many < 1000);
}

#[test]
fn a_source_route_spares_the_relay_its_search_unless_it_is_unusable() {
    let spec = spec("cgr", json!({"volume": "source-routing"}));
    let note = decide(router(&spec, 1, &diamond()).as_mut(), &bundle(100)).note;
    for (note, searched) in [(&note[..], false), (&note[..note.len() - 2], true), (b"\xff", true)] {
        let mut relay = router(&spec, 2, &diamond());
        assert_eq!(next_hops(relay.as_mut(), &Request { note, ..bundle(100) }), [4]);
        assert_eq!(relay.effort().searches > 0, searched);
    }
}

#[test]
fn the_eto_threshold_delays_the_switch_to_another_route() {
    let relays = [[2, 4], [3, 4]].map(|ends| contact(ends, [0, 300], FAST));
    let plan = [&[contact([1, 2], [10, 110], 1500), contact([1, 3], [11, 111], 1500)][..], &relays]
        .concat();
    for (threshold, expected) in [(0.0, [2, 3, 2, 3]), (0.05, [2, 2, 2, 3])] {
        let mut cgr =
            router(&spec("cgr", json!({"eto": true, "eto_threshold": threshold})), 1, &plan);
        let hops: Vec<_> = (0..4).flat_map(|_| next_hops(cgr.as_mut(), &bundle(2800))).collect();
        assert_eq!(hops, expected);
    }
}

#[test]
fn cgr_2008_refuses_what_it_cannot_route() {
    let mut cgr = router(&RouterSpec::named("cgr-2008"), 1, &diamond());
    let decision = decide(cgr.as_mut(), &Request { destination: NodeId(8), ..bundle(1) });
    assert_eq!((decision.hops.len(), decision.otherwise), (0, Otherwise::Refuse));
}

#[test]
fn eaodr_follows_a_cycle_far_beyond_what_was_unrolled() {
    let plan = [Contact { every: Some(Span::from_secs(100)), ..contact([1, 4], [10, 20], 1000) }];
    let mut eaodr = router(&RouterSpec::named("eaodr"), 1, &plan);
    let late = Request { now: PlanTime::from_secs(1_000_019), ..bundle(2000) };
    assert_eq!(decide(eaodr.as_mut(), &late).hops[0].contact, window(1_000_110, 1_000_120));

    let (from, to, start) = (NodeId(1), NodeId(4), PlanTime::from_secs(1_000_110));
    eaodr.change_plan(late.now, &PlanChange::Remove { from, to, start });
    assert_eq!(decide(eaodr.as_mut(), &late).hops[0].contact, window(1_000_210, 1_000_220));
    assert!(decide(eaodr.as_mut(), &bundle(10_001)).hops.is_empty());
}
