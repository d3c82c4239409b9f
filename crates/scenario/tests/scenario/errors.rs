//! Each slip gets one message, at its line, with its remedy.

use lightlag_scenario::{Options, Source, from_yaml, load};
use proptest::prelude::*;

use crate::round_trip::seeded;
use crate::{PAIR, assert_refused, load_text, shown, warnings};

/// Each text follows [`PAIR`], on line 4.
#[rustfmt::skip]
const SLIPS: &[(&str, &str)] = &[
    ("durtion: 5s", "unknown key `durtion` in a scenario; did you mean `duration`?"),
    ("router: cgr", "put it under `defaults`"),
    ("traffic: {src: a, to: b}", "did you mean `from`?"),
    ("traffic: {from: a, to: b, size: 1,000}", "a comma ends the value"),
    ("defaults: {stack: ./mine.py}", "`stack: {command: ...}`"),
    ("defaults: {stack: dtnme}", "unknown `stack` `dtnme`"),
    ("  - {between: [a, b], latency: 1s}", "did you mean `delay`?"),
    ("Seed: 5", "did you mean `seed`?"),
    ("duration: 5 parsecs", "`5 parsecs` is not a time"),
    ("duration: 0s", "must be longer than 0s"),
    ("duration: forever", "past the limit of 100 years"),
    ("duration: [1, 2]", "takes a single value"),
    ("time_scale: 0", "out of range"),
    ("seed: -1", "not a whole number"),
    ("links: []", "`links` is given twice"),
    ("defaults: 5", "`defaults` must be a map"),
    ("defaults: {router: sabre}", "did you mean `sabr`?"),
    ("defaults: {router: {name: cgr, tabel: one-route}}", "did you mean `table`?"),
    ("defaults: {persist: maybe}", "write true or false"),
    ("defaults: {stack: {name: ion, routing: static}}", "`routing` has no meaning for stack `ion`"),
    ("defaults: {stack: {ready: x}}", "has no `command`"),
    ("defaults: {gateways: {first: 9, last: 3, via: a}}", "is below its `first`"),
    ("  - {between: [a, b], rate: 1000}", "bits or in bytes"),
    ("  - {between: [a, b], rate:1Mbit/s}", "put a space after the colon"),
    ("  - {between: [a, b], loss: 5}", "more than the whole"),
    ("  - {between: [a, b], protocol: ltq}", "did you mean `ltp`?"),
    ("  - {between: [a, b], mtu: 20}", "choose from 256 to 65535"),
    ("  - {between: [a, b], every: 5s}", "no meaning without `contacts`"),
    ("  - {between: [a, bb]}", "unknown node `bb`; did you mean `b`?"),
    ("  - {between: [a, a]}", "both ends are `a`"),
    ("  - {between: a}", "takes two values"),
    ("  - {from: a}", "has no `to`"),
    ("  - {between: [a, b], contacts: [[1, 2]]}", "has no `rate`"),
    ("  - {between: [a, b], rate: 1kbit/s, contacts: [[60, 20]]}", "not its length"),
    ("  - {between: [a, b], rate: 1kbit/s, contacts: [[1, 2]]}", "[0s, never] and [1s, 2s] between `a` and `b` overlap"),
    ("  - {between: [a, b], rate: 1kbit/s, contacts: [[0, 9]], every: 5}", "cannot repeat every 5s"),
    ("  - {between: [a, b], rate: 1kbit/s, contacts: [[1, 2, 3]]}", "or a list [start, end]"),
    ("traffic: {from: a, to: a}", "to itself"),
    ("traffic: {from: a, to: b, every: 0s}", "without end"),
    ("traffic: {from: a, to: 5..9}", "no node has a number in"),
    ("traffic: {from: a, to: b, priority: urgent}", "use one of bulk, normal, expedited"),
    ("traffic: {from: a, to: b, restrictions: {node: a, types: x}}", "unknown link type `x`"),
    ("traffic: [{name: f, from: a, to: b}, {name: f, from: b, to: a}]", "two flows are named `f`"),
    ("faults: {from: 1s}", "names nothing"),
    ("faults: {node: a, from: 10s, until: 5s}", "not a length"),
    ("commands: {name: ../x, node: a, run: date}", "cannot name a log file"),
    ("commands: {node: a, run: !echo x}", "put the value in quotes"),
    ("plan_updates: {node: a, remove: {from: a, to: b, start: 5s}}", "one starts at 0s"),
    ("plan_updates: {node: a, add: {from: a, to: b, start: 5s, rate: 1kbit/s}}", "list that one under `remove`"),
    ("plan: nowhere.ionrc", "there is no file"),
    ("expect: {flow: x, delivered: 1}", "unknown flow `x`"),
    ("expect: {seq: 1}", "checks nothing"),
    ("expect: {seq: 0, delivered: 1}", "count from 1"),
    ("expect: {path: a>x}", "unknown node `x`"),
    ("expect: {max_findings: {loops: 0}}", "did you mean `loop`?"),
    ("\tseed: 1", "indent with spaces"),
];

#[test]
fn each_slip_has_one_message_at_its_line() {
    for (slip, message) in SLIPS {
        let result = load_text(&format!("{PAIR}{slip}\n"), &[]);
        assert_refused(result.clone(), message);
        assert_eq!(result.unwrap_err()[0].place.line, Some(4), "{slip}");
    }
}

