//! A TCPCLv4 neighbour that does not take everything.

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
}
