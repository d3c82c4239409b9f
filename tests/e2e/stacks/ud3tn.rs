//! Real uD3TN, through the example's driver.

use super::journeys::{CLOCKS, assert_ferries, assert_leo_relay_delivers, ferry, killing, run};
use crate::harness::{Scratch, project};

fn stack() -> String {
    serde_json::json!({"file": project("examples/ud3tn/stack.yaml")}).to_string()
}

#[test]
#[ignore = "needs ud3tn"]
fn a_ferry_runs_on_both_clocks_and_both_layers_needs_ud3tn() {
    for clock in CLOCKS {
        for protocol in ["tcp", "mtcp"] {
            assert_ferries(
                &stack(),
                clock,
                &["--set", &format!("defaults.link.protocol={protocol}")],
            );
        }
    }
}

#[test]
#[ignore = "needs ud3tn"]
fn leo_relay_delivers_every_image_needs_ud3tn() {
    assert_leo_relay_delivers(&stack(), "virtual", 15);
}

#[test]
#[ignore = "needs ud3tn"]
fn the_daemons_death_ends_the_run_needs_ud3tn() {
    let more = ["--set", &killing("b", "2s", "ud3tn")];
    run(&Scratch::new(), &ferry(&stack()), "virtual", &more).exits(3).complains(&["ud3tn ended"]);
}

#[test]
fn check_takes_the_example_and_refuses_it_beside_a_builtin_node() {
    let (scratch, example) = (Scratch::new(), project("examples/ud3tn/ferry.yaml"));
    let check = ["check", example.to_str().unwrap(), "--strict"];
    assert!(scratch.lightlag(&check).exits(0).stdout.contains("3 uD3TN"));
    let mixed = [&check[..], &["--set", "nodes.earth.stack=builtin"]].concat();
    scratch.lightlag(&mixed).exits(2).complains(&["uD3TN speaks TCPCLv3, mtcp"]);
}
