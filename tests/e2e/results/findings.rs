//! Each kind of finding, raised by a router or a stack that is faulty on purpose.

use std::collections::BTreeSet;
use std::fs;

use super::stubborn_router;
use crate::harness::{Row, Scratch, project};

/// Each finding without an excuse, as `flow kind node`.
pub fn unexcused(scratch: &Scratch) -> BTreeSet<String> {
    let text = scratch.read("out/findings.csv");
    let rows: Vec<Row> =
        csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect();
    let blamed = rows.iter().filter(|row| row["excuse"].is_empty());
    let brief = |row: &Row| {
        assert!(row["time_s"].parse::<f64>().is_ok() && !row["evidence"].is_empty(), "{row:?}");
        format!("{} {} {}", row["flow"], row["kind"], row["node"])
    };
    blamed.map(brief).collect()
}

/// Simulates one bundle from `a` to `c` on a triangle. `a` and `b` always give these answers.
#[track_caller]
fn assert_routers_raise([a, b]: [&str; 2], expected: &[&str]) {
    let (scratch, [a, b]) = (Scratch::new(), [a, b].map(stubborn_router));
    let yaml = format!(
        "
duration: 60s
nodes: {{a: {{router: {a}}}, b: {{router: {b}}}, c: {{}}}}
defaults: {{link: {{rate: 1Mbit/s, delay: 1s}}}}
links: [{{between: [a, b]}}, {{between: [b, c]}}, {{between: [a, c]}}]
traffic: [{{name: f, from: a, to: c}}]
expect: [{{max_findings: 0}}]"
    );
    scratch.simulate(&yaml, &[]).exits(i32::from(!expected.is_empty()));
    assert_eq!(Vec::from_iter(unexcused(&scratch)), expected);
}

const TO_A: &str = r#"{"to": "a"}"#;
const TO_B: &str = r#"{"to": "b"}"#;
const TO_C: &str = r#"{"to": "c"}"#;

#[test]
fn a_sound_router_raises_nothing() {
    assert_routers_raise([TO_C, TO_C], &[]);
}

#[test]
fn a_router_that_goes_the_long_way_is_late_with_needless_hops() {
    assert_routers_raise([TO_B, TO_C], &["f late a", "f needless_hops a"]);
}

#[test]
fn a_router_that_drops_misses_a_delivery() {
    assert_routers_raise([TO_B, r#"{"to": null, "drop": true}"#], &["f missed_delivery b"]);
}

#[test]
fn a_router_that_hoards_leaves_a_bundle_stuck() {
    assert_routers_raise(
        [TO_B, r#"{"to": null}"#],
        &["f idle_contact b", "f missed_delivery b", "f stuck b"],
    );
}

#[test]
fn routers_that_pass_a_bundle_back_and_forth_loop() {
    assert_routers_raise([TO_B, TO_A], &["f loop a", "f missed_delivery a"]);
}

/// Five pairs of nodes. The link of the last opens long before the plan says that it does.
const FAULTY_STACKS: &str = r#"
clock: virtual
duration: 7s
defaults:
  stack:
    command: python3 "$LIGHTLAG_SCENARIO_DIR/faulty_stack.py" "$(hostname | cut -d- -f1)"
    ready: test -S /run/stack.sock
    send: python3 "$LIGHTLAG_SCENARIO_DIR/stack.py" send
    contact: python3 "$LIGHTLAG_SCENARIO_DIR/stack.py" contact
  link: {protocol: udp}
plan:
  format: csv
  rate: 1Mbit/s
  text: |
    from,to,start,end
    garbling-a,garbling-b,0,7
    stuttering-a,stuttering-b,0,7
    immortal-a,immortal-b,4,7
    unfair-a,unfair-b,4,7
    hasty-a,hasty-b,6,7
  actual_text: |
    from,to,start,end
    garbling-a,garbling-b,0,7
    stuttering-a,stuttering-b,0,7
    immortal-a,immortal-b,4,7
    unfair-a,unfair-b,4,7
    hasty-a,hasty-b,0,7
traffic:
  - {name: garbled, from: garbling-a, to: garbling-b}
  - {name: repeated, from: stuttering-a, to: stuttering-b}
  - {name: stale, from: immortal-a, to: immortal-b, lifetime: 100ms}
  - {name: bulk, from: unfair-a, to: unfair-b, priority: bulk}
  - {name: urgent, from: unfair-a, to: unfair-b, priority: expedited, start: 500ms}
  - {name: early, from: hasty-a, to: hasty-b}
expect:
  - {max_findings: {payload_changed: 1, duplicate_delivery: 0}}
"#;

#[test]
#[ignore = "needs python"]
fn faulty_stacks_are_caught_from_the_wire_needs_python() {
    let scratch = Scratch::new();
    scratch.write("stack.py", fs::read(project("examples/stack/stack.py")).unwrap());
    scratch.write("faulty_stack.py", include_str!("faulty_stack.py"));
    scratch.run(FAULTY_STACKS, &[]).exits(1);

    let found: Vec<_> = unexcused(&scratch).into_iter().collect();
    let expected = [
        "early outside_contact hasty-a",
        "garbled payload_changed garbling-b",
        "repeated duplicate_delivery stuttering-b",
        "stale forwarded_expired immortal-a",
        "urgent priority_inversion unfair-a",
    ];
    assert_eq!(found, expected);
    let expectations = &scratch.summary("out")["expectations"];
    let failed = expectations.as_array().unwrap().iter().filter(|it| it["passed"] == false);
    assert_eq!(failed.map(|it| &it["expected"]).collect::<Vec<_>>(), ["0 duplicate_delivery"]);
}

#[test]
fn sabr_raises_nothing_without_an_excuse_on_the_examples() {
    let scratch = Scratch::new();
    let (plain, troubled) = (
        ["leo-relay", "lunar-relay", "mars-relay"],
        ["failed-contact", "critical-bundle", "custody-refusal", "plan-update"],
    );
    for example in plain.iter().chain(&troubled) {
        scratch.lightlag(&["simulate", example, "--out", "out", "--force", "--no-report"]).exits(0);
        assert_eq!(unexcused(&scratch), BTreeSet::new(), "{example}");
        let summary = scratch.summary("out");
        let by_congestion = &summary["findings"]["kinds"]["late"]["excuses"]["congestion"];
        assert!(
            troubled.contains(example) || *by_congestion == summary["findings"]["total"],
            "{example}"
        );
    }
}
