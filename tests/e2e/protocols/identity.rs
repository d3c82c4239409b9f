//! The node and the tracker agree on which bundle is which.

use lightlag_event::{FlowId, Label};
use lightlag_wire::bpv7::{BundleFlags, Eid};

use super::{SILENT, clockless, encoded, run, script, sequences};
use crate::harness::Scratch;

/// A stack that takes the scenario's payloads, and sends its script when its link opens.
const SOURCE: &str =
    r#"{command: sleep 999, send: 'true', contact: 'bash "$LIGHTLAG_SCENARIO_DIR/play"'}"#;

#[test]
fn bundles_with_one_time_stamp_are_followed_apart_whatever_their_sources() {
    let sources = [
        "ipn:1.3",
        "ipn:1.4",
        "dtn://lander/seismic",
        "dtn://lander/wind",
        "ipn:12.1.3",
        "dtn:none",
        "dtn:none",
    ];
    let sent = (1..).zip(sources).map(|(seq, source)| {
        let payload = Label { flow: FlowId(0), seq }.payload(200);
        encoded(&clockless(source.parse().unwrap(), Eid::ipn(3, 2), 0, &payload))
    });
    let sent: Vec<_> = sent.collect();
    for (last, contacts, row) in [
        ("builtin", "[[0s, 9s]]", ["delivered", "", "a>b>c"]),
        ("builtin", "[[8s, 9s]]", ["stored", "at b: queued for c", "a>b"]),
        (SILENT, "[[0s, 9s]]", ["missing", "last seen at c", "a>b>c"]),
    ] {
        let scratch = Scratch::new();
        script(&scratch, 4556, &[&sent]);
        let yaml = format!(
            "duration: 4s
nodes: {{a: {{id: 1, stack: {SOURCE}}}, b: {{id: 2}}, c: {{id: 3, stack: {last}}}}}
links:
  - {{between: [a, b], protocol: udp, rate: 1Mbit/s, contacts: [[2s, 9s]]}}
  - {{between: [b, c], protocol: udp, rate: 1Mbit/s, contacts: {contacts}}}
traffic: [{{from: a, to: c, count: 7, size: 200B}}]"
        );
        run(&scratch, &yaml);
        let rows = scratch.bundles("out");
        let seen: Vec<_> =
            rows.iter().map(|it| ["fate", "reason", "path"].map(|key| &it[key][..])).collect();
        assert_eq!(seen, [row; 7]);
        assert_eq!(rows[0]["bundle_id"], "1-0-0");
    }
}

#[test]
fn only_a_bundle_that_has_a_source_can_be_a_duplicate() {
    let twice = |source, sequence| {
        let mut bundle = clockless(source, Eid::ipn(2, 5), sequence, b"beacon");
        bundle.primary.flags = BundleFlags::MUST_NOT_FRAGMENT;
        [encoded(&bundle), encoded(&bundle)]
    };
    let scratch = Scratch::new();
    script(&scratch, 4556, &[&[twice(Eid::None, 1), twice(Eid::ipn(1, 5), 2)].concat()]);
    let yaml = format!(
        "{{duration: 3s, nodes: {{a: {{id: 1, stack: {SOURCE}}}, b: {{id: 2}}}},
          links: [{{between: [a, b], protocol: udp, rate: 1Mbit/s, contacts: [[1s, 3s]]}}]}}"
    );
    run(&scratch, &yaml);
    assert_eq!(sequences(&scratch, "delivered"), [1, 1, 2]);
    assert_eq!(sequences(&scratch, "discarded"), [2]);
}
