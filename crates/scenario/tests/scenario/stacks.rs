//! What is settled or refused before any stack starts.

use lightlag_scenario::{Dtn7, Dtn7Routing, LayerVersion, PROFILES, Protocol, Stack, StackCommand};

use crate::{PAIR, assert_refused, load_text, saved_alike, scenario, warnings};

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
    assert_eq!(
        it.nodes[0].stack,
        Stack::Dtn7(Dtn7 { path, routing: Dtn7Routing::SprayAndWait, ..Dtn7::default() })
    );
    let hooks =
        StackCommand { command: "up".into(), send: Some("go".into()), ..StackCommand::default() };
    assert_eq!(it.nodes[1].stack, Stack::Command(hooks));
}

#[test]
fn every_profile_can_be_named_saved_and_read_back() {
    for profile in PROFILES {
        let settings = match profile.name {
            "command" => ", command: up, send: go, contact: tell",
            "driver" => ", driver: run",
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
        ("hdtn", "ion", BOTH_WAYS, Protocol::Ltp),
        ("hdtn", "hardy", BOTH_WAYS, Protocol::Tcp),
        ("hardy", "builtin", "between: [a, b], delay: 10min", Protocol::Tcp),
        ("ion", "{driver: x, profile: {layers: [udp, stcp]}}", BOTH_WAYS, Protocol::Stcp),
        ("dtn7", "{driver: x, profile: {layers: [tcpclv3, mtcp]}}", BOTH_WAYS, Protocol::Mtcp),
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

#[test]
fn stcp_and_mtcp_join_just_the_stacks_that_speak_them() {
    let load = |a, b, it| load_text(&pair(a, b, &format!("{BOTH_WAYS}, protocol: {it}")), &[]);
    assert_eq!(saved_alike(load("ion", "ion", "STCP")).scenario.links[0].protocol, Protocol::Stcp);
    assert!(load("dtn7", "{command: x}", "mtcp").is_ok());
    assert_refused(load("ion", "builtin", "stcp"), "builtin has no stcp; use `protocol: ltp`");
    assert_refused(load("ion", "dtn7", "mtcp"), "ion has no mtcp, and dtn7 speaks mtcp");
    assert!(warnings(&pair("ion", "ion", "from: a, to: b, protocol: stcp")).contains("one-way"));
}

#[test]
fn a_payload_past_what_its_source_takes_is_refused() {
    let load = |a, b, size| {
        let traffic = format!("traffic: {{from: a, to: b, size: {size}}}");
        load_text(&(pair(a, b, BOTH_WAYS) + &traffic), &[])
    };
    assert_refused(load("dtn7", "builtin", 2_097_153), "send at most 2097152 bytes");
    assert!(
        load("dtn7", "builtin", 2_097_152).is_ok() && load("builtin", "dtn7", 3_000_000).is_ok()
    );
}

#[test]
fn a_node_adds_to_the_configuration_that_it_inherits_part_by_part() {
    let it = scenario(
        "defaults: {stack: {name: ion, config: {bprc: [w 1, m heapmax 9], ionrc: m horizon +0, ltprc: w 1}}}
nodes: {a: {stack: {config: {IONRC: \"m clockerr 1\\r\\n\", ltprc: null}}}, b: {}}
links: {between: [a, b], rate: 1Mbit/s}",
    );
    let lines = |node: usize| {
        ["bprc", "ionrc", "ltprc"].map(|part| it.nodes[node].stack.config().lines(part))
    };
    assert_eq!(lines(0), ["w 1\nm heapmax 9\n", "m clockerr 1\n", ""]);
    assert_eq!(lines(1), ["w 1\nm heapmax 9\n", "m horizon +0\n", "w 1\n"]);

    let load = |stack| load_text(&pair(stack, "builtin", BOTH_WAYS), &[]);
    assert_refused(load("{name: ion, config: {bpcr: x}}"), "bprc");
    assert_refused(load("{name: ion, config: w 1}"), "takes a map");
    assert_refused(load("{name: ion, config: {bprc: {w: 1}}}"), "takes a single value");
    assert_refused(load("{name: builtin, config: {bprc: x}}"), "no meaning for stack `builtin`");
}

#[test]
fn endpoints_are_kept_apart_from_those_of_flows() {
    let yaml = |endpoints: &str| {
        format!("{PAIR}defaults: {{endpoints: {endpoints}}}\ntraffic: {{from: a, to: b}}")
    };
    assert_eq!(scenario(&yaml("[9, 1, 9]")).nodes[1].endpoints, [1, 9]);
    assert_eq!(scenario(&yaml("7")).nodes[0].endpoints, [7]);
    assert_refused(load_text(&yaml("[2]"), &[]), "keeps for your own application");
    assert_refused(load_text(&yaml("[0]"), &[]), "administrative endpoint");
}

#[test]
fn neighbours_need_one_version_of_a_layer_in_common() {
    let layer = |a, b| {
        let it = scenario(&pair(a, b, "between: [a, b], protocol: tcp"));
        it.layer(&it.links[0])
    };
    assert_eq!(layer("hdtn", "ion"), Some(LayerVersion::Tcpcl3));
    assert_eq!(layer("hdtn", "hdtn"), Some(LayerVersion::Tcpcl4));
    assert_eq!(layer("{command: x}", "ion"), Some(LayerVersion::Tcpcl3));
    assert_refused(
        load_text(&pair("ion", "hardy", BOTH_WAYS), &[]),
        "no convergence layer in common: ion speaks ltp, udp, TCPCLv3, stcp; hardy speaks TCPCLv4",
    );
    let old = "{driver: x, profile: {title: Mine, layers: tcpclv3}}";
    assert_refused(load_text(&pair(old, "builtin", BOTH_WAYS), &[]), "Mine speaks TCPCLv3");
}

#[test]
fn a_flow_that_no_path_can_carry_is_warned_of() {
    let chain = |[a, b, c]: [&str; 3], link: &str, size: &str| {
        format!(
            "duration: 1min
nodes: {{a: {{stack: {a}}}, b: {{stack: {b}}}, c: {{stack: {c}}}}}
traffic: {{name: f, from: a, to: c, size: {size}}}
links:
  - {{between: [a, b], rate: 1Gbit/s, {link}}}
  - {{between: [b, c], rate: 1Gbit/s}}
"
        )
    };
    let (udp, brief) = ("protocol: udp", "contacts: [[1s, 1001ms]]");
    for (stacks, link, passes, fails, phrase) in [
        (["ion", "hdtn", "ion"], udp, "65kB", "66kB", "HDTN, which refuses fragments"),
        (["ion", "hdtn", "ion"], brief, "100kB", "200kB", "fit in one contact"),
        (["ion", "ion", "dtn7"], udp, "65kB", "66kB", "dtn7-rs, which does not reassemble"),
        (["dtn7", "ion", "ion"], udp, "65kB", "66kB", "sends no payload over 65kB by udp"),
        (["builtin", "hardy", "builtin"], "", "16MB", "17MB", "Hardy, which takes no payload over"),
    ] {
        assert_eq!(warnings(&chain(stacks, link, passes)), "", "{stacks:?}");
        let warned = warnings(&chain(stacks, link, fails));
        assert!(warned.contains(phrase), "{stacks:?}: {warned}");
    }
    let bypass = "  - {between: [a, c], rate: 1Gbit/s}";
    assert_eq!(warnings(&(chain(["builtin", "hardy", "builtin"], "", "17MB") + bypass)), "");
    let to_hardy = chain(["builtin", "builtin", "hardy"], "", "17MB");
    assert_refused(load_text(&to_hardy, &[]), "Hardy, which cannot receive a payload of 17MB");
}
