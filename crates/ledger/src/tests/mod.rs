//! Runs are written out as scripts of events, and read back as a user would read their results.

mod accounting;
mod applications;
mod comparison;
mod expectations;
mod fates;
mod findings;
mod testbed;
mod world;

use std::collections::BTreeMap;
use std::sync::Arc;

use lightlag_event::{BundleId, Event, Evidence, FlowId, Happening, Label, Piece, Stop, Subject};
use lightlag_plan::{Bytes, NodeId, PlanTime, Span};
use lightlag_scenario::{Scenario, Source};
use serde::de::DeserializeOwned;

use crate::{Ledger, Results};

type Row = BTreeMap<String, String>;

/// `a` reaches `d` through `b` or `c`. A bundle of 1,000 bytes takes 1 s to send and 1 s to cross.
const DIAMOND: &str = "
duration: 100s
nodes: [a, b, c, d]
defaults: {link: {rate: 8kbit/s, delay: 1s}}
links: [{between: [a, b]}, {between: [b, d]}, {between: [a, c]}, {between: [c, d]}]
traffic: [{name: f, from: a, to: d, count: 9, size: 1000, lifetime: 50s}]
";

fn diamond(overrides: &[&str]) -> Arc<Scenario> {
    let overrides = overrides.iter().map(|text| text.parse().unwrap()).collect();
    let options = lightlag_scenario::Options { overrides, strict: false };
    lightlag_scenario::load(Source::Text { name: "diamond", yaml: DIAMOND }, &options)
        .unwrap()
        .scenario
        .into()
}

/// Plays `script` on the diamond. A line is as in `2 sent a b #3 0..500`: the time, the event, its
/// nodes and its reason, and then the bundle and the bytes unless they are the first and all.
/// The flow ends with the last bundle below 50 that the script names.
fn play(overrides: &[&str], script: &str) -> Results {
    let seq = |after: &str| after.split([' ', ';', '\n']).next()?.parse::<u32>().ok();
    let last = script.split('#').skip(1).filter_map(seq).filter(|seq| *seq < 50).max();
    let count = format!("traffic.0.count={}", last.unwrap_or(1));
    let mut ledger = Ledger::new(diamond(&[&[count.as_str()], overrides].concat()));
    let lines = script.split(['\n', ';']).filter(|line| !line.trim().is_empty());
    lines.flat_map(events).for_each(|event| ledger.record(&event));
    ledger.close()
}

fn events(line: &str) -> Vec<Event> {
    let words: Vec<_> = line.split_whitespace().collect();
    let at = |later: f64| PlanTime::from_secs_f64(words[0].parse::<f64>().unwrap() + later);
    let node_at = |index: usize| NodeId(u64::from(words[index].as_bytes()[0] - b'a') + 1);
    let seq =
        words.iter().find_map(|word| word.strip_prefix('#')).map_or(1, |it| it.parse().unwrap());
    let label = Label { flow: FlowId((seq / 100) as u32), seq: seq % 100 };
    let bundle = BundleId::new(NodeId(1), 7, seq);
    let range = words.iter().find_map(|word| word.split_once("..")).unwrap_or(("0", "1000"));
    let [start, end] = [range.0, range.1].map(|byte| Bytes(byte.parse().unwrap()));
    let piece = Piece { offset: start, length: end - start };

    let sent = || Happening::Sent { node: node_at(2), bundle, piece, to: node_at(3) };
    let released = || Happening::Released { node: node_at(2), bundle, piece, to: node_at(3) };
    let received =
        |node, from| Happening::Received { node, bundle, piece, from, evidence: Evidence::Node };
    let delivered = |bundle, intact| Happening::Delivered { node: node_at(2), bundle, intact };
    let what = match words[1] {
        "hop" => {
            let hop = [(0.0, sent()), (2.0, received(node_at(3), node_at(2))), (3.0, released())];
            return hop.map(|(later, what)| Event::new(at(later), what)).into();
        }
        "created" => Happening::Created { label, bundle: Some(bundle) },
        "submitted" => Happening::Created { label, bundle: None },
        "identified" => Happening::Identified { label, bundle },
        "queued" => Happening::Queued { node: node_at(2), bundle, piece, to: node_at(3) },
        "held" => Happening::Held { node: node_at(2), bundle, piece, reason: word(words[3]) },
        "sent" => sent(),
        "released" => released(),
        "received" => received(node_at(2), node_at(3)),
        "returned" => {
            let (node, to, reason) = (node_at(2), node_at(3), word(words[4]));
            Happening::Returned { node, bundle, piece, to, reason }
        }
        "delivered" => delivered(Subject::Id(bundle), true),
        "inbox" => delivered(Subject::Label(label), !words.contains(&"changed")),
        "discarded" => {
            Happening::Discarded { node: node_at(2), bundle, piece, reason: word(words[3]) }
        }
        "down" => Happening::NodeDown { node: node_at(2), reason: word("fault") },
        "up" => Happening::NodeUp { node: node_at(2) },
        "cut" => Happening::LinkCut { between: [node_at(2), node_at(3)] },
        "restored" => Happening::LinkRestored { between: [node_at(2), node_at(3)] },
        "noise" => {
            let drops = [(lightlag_event::PacketDrop::Loss, 1)].into();
            let counters = lightlag_event::LinkCounters { drops, ..Default::default() }.into();
            Happening::LinkSample { from: node_at(2), to: node_at(3), counters }
        }
        "overflow" => Happening::SocketOverflow { node: node_at(2), packets: 3 },
        "starved" => {
            let [idle, busy] = [1, 3].map(Span::from_secs);
            Happening::LinkStarved { from: node_at(2), to: node_at(3), idle, busy }
        }
        "end" => Happening::RunEnded { reason: Stop::Finished, detail: None },
        other => panic!("no event {other}"),
    };
    vec![Event::new(at(0.0), what)]
}

fn word<T: DeserializeOwned>(word: &str) -> T {
    serde_json::from_value(word.into()).unwrap()
}

fn rows(write: impl FnOnce(&mut Vec<u8>) -> std::io::Result<()>) -> Vec<Row> {
    let mut text = Vec::new();
    write(&mut text).unwrap();
    csv::Reader::from_reader(&text[..]).deserialize().map(Result::unwrap).collect()
}

fn bundles(results: &Results) -> Vec<Row> {
    rows(|text| results.write_bundles(text))
}

fn summary(results: &Results) -> serde_json::Value {
    serde_json::to_value(results.summary()).unwrap()
}
