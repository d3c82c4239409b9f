//! `lightlag send` and `lightlag recv`, and what the results say of their bundles.

use std::fs::{self, File};

use super::{VIRTUAL, assert_rebuilds, chain, noise, outlines};
use crate::harness::{Finished, Scratch, project};
use crate::lifecycle::hosts::unprivileged;
use crate::lifecycle::live::Live;

#[test]
fn the_manuals_example_passes_and_shows_in_every_result() {
    let page = fs::read_to_string(project("docs/applications.md")).unwrap();
    let yaml = page.split("```").nth(1).unwrap().strip_prefix("yaml").unwrap();
    let (scratch, flow) = (Scratch::new(), "ipn:1.1>ipn:3.5");
    let table = scratch.run(yaml, VIRTUAL).exits(0).stdout;
    assert!(table.contains(flow) && table.contains("1 of 1 bundles delivered"), "{table}");
    assert_eq!(outlines(&scratch), [format!("{flow} delivered rover>relay>earth")]);

    let summary = scratch.summary("out");
    assert_eq!(summary["flows"][0]["endpoints"]["destination"], "ipn:3.5");
    assert_eq!(summary["applications"]["reached_node_only"], 0);
    assert_eq!(summary["findings"]["unexcused"], 0);
    let metric = format!("lightlag_delivered_bundles_total{{flow=\"{flow}\"}} 1");
    assert!(scratch.read("out/metrics.prom").contains(&metric));
    let story = scratch.lightlag(&["explain", "out", flow, "1"]).exits(0).stdout;
    assert!(story.contains("from rover to earth") && story.contains("light_time"), "{story}");
    assert_rebuilds(&scratch);
}

#[test]
fn files_wait_in_order_for_a_late_receiver_also_in_fragments_and_through_a_restart() {
    let scratch = Scratch::new();
    let files = [noise(300_000), Vec::new(), b"ll:0:1\n".repeat(20)];
    (0..).zip(&files).for_each(|(n, file)| _ = scratch.write(&format!("file{n}"), file));
    let yaml = chain(
        "endpoints: [5], persist: true",
        r#"duration: 30s
traffic: [{name: own, from: rover, to: earth, size: 140, start: 1s}]
faults: [{node: earth, from: 10s, until: 12s}]
commands:
  - {name: send, node: rover, run: 'for n in 0 1 2; do lightlag send ipn:3.5 "$LIGHTLAG_SCENARIO_DIR/file$n" || exit; done'}
  - {name: recv, node: earth, at: 20s, run: 'for n in 0 1 2; do lightlag recv ipn:3.5 copy$n || exit; done'}
expect:
  - {command: recv}
  - {flow: "IPN:1.1 -> ipn:3.5", delivered: 3}
  - {delivered: 1, max_delivered: 1, max_findings: {payload_changed: 0, duplicate_delivery: 0}}
"#,
    );
    scratch.run(&yaml, &[VIRTUAL, &["--set", "links.1.protocol=udp"]].concat()).exits(0);
    for (n, file) in files.iter().enumerate() {
        assert!(fs::read(scratch.path(&format!("out/nodes/earth/copy{n}"))).unwrap() == *file);
    }
    assert!(scratch.events("out", "held").iter().any(|it| it["reason"] == "reassembly"));
    assert_eq!(scratch.summary("out")["findings"]["unexcused"], 0);
    for row in scratch.bundles("out") {
        assert!(row["latency_s"].parse::<f64>().unwrap() < 1.0, "{row:?}");
    }
}

