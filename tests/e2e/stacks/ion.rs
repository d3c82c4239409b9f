//! Real ION, where it is installed.

use super::{assert_tracked, both_ways, exchange};
use crate::harness::{Finished, Scratch, real_time};

#[test]
#[ignore = "needs ion"]
fn the_builtin_node_exchanges_bundles_over_ltp_needs_ion() {
    let scratch = exchange("builtin", "ion", "ltp", "100kB");
    assert!(scratch.read("out/manifest.json").contains("ION-"));
}

#[test]
#[ignore = "needs ion"]
fn the_builtin_node_exchanges_fragments_over_udp_needs_ion() {
    exchange("builtin", "ion", "udp", "70kB");
}

#[test]
#[ignore = "needs ion"]
fn two_nodes_exchange_bundles_over_tcpcl_needs_ion() {
    exchange("ion", "ion", "tcp", "100kB");
}

#[test]
#[ignore = "needs ion"]
fn expedited_bundles_overtake_at_a_scaled_contact_and_rounding_is_told_needs_ion() {
    let yaml = "
duration: 110s
time_scale: 10
defaults: {stack: ion}
nodes: {a: {}, b: {}}
links: [{between: [a, b], rate: 100kbit/s, contacts: [[1s, 5s], [30s, 110s]]}]
traffic:
  - {name: bulk, from: a, to: b, start: 6s, count: 5, every: 1s, size: 20kB, priority: bulk}
  - {name: urgent, from: a, to: b, start: 15s, size: 20kB, priority: expedited}
";
    let scratch = Scratch::new();
    scratch.run(yaml, &[]).exits(0).complains(&["no whole second", "time_scale"]);
    assert_tracked(&scratch, "bulk", 5, "a>b");
    let mut rows = scratch.bundles("out");
    rows.sort_by_key(|row| (row["delivered_s"].parse::<f64>().unwrap() * 1e3) as u64);
    assert_eq!(rows[0]["flow"], "urgent", "{rows:?}");
}

#[test]
#[ignore = "needs ion"]
fn leo_relay_takes_the_relays_that_ion_takes_on_plain_links_needs_ion() {
    let scratch = Scratch::new();
    let settings = ["defaults.stack=ion", "time_scale=1", "duration=115s", "tolerance.lateness=1s"];
    let mut args = vec!["run", "leo-relay", "--out", "out"];
    args.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    let _turn = real_time();
    scratch.lightlag(&args).exits(0);
    let paths: Vec<_> = scratch.bundles("out").into_iter().map(|row| row["path"].clone()).collect();
    let (slow, fast) = (&paths[0], &paths[14]);
    assert!(
        slow != fast && [slow, fast].iter().all(|path| path.matches('>').count() == 2),
        "{paths:?}"
    );
    // The tenth is split between the two.
    assert!(
        paths[..9].iter().all(|path| path == slow) && paths[10..].iter().all(|path| path == fast),
        "{paths:?}"
    );
}

/// Runs ION on the virtual clock, on nodes `a`, `b` and `c`.
fn on_virtual_clock(scratch: &Scratch, rest: &str) -> Finished {
    let head = "duration: 1min\nclock: virtual\ndefaults: {stack: ion}\nnodes: [a, b, c]\n";
    scratch.run(&format!("{head}{rest}"), &[])
}

#[test]
#[ignore = "needs ion"]
fn its_sessions_and_heap_hold_all_that_is_in_flight_needs_ion() {
    let yaml = "
links:
  - {between: [a, b], rate: 10Mbit/s, delay: 5s, contacts: [[9s, 60s]]}
  - {between: [a, c], rate: 200Mbit/s, delay: 5s, mtu: 576}
traffic:
  - {from: a, to: b, start: 1s, count: 1000, size: 1kB}
  - {from: a, to: c, start: 1s, count: 2, size: 25MB}
expect: [{delivered: 100%, max_latency: 25s}]
";
    on_virtual_clock(&Scratch::new(), yaml).exits(0);
}

