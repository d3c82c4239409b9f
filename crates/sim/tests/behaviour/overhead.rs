//! What a router books is what the link then takes, over every layer.

use lightlag_event::{Happening, Setback};
use lightlag_plan::Bytes;
use lightlag_plan::overhead::BundleSize;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::run::{Run, simulate};

/// One bundle over passes that hold 100 kB each, from 10 s to 20 s of every 100 s.
fn over_passes(router: &str, link: &str, size: u64) -> Run {
    simulate(&format!(
        "{{duration: 3000s, defaults: {{router: {router}}}, nodes: [a, b],
          links: [{{between: [a, b], rate: 80kbit/s, contacts: [[10s, 20s]], every: 100s, {link}}}],
          traffic: [{{from: a, to: b, size: {size}B, lifetime: 2900s}}]}}"
    ))
}

/// The number of the pass in which the one bundle arrived, from 1.
fn pass_of_delivery(run: &Run) -> Option<u32> {
    run.deliveries().first().map(|(_, secs)| (secs / 100.0) as u32 + 1)
}

#[test]
fn sabr_fragments_to_fit_the_links_own_layer() {
    for (link, size, pass) in [
        ("protocol: ltp", 200_000, 3),
        ("protocol: udp", 200_000, 3),
        ("protocol: udp", 93_000, 2),
        ("protocol: tcp, delay: 100ms", 200_000, 3),
    ] {
        for router in ["sabr", "static"] {
            let run = over_passes(router, link, size);
            assert_eq!(pass_of_delivery(&run), Some(pass), "{router}, {link}, {size}");
        }
    }
}

#[test]
fn one_links_small_mtu_costs_nothing_on_the_others() {
    let run = simulate(
        "{duration: 100s, nodes: [a, b, c],
          links: [{between: [a, b], rate: 80kbit/s, contacts: [[10s, 20s]]},
                  {between: [b, c], rate: 1Mbit/s, protocol: udp, mtu: 576}],
          traffic: [{from: a, to: c, size: 96kB}]}",
    );
    assert_eq!((run.sent("a", "b").len(), run.delivered().len()), (1, 1));
}

#[test]
fn a_tcp_session_starts_once_for_contacts_that_touch() {
    let run = simulate(
        "{duration: 100s, nodes: [a, b],
          links: [{between: [a, b], rate: 80kbit/s, protocol: tcp, delay: 1s,
                   contacts: [[0s, 10s], [10s, 15s]]}],
          traffic: [{from: a, to: b, size: 1kB, start: 11s}]}",
    );
    assert_eq!(run.delivered().len(), 1);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn what_sabr_books_leaves_in_its_contact(
        protocol in prop::sample::select(vec!["ltp", "udp", "tcp"]),
        mtu in prop_oneof![576..1500u16, 1500..9000u16],
        delay in prop_oneof![Just(0), 0..500u32],
        size in prop_oneof![1..400_000u64, 70_000..100_000u64],
    ) {
        let link = format!("protocol: {protocol}, mtu: {mtu}, delay: {delay}ms");
        let [sabr, fixed] = ["sabr", "static"].map(|router| over_passes(router, &link, size));
        prop_assert_eq!(sabr.returned(Setback::Forfeit), []);
        let pass = pass_of_delivery(&sabr);
        prop_assert!(pass.is_some());
        prop_assert!(pass_of_delivery(&fixed).is_none_or(|fixed| pass <= Some(fixed)));
    }

    #[test]
    fn the_estimate_from_a_payload_is_near_what_the_link_carries(
        protocol in prop::sample::select(vec!["ltp", "udp", "tcp"]),
        mtu in 576..9000u16,
        size in 1..50_000u64,
    ) {
        let run = over_passes("sabr", &format!("protocol: {protocol}, mtu: {mtu}"), size);
        let carried = run.events.iter().rev().find_map(|event| match &event.what {
            Happening::LinkSample { from, counters, .. } if *from == run.id("a") => Some(counters),
            _ => None,
        });
        let framing = run.scenario.links[0].framing();
        let estimate = framing.data(BundleSize::estimate(Bytes(size))).bytes;
        let (estimate, carried) = (estimate + framing.confirmation().bytes, carried.unwrap().sent_bytes);
        prop_assert!(estimate.0.abs_diff(carried.0) <= 16 + size / 50, "{estimate:?}, {carried:?}");
    }
}
