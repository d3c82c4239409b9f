//! Each kind of stack, as root and without it.

use std::fs;

use super::{journeys, run, run_unprivileged};
use crate::harness::{Finished, Scratch, project};

type Runner = fn(&Scratch, &str, &[&str]) -> Finished;

/// An orbiter holds four bundles for an hour, and Earth is ten light minutes further.
fn ferry(stack: &str, protocol: &str) -> String {
    format!(
        "duration: 2h
time_scale: 360
defaults: {{stack: {stack}, link: {{protocol: {protocol}}}}}
nodes: {{rover: {{id: 1}}, orbiter: {{id: 2}}, earth: {{id: 3}}}}
links:
  - {{between: [rover, orbiter], rate: 1Mbit/s, delay: 3ms, contacts: [[1min, 3min]]}}
  - {{between: [orbiter, earth], rate: 1Mbit/s, delay: 10min, contacts: [[1h, 90min]]}}
traffic: [{{name: science, from: rover, to: earth, count: 4, every: 10s, size: 1kB}}]
expect: [{{delivered: 4, path: rover>orbiter>earth, min_latency: 69min, max_latency: 71min}}]
"
    )
}

/// Asserts that a run with and a run without privileges pass, and agree to the nanosecond.
fn passes_and_repeats(yaml: &str, prepare: impl Fn(&Scratch)) {
    let [first, second] = [run as Runner, run_unprivileged].map(|run| {
        let scratch = Scratch::new();
        prepare(&scratch);
        run(&scratch, yaml, &[]).exits(0);
        journeys(&scratch)
    });
    assert_eq!(first, second);
}

fn copy_example(scratch: &Scratch, path: &str) {
    let path = project(path);
    fs::copy(&path, scratch.path(path.file_name().unwrap().to_str().unwrap())).unwrap();
}

#[test]
fn the_built_in_node() {
    for protocol in ["ltp", "udp"] {
        passes_and_repeats(&ferry("builtin", protocol), |_| {});
    }
}

#[test]
fn packets_are_never_late() {
    let scratch = Scratch::new();
    run(&scratch, &ferry("builtin", "ltp"), &["--pcap"]).exits(0);
    let fidelity = &scratch.summary("out")["fidelity"];
    assert!(fidelity["packets"].as_u64() > Some(8) && fidelity["lateness_s"]["max"] == 0.0);
    let capture = fs::read(scratch.path("out/pcap/rover+orbiter.pcap")).unwrap();
    let first_stamp = u32::from_ne_bytes(capture[24..28].try_into().unwrap());
    let stamps = [first_stamp, first_stamp.swap_bytes()];
    assert!(stamps.contains(&(1_893_456_001 + 60)), "a minute into 2030: {stamps:?}");
}

#[test]
fn a_node_that_fails_is_back_on_time() {
    let fault = "faults: [{node: orbiter, from: 30min, until: 50min}]\n";
    let yaml = ferry("builtin", "ltp").replace("{id: 2}", "{id: 2, persist: true}") + fault;
    let scratch = Scratch::new();
    run(&scratch, &yaml, &[]).exits(0);
    let times = ["node_down", "node_up"].map(|it| scratch.events("out", it)[0]["t_ns"].clone());
    assert_eq!(times, [1_800_000_000_000_i64, 3_000_000_000_000]);
}

#[test]
fn tcp_keeps_the_hosts_pace_only_while_it_has_work() {
    let yaml = "
duration: 1h
nodes: [a, b]
links: [{between: [a, b], rate: 1Mbit/s, delay: 100ms, protocol: tcp, contacts: [[30min, 1810s]]}]
traffic: [{from: a, to: b, size: 20kB}]
expect: [{delivered: 1, min_latency: 1800.5s, max_latency: 1805s}]
";
    let scratch = Scratch::new();
    let finished = run(&scratch, yaml, &[]).exits(0);
    let paced = scratch.summary("out")["virtual_clock"]["tcp_paced_s"].as_f64().unwrap();
    assert!((0.5..10.0).contains(&paced), "{paced}");
    assert!(finished.stdout.contains("TCP's timers ("), "{}", finished.stdout);
}

