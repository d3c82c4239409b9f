//! Bundles that the scenario does not know of, between foreign stacks.

use lightlag_event::{ApplicationBundle, Event, Happening, Priority};
use lightlag_plan::{Bytes, NodeId, PlanTime};
use proptest::prelude::*;

use super::{Row, bundles, diamond, events, rows, summary};
use crate::{Ledger, Results};

const FOREIGN: &str = "defaults.stack={command: run, send: send}";
const FLOW: &str = "ipn:1.5>ipn:4.5";

/// Bundle `#seq` of a script, created at `a` at 1 s and first seen at 2 s.
fn announce(seq: u64, change: impl FnOnce(&mut ApplicationBundle)) -> Event {
    let Happening::Sent { bundle, .. } = events(&format!("0 sent a b #{seq}"))[0].what else {
        unreachable!()
    };
    let mut bundle = ApplicationBundle {
        node: NodeId(1),
        bundle,
        source: "ipn:1.5".into(),
        destination: "ipn:4.5".into(),
        to: Some(NodeId(4)),
        size: Bytes(1000),
        priority: None,
        critical: false,
        hop_limit: None,
        needs_extension: false,
        created: Some(PlanTime::from_secs(1)),
        expires: PlanTime::from_secs(50),
    };
    change(&mut bundle);
    Event::new(PlanTime::from_secs(2), Happening::ApplicationBundle(bundle.into()))
}

fn script(script: &str) -> Vec<Event> {
    script.split(';').flat_map(events).collect()
}

/// The diamond has no traffic, unless `overrides` give it some.
fn play(overrides: &[&str], first: impl IntoIterator<Item = Event>, rest: &str) -> Results {
    let mut ledger = Ledger::new(diamond(&[&[FOREIGN, "traffic=[]"], overrides].concat()));
    first.into_iter().chain(script(rest)).for_each(|event| ledger.record(&event));
    ledger.close()
}

fn findings(results: &Results) -> Vec<String> {
    let unexcused = |row: &&Row| row["excuse"].is_empty();
    let all = rows(|text| results.write_findings(text));
    all.iter().filter(unexcused).map(|row| format!("{} {}", row["kind"], row["node"])).collect()
}

fn verdicts(results: &Results) -> Vec<bool> {
    let all = summary(results)["expectations"].as_array().unwrap().clone();
    all.iter().map(|it| it["passed"] == true).collect()
}

#[test]
fn it_is_delivered_once_when_all_of_it_has_reached_its_node_alive() {
    let fate = |hops: &str| {
        let results = play(&[], [announce(1, |_| {})], &format!("2 hop a b; {hops}; 100 end"));
        let row = bundles(&results).remove(0);
        assert_eq!(summary(&results)["duplicates"], 0);
        format!("{} {}", row["fate"], row["latency_s"])
    };
    assert_eq!(fate("4 hop b d; 9 hop b d; 12 delivered d"), "delivered 5.000000");
    assert_eq!(fate("4 hop b d 0..600; 6 hop b d 500..1000"), "delivered 7.000000");
    assert_eq!(fate("4 hop b d 0..600; 6 hop b d 601..1000"), "expired ");
    assert_eq!(fate("49 hop b d"), "expired ");
}

#[test]
fn a_relay_that_keeps_it_is_blamed_only_if_it_is_known_to_be_owed() {
    let found = |change: fn(&mut ApplicationBundle)| {
        findings(&play(&[], [announce(1, change)], "2 hop a b; 100 end"))
    };
    assert!(found(|_| {}).contains(&"missed_delivery b".to_owned()));
    assert_eq!(found(|it| it.hop_limit = Some(2)), found(|_| {}));
    assert_eq!(found(|it| it.hop_limit = Some(1)), [""; 0]);
    assert_eq!(found(|it| it.needs_extension = true), [""; 0]);
    assert_eq!(found(|it| it.created = None), [""; 0]);
    assert_eq!(found(|it| it.to = Some(NodeId(9))), [""; 0]);
    assert_eq!(found(|it| (it.to, it.destination) = (None, "dtn://d/inbox".into())), [""; 0]);
}