#[test]
fn a_bundle_that_no_application_takes_is_not_delivered_and_blames_no_node() {
    let scratch = Scratch::new();
    let yaml = chain(
        "endpoints: [5], storage: 1kB",
        r#"duration: 5s
commands:
  - {name: send, node: rover, run: 'for to in 3.5 3.6 2.5 9.1; do echo hello | lightlag send ipn:$to; done; seq 999 | lightlag send --from 2 ipn:3.5'}
  - {name: local, node: earth, at: 2s, run: 'echo hello | lightlag send ipn:3.6'}
expect:
  - {command: local, exit: 1}
  - {flow: "ipn:1.1>ipn:3.5", delivered: 100%}
  - {flow: "ipn:1.1>ipn:3.7", max_delivered: 0}
"#,
    );
    scratch.run(&yaml, VIRTUAL).exits(1);
    let refused = "no application is registered for it";
    let mut rows = outlines(&scratch);
    assert!(rows.remove(3).ends_with("its destination is not known to be a node of the scenario"));
    assert_eq!(
        rows,
        [
            "ipn:1.1>ipn:3.5 stored rover>relay>earth at earth: waiting for its application",
            &format!("ipn:1.1>ipn:3.6 dropped rover>relay>earth at earth: {refused}"),
            &format!("ipn:1.1>ipn:2.5 dropped rover>relay at relay: {refused}"),
            "ipn:1.2>ipn:3.5 dropped rover>relay>earth at earth: storage full",
            &format!("ipn:3.1>ipn:3.6 dropped earth at earth: {refused}"),
        ]
    );
    let summary = scratch.summary("out");
    let passed = [0, 1, 2].map(|it| summary["expectations"][it]["passed"] == true);
    assert_eq!(passed, [true, false, false]);
    assert_eq!(summary["findings"]["unexcused"], 0);
    scratch.lightlag(&["explain", "out", "ipn:1.1>ipn:9.1", "1"]).exits(0);
}

#[test]
fn an_applications_bundles_do_not_end_a_run_before_its_traffic_is_due() {
    let scratch = Scratch::new();
    let yaml = chain(
        "endpoints: [5]",
        "traffic: [{from: rover, to: earth, size: 1kB, start: 20s}]
commands:
  - {name: send, node: rover, run: 'echo hello | lightlag send ipn:3.5'}
  - {name: recv, node: earth, run: 'lightlag recv 5'}
expect: [{delivered: 1}, {command: recv, output: hello}]",
    );
    scratch.run(&yaml, VIRTUAL).exits(0);
    assert_eq!(scratch.summary("out")["bundles"]["delivered"], 2);
}

#[test]
fn a_user_without_root_finds_the_program_and_a_busy_service_is_refused() {
    let scratch = Scratch::new();
    let yaml = chain(
        "",
        "duration: 10s
commands:
  - {name: recv, node: rover, run: lightlag recv 5}
  - {name: rival, node: rover, at: 1s, run: lightlag recv 5}
  - {name: send, node: earth, at: 8s, run: 'echo hello | lightlag send ipn:1.5'}
expect:
  - {command: recv, output: hello}
  - {command: rival, exit: 2, output: another application}",
    );
    scratch.write("scenario.yaml", yaml);
    let arguments = [&["run", "scenario.yaml", "--out", "out"], VIRTUAL].concat();
    Finished::of(&mut unprivileged(&scratch, &arguments)).exits(0);
}

#[test]
fn a_file_moves_between_two_shells_under_exec() {
    let scratch = Scratch::new();
    let file = scratch.write("image", noise(200_000));
    let _live = Live::start(&scratch, "out", &chain("endpoints: [5]", "duration: 120s"));
    let inside = |node, words: &[&str]| {
        scratch.command(&[&["exec", "--run", "out", node, "--", "lightlag"], words].concat())
    };
    Finished::of(inside("rover", &["send", "ipn:3.5"]).stdin(File::open(&file).unwrap())).exits(0);
    let copy = inside("earth", &["recv", "5"]).output().unwrap();
    assert!(copy.status.success() && copy.stdout == fs::read(&file).unwrap());

    let huge = File::create(scratch.path("out/nodes/rover/huge")).unwrap();
    huge.set_len(1_000_000_001).unwrap();
    for (node, words, phrase) in [
        ("rover", &["send", "ipn:3.5", "absent"][..], "working folder"),
        ("rover", &["send", "ipn:3.5", "huge"], "limit"),
        ("rover", &["send", "ipn:3.0"], "above 0"),
        ("earth", &["recv", "ipn:1.5"], "this node is ipn:3.0"),
        ("earth", &["recv", "5", "no/such/folder"], "cannot write"),
    ] {
        Finished::of(&mut inside(node, words)).exits(2).complains(&[phrase]);
    }
}

#[test]
fn bad_input_is_refused_before_anything_starts() {
    let scratch = Scratch::new();
    scratch.lightlag(&["send", "ipn:3.5"]).exits(2).complains(&["inside a built-in node"]);
    for flow in ["ipn:1.5", "ipn:1>ipn:3.5", "ipn:1.5>earth"] {
        let yaml = chain("", &format!("duration: 1s\nexpect: [{{flow: '{flow}', delivered: 1}}]"));
        scratch.simulate(&yaml, &[]).exits(2).complains(&["not a pair of endpoints"]);
    }
}