#[test]
#[ignore = "needs ion"]
fn a_tcp_link_that_opens_late_holds_up_nothing_else_needs_ion() {
    let yaml = "
links:
  - {between: [a, b], rate: 1Mbit/s, protocol: tcp, contacts: [[40s, 60s]]}
  - {between: [a, c], rate: 1Mbit/s}
traffic:
  - {name: late, from: a, to: b, start: 5s, size: 10kB}
  - {name: meanwhile, from: a, to: c, start: 5s, count: 5, every: 5s, size: 10kB}
expect:
  - {flow: late, delivered: 1, max_latency: 39s}
  - {flow: meanwhile, delivered: 5, max_latency: 1s}
";
    on_virtual_clock(&Scratch::new(), yaml).exits(0);
}

#[test]
#[ignore = "needs ion"]
fn the_death_of_any_one_daemon_is_named_needs_ion() {
    for (program, last) in [("bpclm", "ipn:3.0"), ("udplso", ":1113 3"), ("ltpmeter", " 2")] {
        let yaml = format!(
            r#"
links: [{{between: [a, b], rate: 1Mbit/s}}, {{between: [a, c], rate: 1Mbit/s}}]
commands:
  - node: a
    at: 5s
    run: cd /proc; for p in [0-9]*; do case $(xargs -0 < $p/cmdline) in {program}*"{last}") kill -9 $p;; esac; done
"#
        );
        on_virtual_clock(&Scratch::new(), &yaml).exits(3).complains(&[program, last, "has died"]);
    }
}

#[test]
#[ignore = "needs ion"]
fn a_long_results_path_does_no_harm_needs_ion() {
    let (scratch, out) = (Scratch::new(), format!("{0}/{0}", "long name ".repeat(20)));
    scratch.write("s.yaml", both_ways("ion", "ion", "ltp", "100kB"));
    scratch.lightlag(&["run", "s.yaml", "--clock", "virtual", "--out", &out]).exits(0);
}

#[test]
#[ignore = "needs ion"]
fn programs_without_their_libraries_beside_them_send_by_bpsendfile_needs_ion() {
    let (scratch, folders) = (Scratch::new(), std::env::var_os("PATH").unwrap());
    let installed = std::env::split_paths(&folders).find(|it| it.join("ionadmin").is_file());
    std::fs::create_dir(scratch.path("bin")).unwrap();
    for program in installed.unwrap().read_dir().unwrap().map(Result::unwrap) {
        let link = scratch.path("bin").join(program.file_name());
        std::os::unix::fs::symlink(program.path(), link).unwrap();
    }
    let yaml = both_ways("{name: ion, path: bin}", "ion", "ltp", "1kB");
    scratch.run(&yaml, &["--clock", "virtual"]).exits(0);
    let by_program =
        |node| scratch.read(&format!("out/nodes/{node}/ion.log")).contains("bpsendfile");
    assert_eq!([by_program("a"), by_program("b")], [true, false]);
}

#[test]
#[ignore = "needs ion"]
fn it_takes_the_users_own_lines_and_speaks_stcp_needs_ion() {
    let stack = |line| format!("{{name: ion, config: {{bprc: '{line}'}}}}");
    let scratch = exchange(&stack("m heapmax 2000"), "ion", "stcp", "100kB");
    assert!(scratch.read("out/nodes/a/node.bprc").ends_with("m heapmax 2000\ns\n"));
    let yaml = both_ways(&stack("a nonsense"), "ion", "stcp", "1kB");
    scratch.run(&yaml, &[]).exits(3).complains(&["bpadmin failed on node.bprc"]);
}

#[test]
#[ignore = "needs ion"]
fn more_bundles_in_flight_than_it_has_semaphores_do_no_harm_needs_ion() {
    let yaml = "
links: [{between: [a, b], rate: 2Mbit/s, delay: 15s}, {between: [b, c], rate: 10Mbit/s}]
traffic: [{from: a, to: c, start: 1s, count: 3000, size: 1kB}]
expect: [{delivered: 100%, path: a>b>c, max_findings: 0}]
";
    on_virtual_clock(&Scratch::new(), yaml).exits(0);
}