#[test]
fn a_priority_that_is_not_stated_overtakes_nothing() {
    let inverted = |priority| {
        let first = announce(1, |it| it.priority = priority);
        let urgent = announce(2, |it| it.priority = Some(Priority::Expedited));
        let results = play(&[], [first, urgent], "5 hop a b #1; 8 hop a b #2; 11 end");
        findings(&results).contains(&"priority_inversion a".to_owned())
    };
    assert!(inverted(Some(Priority::Bulk)) && !inverted(None));
}

#[test]
fn an_expectation_passes_only_on_what_was_seen() {
    let expect = format!(
        "expect=[{{flow: '{FLOW}', delivered: 1, max_latency: 5s, path: a>b>d}},
                 {{flow: '{FLOW}', max_latency: 4s, max_duplicates: 0}},
                 {{flow: '{FLOW}', max_findings: {{payload_changed: 0}}}},
                 {{flow: 'ipn:1.5>ipn:4.6', max_delivered: 0, max_findings: {{loop: 0}}}},
                 {{delivered: 1}}]"
    );
    let run = |traffic| {
        verdicts(&play(&[&expect, traffic], [announce(1, |_| {})], "2 hop a b; 4 hop b d; 100 end"))
    };
    assert_eq!(run("traffic=[]"), [true, true, true, false, false, false, false, false, true]);
    assert_eq!(run("traffic=[{from: a, to: d, size: 50}]").last(), Some(&false));
}

#[test]
fn the_scenarios_own_bundle_is_not_listed_again_for_want_of_a_label() {
    let like = |it: &mut ApplicationBundle| it.destination = "ipn:4.2".into();
    let flows = |traffic| bundles(&play(&[traffic], [announce(1, like)], "100 end")).len();
    assert_eq!(flows("traffic=[{from: a, to: d, size: 1000}]"), 1);
    assert_eq!(flows("traffic=[{from: a, to: d, size: 999}]"), 2);
}

#[test]
fn pairs_past_the_limit_are_counted_and_never_decide_a_verdict() {
    let run = |expect: &str| {
        let from = |seq| announce(seq, |it| it.source = format!("ipn:1.{}", seq + 5).into());
        let all = (1..=1003).chain([1003]).map(from).chain([announce(2000, |_| {})]);
        summary(&play(&[expect], all, "2 hop a b #2000; 4 hop b d #2000; 100 end"))
    };
    let named = run(&format!("expect=[{{flow: '{FLOW}', delivered: 1}}]"));
    assert_eq!(named["outcome"], "passed");
    assert_eq!(named["flows"].as_array().unwrap().len(), 1001);
    assert_eq!(named["applications"]["unlisted"], 3);
    assert_eq!(run("expect=[{max_delivered: 0}]")["outcome"], "invalid");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(5), cases: 32, ..Default::default() })]

    #[test]
    fn its_row_is_the_same_however_late_and_often_it_is_announced(late in 0..7usize, again in 0..7usize) {
        let mut all = script("2 hop a b; 4 hop b d");
        all.insert(late, announce(1, |_| {}));
        all.insert(again.max(late + 1), announce(1, |it| it.node = NodeId(2)));
        let prompt = play(&[], [announce(1, |_| {})], "2 hop a b; 4 hop b d; 100 end");
        prop_assert_eq!(bundles(&play(&[], all, "100 end")), bundles(&prompt));
    }

    #[test]
    fn no_announcement_causes_a_panic(
        (node, to) in (0..6u64, prop::option::of(0..6u64)),
        size in prop_oneof![0..2000u64, Just(u64::MAX)],
        times in prop::array::uniform2(
            prop_oneof![any::<i64>(), 0..99_000_000_000i64, Just(i64::MAX)],
        ),
        endpoint in "(dtn://[a-e]/)?.{0,9}",
    ) {
        let [created, expires] = times.map(PlanTime::from_nanos);
        let event = announce(1, |it| {
            (it.node, it.to, it.size) = (NodeId(node), to.map(NodeId), Bytes(size));
            (it.created, it.expires, it.destination) = (Some(created), expires, endpoint.into());
        });
        let results = play(&[], [event], "2 hop a b; 4 hop b a; 6 hop a c; 8 hop c d; 100 end");
        let listed = usize::from((1..=4).contains(&node));
        prop_assert_eq!(bundles(&results).len(), listed);
        findings(&results);
        results.for_report(&results.summary());
    }
}
