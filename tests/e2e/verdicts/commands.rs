//! Expectations of commands, and commands and link drops in the results.

use serde_json::{Value, json};

use crate::harness::Scratch;
use crate::lifecycle::{BRIEF_PAIR, PLAIN_PAIR};

const COMMANDS: &str = r#"
commands:
  - {name: test, node: a, run: "echo '3 <tests> failed' >&2; exit 1"}
  - {name: missing, node: a, run: nosuchprogram}
  - {name: hang, node: b, run: "echo ready; sleep 100"}
  - {name: killed, node: a, run: "kill -9 $$"}
  - {name: late, node: a, at: 1h, run: "true"}
  - {name: greet, node: a, run: "printf 'one\\r\\nhello a\\r\\n\\377\\n'; seq 20000"}
  - {name: greet, node: b, run: "echo hello b"}
"#;

#[test]
fn a_command_passes_only_by_ending_as_expected_and_the_events_alone_say_so() {
    let cases = [
        ("command: test, exit: 0", false, "exit 1 in a; last line: 3 <tests> failed"),
        ("command: test, exit: 1, output: '^\\d+ .tests'", true, "exit 1"),
        ("command: missing", false, "exit 127"),
        ("command: hang, output: ready", false, "did not end"),
        ("command: killed, exit: 137", false, "killed by signal 9"),
        ("command: late", false, "did not run"),
        ("command: greet, output: '^hello [ab]$'", true, "all 2 nodes"),
        ("command: greet, output: hello a", false, "1 of 2 nodes; exit 0 in b, but no match"),
        ("command: greet, node: a, output: 'one\\s+hello a'", true, "exit 0"),
    ];
    let expect: String = cases.iter().map(|(entry, ..)| format!("  - {{{entry}}}\n")).collect();
    let scratch = Scratch::new();
    let yaml = format!("{PLAIN_PAIR}duration: 3s{COMMANDS}expect:\n{expect}");
    let table = scratch.run(&yaml, &[]).exits(1).stdout;

    let summary = scratch.summary("out");
    assert_eq!(summary["expectations"].as_array().unwrap().len(), cases.len());
    for (index, (entry, passed, actual)) in cases.into_iter().enumerate() {
        let judged = &summary["expectations"][index];
        assert_eq!(judged["passed"], passed, "{entry}: {judged}");
        assert!(judged["actual"].as_str().unwrap().contains(actual), "{entry}: {judged}");
    }
    let junit = scratch.read("out/junit.xml");
    assert!(junit.contains(r#"tests="10" failures="6""#) && !junit.contains("<tests>"), "{junit}");
    for text in [&table, &junit] {
        assert!(text.contains("Commands\n") && text.contains("b  greet    exit 0"), "{text}");
    }

    std::fs::remove_dir_all(scratch.path("out/logs")).unwrap();
    scratch.lightlag(&["report", "out"]).exits(0);
    assert_eq!(scratch.summary("out"), summary);
    // A pattern that the run never looked for cannot hold.
    scratch.write("out/scenario.yaml", scratch.read("out/scenario.yaml").replace("[ab]", "."));
    scratch.lightlag(&["report", "out"]).exits(0);
    assert_eq!(scratch.summary("out")["expectations"][6]["passed"], false);
}

#[test]
fn a_run_passes_on_a_command_alone_and_a_simulation_refuses_to() {
    let scratch = Scratch::new();
    let yaml = format!(
        "{PLAIN_PAIR}commands: [{{name: test, node: a, run: 'true'}}]\n\
         expect: [{{command: test, exit: 0, output: '\\A\\z'}}]"
    );
    scratch.run(&yaml, &[]).exits(0);
    scratch.simulate(&yaml, &[]).exits(2).complains(&["`test`", "runs no commands"]);
    assert!(!scratch.path("out").exists());
    scratch.write("sweep.yaml", "scenario: scenario.yaml\nseeds: 2");
    scratch.lightlag(&["sweep", "sweep.yaml"]).exits(2).complains(&["runs no commands"]);
}

#[test]
fn an_expectation_that_cannot_be_about_a_command_is_bad_input() {
    let scratch = Scratch::new();
    for (entry, complaint) in [
        ("command: tset", "did you mean `test`?"),
        ("command: test, node: b", "`b` has no command `test`"),
        ("command: test, node: c", "unknown node"),
        ("command: test, exit: 256", "0 to 255"),
        ("command: test, output: '(a'", "not a regular expression"),
        ("command: test, output: ''", "empty"),
        ("command: test, seq: 1", "for a command"),
        ("command: node, output: a", "shares its log"),
        ("exit: 0", "without `command`"),
        ("delivered: 1, node: a", "without `command`"),
    ] {
        let yaml = BRIEF_PAIR.replace("delivered: 3", entry) + COMMANDS;
        scratch.write("s.yaml", yaml.replace("at: 1h, ", ""));
        scratch.lightlag(&["check", "s.yaml"]).exits(2).complains(&["s.yaml:5", complaint]);
    }
}

#[test]
fn packets_that_a_link_drops_are_shown_by_reason() {
    let scratch = Scratch::new();
    let yaml = "
defaults: {stack: none}
nodes: [earth, mars]
links: [{between: [earth, mars], rate: 1Mbit/s, contacts: [[50s, 60s]]}]
commands: [{node: earth, run: \"bash -c 'for i in {1..100}; do echo > /dev/udp/mars/7000; done'\"}]";
    let table = scratch.run(yaml, &[]).exits(0).stdout;
    for text in [table, scratch.read("out/junit.xml").replace("&gt;", ">")] {
        assert!(text.contains("dropped by links\n  100  earth>mars  no_contact"), "{text}");
    }
    assert!(scratch.read("out/report.html").contains(r#""drops":{"no_contact":100}"#));
}

#[test]
fn check_lists_all_that_a_scenario_would_execute_and_executes_none_of_it() {
    let scratch = Scratch::new();
    let yaml = r#"
duration: 10s
nodes:
  a: {router: {command: touch router}}
  b: {router: {command: touch router}}
  c: {stack: {command: touch stack, ready: touch ready, begin: touch begin, send: touch send,
              receive: touch receive, contact: touch contact}}
  d: {stack: {name: ion, path: /opt/other}}
links: [{between: [a, b], rate: 1Mbit/s}, {between: [c, d], rate: 1Mbit/s}]
commands: [{node: a, run: "touch hidden\r\e[Kecho\ntouch second"}]"#;
    scratch.write("s.yaml", yaml);
    let text = scratch.lightlag(&["check", "s.yaml"]).exits(0).stdout;
    for word in ["router", "stack", "ready", "begin", "send", "receive", "contact"] {
        assert_eq!(text.matches(&format!("touch {word}\n")).count(), 1, "{text}");
    }
    assert!(text.contains(r"touch hidden\r\u{1b}[Kecho\ntouch second"), "{text}");
    assert!(text.contains("from /opt/other: ") && text.contains("ionadmin"), "{text}");

    let listed: Value = scratch.lightlag(&["check", "s.yaml", "--json"]).exits(0).json();
    let router = json!({"kind": "router", "run": "touch router", "nodes": ["a", "b"]});
    assert!(listed["executes"].as_array().unwrap().contains(&router), "{listed}");
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 1);
}