#[test]
#[ignore = "needs python"]
fn the_example_stack_needs_python() {
    let yaml = fs::read_to_string(project("examples/stack/relay.yaml")).unwrap();
    passes_and_repeats(&yaml, |scratch| copy_example(scratch, "examples/stack/stack.py"));
}

#[test]
#[ignore = "needs python"]
fn an_outside_router_needs_python() {
    let scratch = Scratch::new();
    copy_example(&scratch, "examples/router/earliest_arrival.py");
    let router = "defaults.router={name: command, command: python3 earliest_arrival.py}";
    run(&scratch, &ferry("builtin", "ltp"), &["--set", router]).exits(0);
}

/// A copy of a peer's program, since its own folder may be closed to other users.
fn copy_program(scratch: &Scratch, name: &str) {
    let folders: Vec<_> = std::env::split_paths(&std::env::var_os("PATH").unwrap()).collect();
    let program = folders.iter().map(|folder| folder.join(name)).find(|file| file.is_file());
    fs::copy(program.unwrap(), scratch.path(name)).unwrap();
}

#[test]
#[ignore = "needs dtn7"]
fn dtn7_needs_dtn7() {
    // Its janitor wakes several times a second, so this is a brief ferry.
    let yaml = "
duration: 3min
defaults: {stack: {name: dtn7, path: .}, link: {protocol: udp, rate: 1Mbit/s}}
nodes: [rover, orbiter, earth]
links:
  - {between: [rover, orbiter], contacts: [[10s, 30s]]}
  - {between: [orbiter, earth], delay: 1min, contacts: [[1min, 90s]]}
traffic: [{from: rover, to: earth, size: 1kB}]
expect: [{delivered: 1, path: rover>orbiter>earth, min_latency: 120s, max_latency: 121s}]
";
    passes_and_repeats(yaml, |scratch| copy_program(scratch, "dtnd"));
}

#[test]
#[ignore = "needs dtn7"]
fn a_hop_that_takes_no_time_is_still_on_the_path_needs_dtn7() {
    let yaml = "
duration: 5s
defaults: {stack: {name: dtn7, routing: static}, link: {protocol: udp, rate: 1Mbit/s}}
nodes: {a: {}, b: {}, c: {}, d: {stack: builtin}}
links: [{between: [a, b]}, {between: [b, c]}, {between: [b, d]}]
traffic:
  - {name: foreign, from: a, to: c, start: 1s, size: 100}
  - {name: mixed, from: a, to: d, start: 2s, size: 100}
expect:
  - {flow: foreign, delivered: 1, path: a>b>c}
  - {flow: mixed, delivered: 1, path: a>b>d}
";
    run(&Scratch::new(), yaml, &[]).exits(0);
}

#[test]
#[ignore = "needs ION"]
fn ion_gets_true_light_times_and_the_seed_moves_its_ticks_needs_ion() {
    let scratch = Scratch::new();
    let [first, again, other] = ["seed=1", "seed=1", "seed=2"].map(|seed| {
        let finished = run(&scratch, &ferry("ion", "ltp"), &["--set", seed]).exits(0);
        assert!(!finished.stderr.contains("warning"), "{}", finished.stderr);
        journeys(&scratch)
    });
    assert_eq!(first, again);
    assert_ne!(first, other);
}

#[test]
fn the_library_takes_the_clock_from_the_scenario() {
    let yaml = ferry("builtin", "ltp").replace("time_scale: 360", "clock: virtual");
    let scenario = lightlag::scenario::from_yaml(&yaml).unwrap();
    lightlag::run(scenario, &lightlag::Options::default()).unwrap().assert_passed();
}

#[test]
fn a_sweep_can_choose_it() {
    let scratch = Scratch::new();
    scratch
        .write("ferry.yaml", ferry("builtin", "ltp").replace("time_scale: 360", "clock: virtual"));
    scratch.write("sweep.yaml", "scenario: ferry.yaml\nmode: run\nseeds: 3\n");
    scratch.lightlag(&["sweep", "sweep.yaml", "--out", "out"]).exits(0);
}
