//! What is settled or refused before any stack starts.

use lightlag_scenario::{Dtn7, Dtn7Routing, PROFILES, Protocol, Stack, StackCommand};

use crate::{assert_refused, load_text, scenario, warnings};

fn pair(a: &str, b: &str, link: &str) -> String {
    format!("nodes: {{a: {{stack: {a}}}, b: {{stack: {b}}}}}\nlinks: {{rate: 1Mbit/s, {link}}}\n")
}

const BOTH_WAYS: &str = "between: [a, b]";

#[test]
fn a_stack_has_its_settings() {
    let it = scenario(&pair(
        "{name: dtn7, routing: spray-and-wait, path: bin}",
        "{command: up, send: go}",
        BOTH_WAYS,
    ));
    let path = Some(it.folder.join("bin"));
    assert_eq!(it.nodes[0].stack, Stack::Dtn7(Dtn7 { path, routing: Dtn7Routing::SprayAndWait }));
    let hooks =
        StackCommand { command: "up".into(), send: Some("go".into()), ..StackCommand::default() };
    assert_eq!(it.nodes[1].stack, Stack::Command(hooks));
}

#[test]
fn every_profile_can_be_named_saved_and_read_back() {
    for profile in PROFILES {
        let settings = match profile.name {
            "command" => ", command: up, send: go, contact: tell",
            _ if profile.programs.is_empty() => "",
            _ => ", path: bin",
        };
        let it =
            scenario(&pair(&format!("{{name: {}{settings}}}", profile.name), "none", BOTH_WAYS));
        assert_eq!(it.nodes[0].stack.profile(), *profile);
        assert_eq!(it.nodes[0].stack.path().is_some(), !profile.programs.is_empty());
        assert_eq!(scenario(&it.to_yaml()), it);
    }
}

#[test]
fn a_link_gets_the_best_protocol_that_both_ends_speak() {
    for (a, b, link, protocol) in [
        ("builtin", "ion", BOTH_WAYS, Protocol::Ltp),
        ("builtin", "dtn7", BOTH_WAYS, Protocol::Tcp),
        ("dtn7", "{command: x}", BOTH_WAYS, Protocol::Tcp),
        ("ion", "dtn7", BOTH_WAYS, Protocol::Udp),
        ("dtn7", "dtn7", "from: a, to: b", Protocol::Udp),
        ("dtn7", "dtn7", "between: [a, b], delay: 10min", Protocol::Udp),
    ] {
        let links = scenario(&pair(a, b, link)).links;
        assert_eq!([links[0].protocol, links[1].protocol], [protocol; 2], "{a} and {b}, {link}");
    }
}

#[test]
fn a_protocol_that_the_ends_do_not_share_is_refused() {
    let load =
        |a, b, protocol| load_text(&pair(a, b, &format!("{BOTH_WAYS}, protocol: {protocol}")), &[]);
    assert_refused(
        load("ion", "dtn7", "tcp"),
        "ion speaks TCPCLv3, and dtn7 speaks TCPCLv4; use `protocol: udp`",
    );
    assert_refused(load("builtin", "ion", "tcp"), "use `protocol: ltp`");
    assert_refused(load("dtn7", "dtn7", "ltp"), "in common: dtn7 has no ltp; use `protocol: tcp`");
    assert!(load("ion", "ion", "tcp").is_ok());
    let disputed = "nodes: [a, b]
defaults: {link: {rate: 1Mbit/s}}
links: [{from: a, to: b, protocol: udp}, {from: b, to: a, protocol: ltp}]";
    assert_refused(load_text(disputed, &[]), "the other direction has another `protocol`");
}

#[test]
fn tcp_is_warned_of_where_its_timers_fail_in_wall_time() {
    let mars = pair("builtin", "builtin", "between: [a, b], protocol: tcp, delay: 10min");
    assert!(warnings(&mars).contains("takes 20min of wall time, which defeats TCP's timers"));
    assert_eq!(warnings(&(mars + "time_scale: 1000")), "");
    assert!(
        warnings(&pair("builtin", "builtin", "from: a, to: b, protocol: tcp")).contains("one-way")
    );
}

#[test]
fn traffic_that_a_stack_cannot_carry_is_refused() {
    let load = |a, b, size| {
        load_text(
            &format!("{}traffic: {{from: a, to: b, size: {size}}}", pair(a, b, BOTH_WAYS)),
            &[],
        )
    };
    assert_refused(load("none", "builtin", 100), "no bundle can go from it");
    assert_refused(load("builtin", "none", 100), "no bundle can go to it");
    assert_refused(load("{command: x}", "builtin", 100), "has no `send` command");
    assert_refused(load("builtin", "ion", 34), "send at least 35 bytes");
    assert!(load("builtin", "ion", 35).is_ok() && load("builtin", "builtin", 1).is_ok());
}
