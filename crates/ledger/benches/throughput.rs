//! Times the ledger on a made-up mission, beside the cost of only making up its events.
//!
//! `cargo bench -p lightlag-ledger [-- BUNDLES]`. The default is the size of the 30-day CCSDS Mars
//! scenario. Bundles cross five hops, and queue for the first, which is open one hour in four.

use std::hint::black_box;
use std::io::sink;
use std::sync::Arc;

use lightlag_event::{BundleId, Event, Evidence, FlowId, Happening, Label, Piece, Stop, Subject};
use lightlag_ledger::{Fate, Ledger};
use lightlag_plan::{Bytes, NodeId, PlanTime, Span};

const HOPS: u64 = 5;
const PERIOD_S: u64 = 14_400;
const PER_SECOND: u64 = 2;
const PER_PERIOD: u64 = PERIOD_S * PER_SECOND;
const PIECE: Piece = Piece { offset: Bytes(0), length: Bytes(64_000) };
const SENDING: Span = Span::from_millis(53);

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let bundles = std::env::args().find_map(|word| word.parse().ok()).unwrap_or(5_400_000_u64);
    let scenario =
        Arc::new(lightlag_scenario::from_yaml(&scenario(bundles)).map_err(|it| it[0].clone())?);
    let mut events = 0_u64;
    let baseline = cpu_seconds(|| {
        mission(bundles, |event| {
            black_box(event);
            events += 1;
        });
    });
    println!("{bundles} bundles, {events} events; CPU seconds:");
    println!("{baseline:6.2}  baseline: making the events");

    let mut ledger = Ledger::new(Arc::clone(&scenario));
    let mut total = cpu_seconds(|| mission(bundles, |event| ledger.record(event)));
    println!("{total:6.2}  making and recording them");
    let mut stage = |name, seconds: f64| {
        total += seconds;
        println!("{seconds:6.2}  {name}");
    };
    let before = cpu_now();
    let results = ledger.close();
    stage("best routes and findings", cpu_now() - before);
    let before = cpu_now();
    let summary = results.summary();
    results.for_report(&summary).write(sink(), &summary, &())?;
    stage("summary and report", cpu_now() - before);
    let before = cpu_now();
    results.write_bundles(sink()).and_then(|()| results.write_findings(sink()))?;
    stage("bundles.csv and findings.csv, to no disk", cpu_now() - before);
    assert_eq!(results.snapshot().bundles[Fate::Delivered], bundles);
    println!("{total:6.2}  in all, at a peak of {} MB", peak_kb() / 1_000);

    // What a live run does with one second of traffic: encode, record, and take a snapshot.
    let (mut ledger, mut line, live) = (Ledger::new(scenario), Vec::new(), bundles.min(300_000));
    let seconds = cpu_seconds(|| {
        mission(live, |event| {
            line.clear();
            black_box(serde_json::to_writer(&mut line, event).is_ok());
            ledger.record(event);
            if matches!(event.what, Happening::Created { label, .. } if label.seq % 30_000 == 0) {
                black_box(ledger.snapshot());
            }
        });
    });
    let share = seconds / (live * HOPS) as f64 * 30_000.0;
    println!(
        "{:5.1}%  of a core for 30,000 hops a second, with JSON lines and snapshots",
        share * 100.0
    );
    Ok(())
}

fn scenario(bundles: u64) -> String {
    let duration = (bundles / PER_PERIOD + 2) * PERIOD_S;
    format!(
        "duration: {duration}s
nodes: [a, b, c, d, e, f]
defaults: {{link: {{rate: 10Mbit/s}}}}
links:
  - {{between: [a, b], contacts: [[{PERIOD_S}s, 5h]], every: {PERIOD_S}s}}
  - {{between: [b, c]}}
  - {{between: [c, d]}}
  - {{between: [d, e]}}
  - {{between: [e, f]}}
traffic: [{{from: a, to: f, count: {bundles}, every: 500ms, size: 64kB}}]"
    )
}

/// Each period's bundles are created, and then sent in a stream that is on all five links at once.
fn mission(bundles: u64, mut emit: impl FnMut(&Event)) {
    let mut emit = |at, what| emit(&Event::new(at, what));
    let id = |sequence| BundleId::new(NodeId(1), sequence * 500, sequence);
    let (piece, mut now) = (PIECE, PlanTime::ZERO);
    for first in (0..bundles).step_by(PER_PERIOD as usize) {
        let batch = first..bundles.min(first + PER_PERIOD);
        for index in batch.clone() {
            let (at, bundle) = (PlanTime::from_millis(index as i64 * 500), id(index));
            let label = Label { flow: FlowId(0), seq: index + 1 };
            emit(at, Happening::Created { label, bundle: Some(bundle) });
            emit(at, Happening::Queued { node: NodeId(1), bundle, piece, to: NodeId(2) });
        }
        now = PlanTime::from_secs(((first / PER_PERIOD + 1) * PERIOD_S) as i64);
        for front in batch.start..batch.end + HOPS {
            let on_links =
                (0..HOPS).filter(|hop| front >= batch.start + hop && front < batch.end + hop);
            let hops = on_links.map(|hop| (id(front - hop), NodeId(hop + 1), NodeId(hop + 2)));
            for (bundle, node, to) in hops.clone() {
                emit(now, Happening::Sent { node, bundle, piece, to });
            }
            now += SENDING;
            for (bundle, from, node) in hops {
                emit(
                    now,
                    Happening::Received { node, bundle, piece, from, evidence: Evidence::Node },
                );
                let next = match node.0 {
                    ..=HOPS => Happening::Queued { node, bundle, piece, to: NodeId(node.0 + 1) },
                    _ => Happening::Delivered { node, bundle: Subject::Id(bundle), intact: true },
                };
                emit(now, next);
                emit(now, Happening::Released { node: from, bundle, piece, to: node });
            }
        }
    }
    emit(now, Happening::RunEnded { reason: Stop::Finished, detail: None });
}

fn cpu_seconds(work: impl FnOnce()) -> f64 {
    let before = cpu_now();
    work();
    cpu_now() - before
}

/// Time on a CPU, which other work on the host disturbs less than it does wall time.
fn cpu_now() -> f64 {
    first_number("/proc/thread-self/schedstat", "") as f64 / 1e9
}

fn peak_kb() -> u64 {
    first_number("/proc/self/status", "VmHWM:")
}

fn first_number(file: &str, after: &str) -> u64 {
    let text = std::fs::read_to_string(file).unwrap_or_default();
    let word = text.split_once(after).and_then(|(_, rest)| rest.split_whitespace().next());
    word.and_then(|word| word.parse().ok()).unwrap_or_else(|| panic!("no figure in {file}"))
}
