//! Where the time went: in the files, and by `lightlag explain`.

use crate::harness::Scratch;

/// The relay's pass is down for its first 100 s.
const OUTAGE: &str = "
duration: 1000s
nodes: [rover, relay, earth]
links:
  - {between: [rover, relay], rate: 80kbit/s, contacts: [[100s, 200s]]}
  - {between: [relay, earth], rate: 80kbit/s, delay: 5s, contacts: [[300s, 600s]]}
traffic: [{name: science, from: rover, to: earth, count: 2, size: 10kB}]
faults: [{link: [relay, earth], from: 300s, until: 400s}]
";

#[test]
fn each_cause_has_its_time_in_every_file() {
    let scratch = Scratch::new();
    scratch.simulate(OUTAGE, &[]).exits(0);
    let (row, summary) = (&scratch.bundles("out")[1], scratch.summary("out"));
    let sending = 1.040;
    let expected = [
        ("no_contact", 300.0 - 2.0 * sending),
        ("outage", 100.0),
        ("queue", 2.0 * sending),
        ("transmission", 2.0 * sending),
        ("light_time", 5.0),
        ("idle", 0.0),
    ];
    for (cause, seconds) in expected {
        let actual: f64 = row[&format!("{cause}_s")].parse().unwrap();
        assert!((actual - seconds).abs() < 0.02, "{cause}: {row:?}");
    }
    assert_eq!(summary["flows"][0]["time_s"]["outage"], 200.0);
    let links = summary["links"].as_array().unwrap();
    let downlink = links.iter().find(|it| it["from"] == "relay" && it["to"] == "earth").unwrap();
    assert_eq!([&downlink["time_s"]["outage"], &downlink["time_s"]["light_time"]], [200.0, 10.0]);
    let metrics = scratch.read("out/metrics.prom");
    let mut series =
        metrics.lines().filter(|it| it.starts_with("lightlag_bundle_time_seconds_total"));
    assert!(series.any(|it| it.contains(r#"cause="outage""#) && it.ends_with(" 200")), "{metrics}");
}

#[test]
fn explain_names_the_outage_that_a_bundle_waited_for() {
    let scratch = Scratch::new();
    scratch.simulate(OUTAGE, &[]).exits(0);
    let story = scratch.lightlag(&["explain", "out", "science", "2"]).exits(0).stdout;
    let rows: Vec<Vec<_>> = story.lines().map(|line| line.split_whitespace().collect()).collect();
    assert!(
        rows.iter().any(|row| row.starts_with(&["300s", "400s", "100s", "relay>earth", "outage:"])),
        "{story}"
    );
    assert!(
        story.contains("(excused: fault)") && story.contains("outage from 300s to 400s"),
        "{story}"
    );
}

#[test]
fn explain_says_what_it_cannot_find() {
    let scratch = Scratch::new();
    scratch.simulate(OUTAGE, &[]).exits(0);
    let explain = |folder, flow, seq| scratch.lightlag(&["explain", folder, flow, seq]).exits(2);
    explain("out", "sceince", "1").complains(&["no flow", "`science`"]);
    explain("out", "science", "0").complains(&["no bundle 0", "from 1"]);
    explain("elsewhere", "science", "1").complains(&["not a results folder"]);
    std::fs::remove_file(scratch.path("out/events.jsonl")).unwrap();
    explain("out", "science", "1").complains(&["--no-events"]);
}
