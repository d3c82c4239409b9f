//! Neighbours that do not take everything.

use std::fs;

use super::run;
use crate::harness::Scratch;

/// Sends three large bundles and then five small ones to `fussy_neighbour.py MODE`. They are for a
/// node behind it that cannot reassemble, so they may not be fragmented.
fn offered(mode: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("neighbour.py", include_str!("fussy_neighbour.py"));
    let yaml = format!(
        r#"duration: 12s
nodes:
  a: {{id: 1}}
  b: {{id: 2, stack: {{command: 'python3 "$LIGHTLAG_SCENARIO_DIR/neighbour.py" {mode}'}}}}
  c: {{id: 3, stack: {{command: sleep 999, profile: {{reassembles: false}}}}}}
links:
  - {{between: [a, b], protocol: tcp, rate: 1Mbit/s, delay: 2ms, contacts: [[1s, 12s]]}}
  - {{between: [b, c], protocol: udp, rate: 1Mbit/s}}
traffic:
  - {{name: large, from: a, to: c, count: 3, size: 900B, start: 2s}}
  - {{name: small, from: a, to: c, count: 5, size: 90B, start: 2001ms}}"#
    );
    run(&scratch, &yaml);
    scratch
}

#[track_caller]
fn assert_reasons(scratch: &Scratch, large: &str, small: &str) {
    let reasons: Vec<_> =
        scratch.bundles("out").into_iter().map(|row| row["reason"].clone()).collect();
    assert_eq!(reasons, [&[large; 3][..], &[small; 5]].concat());
}

#[track_caller]
fn assert_blamed(scratch: &Scratch, node: &str) {
    let findings = scratch.read("out/findings.csv");
    let mut blamed = findings.lines().skip(1).map(|row| row.split(',').nth(4));
    assert!(findings.contains("missed_delivery,large"), "{findings}");
    assert!(blamed.all(|it| it == Some(node)), "{findings}");
}

fn log(scratch: &Scratch) -> String {
    fs::read_to_string(scratch.path("out/logs/a/node.log")).unwrap()
}

#[test]
#[ignore = "needs python"]
fn a_bundle_that_is_turned_away_says_why_and_holds_up_no_other_needs_python() {
    // After "no resources" each is offered again in 1, 2 and 4 s.
    for (mode, offers, reason, logged) in [
        ("4", 3, "at a: the next node refused it as not acceptable", "reason code 4"),
        ("2", 12, "at a: the next node refused it for now", "reason code 2"),
        ("mru", 0, "at a: larger than the next node takes", "transfer MRU of 700 bytes"),
    ] {
        let scratch = offered(mode);
        assert_reasons(&scratch, reason, "last seen at b");
        assert_eq!(scratch.read("out/nodes/b/transfers").lines().count(), offers + 5, "{mode}");
        assert!(log(&scratch).contains(logged), "{}", log(&scratch));
        assert_blamed(&scratch, "b");
        let released = scratch.events("out", "released");
        assert!(
            released.iter().all(|it| it["t_ns"].as_u64() < Some(2_400_000_000)),
            "{released:?}"
        );
    }
}

#[test]
#[ignore = "needs python"]
fn a_neighbour_that_requires_tls_is_the_reason_needs_python() {
    let (scratch, reason) = (offered("tls"), "at a: queued for b, but the neighbour requires TLS");
    assert_reasons(&scratch, reason, reason);
    assert!(log(&scratch).contains("requires TLS"));
    assert_blamed(&scratch, "b");
}

#[test]
fn nobody_is_blamed_for_a_limit_that_the_neighbour_declares() {
    for (profile, reason) in [
        ("largest_payload: 70kB", "larger than the next node takes"),
        ("accepts_fragments: false", "only in fragments, which the next node refuses"),
    ] {
        let scratch = Scratch::new();
        let yaml = format!(
            "duration: 9s
nodes: {{a: {{id: 1}}, b: {{id: 2, stack: {{command: sleep 999, profile: {{{profile}}}}}}}, c: {{id: 3}}}}
links: [{{between: [a, b], protocol: udp, rate: 9Mbit/s}}, {{between: [b, c], protocol: udp, rate: 9Mbit/s}}]
traffic: [{{from: a, to: c, size: 80kB}}]"
        );
        run(&scratch, &yaml);
        let (row, findings) = (&scratch.bundles("out")[0], scratch.read("out/findings.csv"));
        assert!(row["reason"].ends_with(reason) && row["path"] == "a", "{row:?}");
        let mut excuses = findings.lines().skip(1).map(|row| row.split(',').nth(6));
        assert!(excuses.all(|it| it == Some("protocol")), "{findings}");
    }
}
