//! Which of the testbed's delays make a run invalid.

use lightlag_event::{DelayCause, Event, Fidelity, Happening, TestbedDelay};
use lightlag_plan::{NodeId, PlanTime, Span};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{diamond, events};
use crate::{Ledger, Outcome};

const STARVED: DelayCause = DelayCause::Starved { to: NodeId(2) };
/// The only way out of `a` is open from 10 s to 20 s, which is enough for eight bundles.
const ONE_PASS: [&str; 4] =
    ["links.0.contacts=[[10s, 20s]]", "links.2.contacts=[]", "traffic.0.to=b", "traffic.0.count=4"];

/// Of node `a`, in seconds.
fn delay(cause: DelayCause, [since, until, lost]: [f64; 3]) -> Event {
    let (since, lost) = (PlanTime::from_secs_f64(since), Span::from_secs_f64(lost));
    let delay = Box::new(TestbedDelay { node: NodeId(1), cause, since, lost });
    Event::new(PlanTime::from_secs_f64(until), Happening::TestbedDelay(delay))
}

fn outcome(overrides: &[&str], expect: &str, script: &str, more: &[Event]) -> Outcome {
    let expect = format!("expect=[{expect}]");
    let mut ledger = Ledger::new(diamond(&[overrides, &[&expect]].concat())).in_real_time();
    let script = script.split(';').flat_map(events).chain(more.iter().cloned());
    script.chain(events("100 end")).for_each(|event| ledger.record(&event));
    ledger.close().summary().outcome
}

/// All `count` bundles are created at once. Those of `sent` leave for `b` at these times.
fn pass(count: usize, sent: &[f64]) -> String {
    let created = (1..=count).map(|seq| format!("0 created #{seq}"));
    let crossed = sent
        .iter()
        .zip(1..)
        .map(|(at, seq)| format!("{at} hop a b #{seq}; {} delivered b #{seq}", at + 2.0));
    created.chain(crossed).collect::<Vec<_>>().join(";")
}

#[test]
fn a_starved_link_explains_the_bundles_that_it_left_behind_and_a_hiccup_does_not() {
    let judge = |expect, delays: &[Event]| outcome(&ONE_PASS, expect, &pass(4, &[10.0]), delays);
    assert_eq!(judge("{delivered: 100%}", &[]), Outcome::Failed);
    for expect in ["{delivered: 100%}", "{delivered: 1}", "{max_delivered: 1}", ""] {
        assert_eq!(judge(expect, &[delay(STARVED, [10.0, 20.0, 8.8])]), Outcome::Invalid);
    }
    let hiccups = [10.0, 15.0, 19.99].map(|at| delay(DelayCause::Stalled, [at, at + 0.02, 0.02]));
    assert_eq!(judge("{delivered: 100%}", &hiccups), Outcome::Failed);
    assert_eq!(judge("{delivered: 1}", &hiccups), Outcome::Passed);
}

#[test]
fn a_short_delay_in_a_full_contact_can_have_cost_one_bundle_and_no_more() {
    let overrides = [&ONE_PASS[1..3], &["links.0.contacts=[[10s, 13.6s]]"]].concat();
    let (script, short) = (pass(9, &[10.0, 11.2]), [delay(STARVED, [10.0, 12.4, 0.1])]);
    let judge = |expect| {
        outcome(&[&overrides[..], &["tolerance.lateness=1s"]].concat(), expect, &script, &short)
    };
    assert_eq!(judge("{delivered: 2}"), Outcome::Passed);
    assert_eq!(judge("{max_delivered: 2}"), Outcome::Passed);
    assert_eq!(judge("{delivered: 3}"), Outcome::Invalid);
    assert_eq!(judge("{delivered: 4}"), Outcome::Failed);
}

#[test]
fn a_late_hand_over_matters_unless_the_bundle_had_to_wait_anyway() {
    let (one, late) = ("traffic.0.count=1", [delay(DelayCause::Stalled, [0.0, 5.0, 5.0])]);
    let waited = "5 created; 10 hop a b; 12 delivered b";
    let overrides = [&ONE_PASS[..], &[one]].concat();
    assert_eq!(outcome(&overrides, "{max_latency: 13s}", waited, &late), Outcome::Passed);
    assert_eq!(outcome(&overrides, "{max_latency: 11s}", waited, &late), Outcome::Failed);
    let direct = "5 created; 5 hop a b; 7 delivered b";
    assert_eq!(outcome(&[one, "traffic.0.to=b"], "", direct, &late), Outcome::Invalid);
}

#[test]
fn payloads_that_were_never_taken_are_put_down_to_whoever_used_the_time() {
    let judge = |lost, stack| {
        let cause = DelayCause::Handover { stack: Span::from_secs_f64(stack) };
        let waited = [delay(cause, [0.0, 100.0, lost])];
        outcome(&["defaults.stack=dtn7"], "{delivered: 5}", "0 submitted", &waited)
    };
    assert_eq!([judge(99.9, 0.1), judge(0.1, 99.9)], [Outcome::Invalid, Outcome::Failed]);
}

#[test]
fn untracked_packets_matter_when_a_result_rests_on_the_tracker() {
    let audit = Box::new(Fidelity { untracked_packets: 5, ..Fidelity::default() });
    let missed = [Event::new(PlanTime::from_secs(9), Happening::FidelitySample(audit))];
    let overrides = ["defaults.stack=dtn7", "traffic.0.count=1"];
    let whole = "0 submitted; 0 identified; 0 hop a b; 2 hop b d; 4 inbox d";
    let gap = "0 submitted; 4 inbox d";
    assert_eq!(outcome(&overrides, "{delivered: 1}", whole, &missed), Outcome::Passed);
    assert_eq!(outcome(&overrides, "{max_findings: 0}", whole, &missed), Outcome::Invalid);
    assert_eq!(outcome(&overrides, "{delivered: 1}", gap, &missed), Outcome::Invalid);
    assert_eq!(outcome(&overrides, "{path: a>b>d}", gap, &[]), Outcome::Failed);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn pauses_of_milliseconds_change_no_verdict_that_has_room_to_spare(
        pauses in prop::collection::vec((0.0..30.0, 0.001..0.01, any::<bool>()), 0..20),
        sent in 1..=4_usize,
    ) {
        let pause = |(at, lost, starved): (f64, f64, bool)| {
            delay(if starved { STARVED } else { DelayCause::Stalled }, [at, at + lost, lost])
        };
        let pauses: Vec<_> = pauses.into_iter().map(pause).collect();
        let script = pass(4, &[10.0, 11.2, 12.4, 13.6][..sent]);
        let expected = if sent == 4 { Outcome::Passed } else { Outcome::Failed };
        let expect = "{delivered: 100%, max_latency: 17s, path: a>b}";
        prop_assert_eq!(outcome(&ONE_PASS, expect, &script, &pauses), expected);
    }
}
