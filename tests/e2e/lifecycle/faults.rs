//! Nodes that the scenario kills and starts again.

use super::PLAIN_PAIR;
use crate::harness::Scratch;

#[test]
fn a_fault_kills_the_nodes_processes_and_keeps_its_network_and_folder() {
    let scratch = Scratch::new();
    let rest = "
duration: 60s
end_early: true
faults: [{node: b, from: 1s, until: 1.5s}]
commands:
  - {name: before, node: b, at: 0s,
     run: 'readlink /proc/self/ns/net > net; touch /tmp/first-life; exec sleep 100'}
  - {name: after, node: b, at: 1.6s,
     run: 'readlink /proc/self/ns/net | cmp - net && ls /tmp | grep -c first-life;
           cat /proc/[0-9]*/comm | grep -c sleep'}
";
    scratch.run(&format!("{PLAIN_PAIR}{rest}"), &[]).exits(0);
    assert_eq!(scratch.read("out/logs/b/after.log"), "0\n0\n");
    let killed = &scratch.events("out", "command_ended")[0];
    assert!(killed["name"] == "before" && killed["exit_code"].is_null(), "{killed}");
    let (down, up) = (scratch.events("out", "node_down"), scratch.events("out", "node_up"));
    assert_eq!((down.len(), up.len()), (1, 1));
    assert!(down[0]["reason"] == "fault" && down[0]["t_ns"] == 1_000_000_000, "{down:?}");
    assert!(up[0]["t_ns"].as_i64().unwrap() >= 1_500_000_000);
}

#[test]
fn bundles_due_while_their_source_is_down_are_lost_and_the_rest_arrive() {
    let scratch = Scratch::new();
    let yaml = "
duration: 5s
nodes: [a, b]
links: [{between: [a, b], rate: 10Mbit/s}]
traffic: [{from: a, to: b, start: 0s, every: 1s, count: 5, size: 1kB}]
faults:
  - {node: a, from: 0s, until: 0.5s}
  - {node: a, from: 1.9s, until: 2.5s}
  - {node: a, from: 3.9s, until: 100s}
";
    scratch.run(yaml, &[]).exits(0);
    let fates: Vec<_> = scratch.bundles("out").iter().map(|row| row["fate"].clone()).collect();
    assert_eq!(fates, ["lost", "delivered", "lost", "delivered", "lost"]);
}

#[test]
fn rust_log_can_choose_one_node_of_the_run() {
    let (_turn, scratch) = (crate::harness::real_time(), Scratch::new());
    scratch.write("pair.yaml", format!("{PLAIN_PAIR}duration: 0.1s\ntolerance: {{lateness: 1s}}"));
    let mut run = scratch.command(&["run", "pair.yaml"]);
    let log =
        crate::harness::Finished::of(run.env("RUST_LOG", "[node{node=b}]=info")).exits(0).stderr;
    assert!(log.contains(r#"run{scenario="pair"}:node{node="b" restarts=0}: running"#), "{log}");
    assert!(!log.contains(r#"node="a""#), "{log}");
}

#[test]
fn each_verbose_flag_logs_more_of_a_fault() {
    let yaml = format!("{PLAIN_PAIR}duration: 1s\nfaults: [{{node: b, from: 0.2s, until: 0.4s}}]");
    for (flags, expected) in
        [(&[][..], [false, false]), (&["-v"], [true, false]), (&["-vv"], [true, true])]
    {
        let log = Scratch::new().run(&yaml, flags).exits(0).stderr;
        assert_eq!(
            ["node=\"b\" restarts=1", "open=false"].map(|line| log.contains(line)),
            expected,
            "{log}"
        );
    }
}