#[test]
fn a_file_that_is_no_scenario_says_so() {
    for (yaml, message) in [
        ("", "is empty"),
        ("# nothing\n", "is empty"),
        ("a contact +0 +60 1 2 1000", "`plan: FILE`"),
        ("name: x", "has no nodes"),
        ("links: {between: [a, b], rate: 1kbps}", "as in `nodes: [sat, gs]`"),
        ("nodes: [a]", "no link ever opens"),
        ("nodes: [a, a]\nduration: 1s", "two nodes are named `a`"),
        ("nodes: {a: {id: 1}, b: {id: 1}}\nduration: 1s", "node `a` has id 1 already"),
        ("nodes: [a]\n---\nnodes: [b]", "a second YAML document"),
        ("nodes: [a, b", "this is not YAML"),
        ("```yaml\nnodes: [a]\n```", "remove the ``` lines"),
        ("name:\u{a0}x\nnodes: [a]", "no-break spaces"),
        ("nodes: &x [*x]", "inside its own anchor"),
        (
            "nodes: [a, b]\nstart: 1h\nlinks: {from: a, to: b, rate: 1kbps, contacts: [[0, 9]]}",
            "over by 10s",
        ),
    ] {
        assert_refused(load_text(yaml, &[]), message);
    }
}

#[test]
fn several_errors_come_at_once_and_none_follows_from_another() {
    let yaml = "ndoes: [sat, gs]
links:
  - {between: [sat, gs], rtae: 1Mbit/s}
traffic:
  - {name: f, from: sta, to: gs, size: big}
expect:
  - {flow: f, delivered: all}";
    let problems = from_yaml(yaml).unwrap_err();
    let places: Vec<_> =
        problems.iter().map(|it| (it.place.line.unwrap(), it.place.column.unwrap())).collect();
    assert_eq!(places, [(1, 1), (3, 26), (5, 21), (5, 40), (7, 26)], "{}", shown(&problems));
}

#[test]
fn what_is_merely_odd_is_a_warning_unless_strict() {
    let yaml = "nodes: [a, b, spare]
duration: 5s
links: {between: [a, b], rate: 1Mbit/s}
commands: {node: a, at: 9s, run: date}";
    let text = warnings(yaml);
    assert!(
        text.contains("line 1: node `spare` has no link") && text.contains("line 4: 9s is outside"),
        "{text}"
    );
    let strict = Options { strict: true, ..Options::default() };
    assert_eq!(shown(&load(Source::Text { name: "test", yaml }, &strict).unwrap_err()), text);
}

#[test]
fn a_run_that_starts_after_all_its_traffic_is_a_warning() {
    let text = |at| warnings(&format!("{PAIR}start: 1h\ntraffic: {{from: a, to: b, start: {at}}}"));
    assert!(text("5s").contains("all are due before the run starts"));
    assert_eq!(text("1h"), "");
}

#[test]
fn a_percentage_without_its_sign_is_a_warning() {
    let text = |sign: &str| {
        let link = format!("  - {{between: [a, b], loss: 1{sign}}}");
        warnings(&format!(
            "{PAIR}{link}\ntraffic: {{from: a, to: b}}\nexpect: {{delivered: 100{sign}}}"
        ))
    };
    assert!(text("").contains("loses every packet") && text("").contains("creates only 1"));
    assert_eq!(text("%"), "");
}

#[rustfmt::skip]
const ODD_VALUES: &[&str] = &[
    "", "0", "-1", "1e30", "18446744073709551615", ".nan", "never", "1ns", "99y", "36000d", "9223372036s",
    "[]", "{}", "[~]", "[[]]", "[a, b]", "[{}]", "a", "1..9", "\"\\0\"", "true", "100%", "1bit/s", "18000000Tbit/s",
];

#[rustfmt::skip]
const PATHS: &[&str] = &[
    "start", "duration", "horizon", "time_scale", "tolerance.lateness", "nodes", "nodes.a", "nodes.a.id",
    "defaults.storage", "defaults.stack", "defaults.router", "defaults.link.rate", "links", "links.0",
    "links.0.rate", "links.0.delay", "links.0.every", "links.0.contacts", "links.0.contacts.0.start",
    "links.0.contacts.0.end", "links.1.rate", "links.1.delay", "traffic.0.from", "traffic.0.count",
    "traffic.0.every", "traffic.0.size", "traffic.0.start", "traffic.0.until", "traffic.0.lifetime",
    "faults.0.from", "faults.0.until", "faults.0.node", "plan", "plan.text", "plan_updates.0", "expect.0.path",
];

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn odd_values_are_read_or_refused_with_a_reason(
        changes in prop::collection::vec((prop::sample::select(PATHS), prop::sample::select(ODD_VALUES)), 1..4),
    ) {
        let yaml = "nodes: [a, b, c]
links:
  - {between: [a, b], rate: 1Mbit/s, contacts: [[1, 2]], every: 1h}
  - {between: [b, c], rate: 1Mbit/s}
traffic: {from: a, to: c, count: 3, every: 1s}
faults: {node: b, from: 5s, until: 6s}";
        let changes: Vec<_> = changes.iter().map(|(path, value)| format!("{path}={value}")).collect();
        match load_text(yaml, &changes.iter().map(String::as_str).collect::<Vec<_>>()) {
            Err(problems) => prop_assert!(!problems.is_empty()),
            loaded => {
                let memory = crate::saved_alike(loaded).scenario.memory();
                prop_assert!(memory.needed() <= memory.at_most());
            }
        }
    }
}
