//! `lightlag inspect`.

mod capture;

use std::path::PathBuf;
use std::sync::Arc;

use lightlag_event::Evidence;
use lightlag_plan::grid::Grid;
use lightlag_plan::{OrCannot, PlanTime, Problem};
use lightlag_tracker::{Carried, Decoder, PacketTiming, Sighting, Skipped, Stage};
use rustc_hash::FxHashSet;
use serde::Serialize;

use crate::exit::{Outcome, print};
use crate::input::{Severity, show_problems};

/// List the bundles in a packet capture
///
/// Reads BPv7 and BPv6 over LTP, UDP, TCPCL (versions 3 and 4), STCP and MTCP, on any port.
/// Each bundle or fragment that got across is listed once.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  lightlag inspect traffic.pcap
  lightlag inspect traffic.pcapng --json | jq length")]
pub struct Args {
    /// A pcap or pcapng file
    capture: PathBuf,
    /// Print an array of {source, destination, creation_ms, sequence, payload_bytes}
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Entry {
    source: String,
    destination: String,
    creation_ms: u64,
    sequence: u64,
    payload_bytes: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    fragment_offset: Option<u64>,
}

/// The bundles of a capture.
#[derive(Default)]
struct Listing {
    /// The first reception of each.
    received: Vec<Sighting>,
    listed: FxHashSet<Arc<Carried>>,
    /// Those that began to cross and, so far, have not finished.
    begun: FxHashSet<Arc<Carried>>,
}

pub fn execute(args: Args) -> Outcome {
    let (mut decoder, mut listing) = (Decoder::default(), Listing::default());
    let read = capture::read(&args.capture, |at, packet| {
        listing.add(decoder.observe(PacketTiming::captured(at), packet));
    });
    let mut warnings = read.map_err(|problem| problem.in_file(&args.capture))?;
    let (last, skipped) = decoder.conclude();
    listing.add(last);
    listing.received.sort_by_key(|sighting| sighting.at);
    warnings.extend(omissions(skipped, listing.begun.len() as u64));
    let warnings: Vec<_> =
        warnings.into_iter().map(|warning| warning.in_file(&args.capture)).collect();
    show_problems(&warnings, Severity::Warning);
    print(if args.json { listing.json().or_cannot("write JSON")? + "\n" } else { listing.table() })
}

/// A warning for each kind of thing that may hold a bundle which is not listed.
fn omissions(skipped: Skipped, unfinished: u64) -> impl Iterator<Item = Problem> {
    let kinds = [
        (
            skipped.undecodable,
            "UDP or TCP packets held nothing that could be decoded, in whole or in part",
        ),
        (skipped.gaps, "gaps in TCP streams or LTP blocks may hide bundles: packets are missing"),
        (
            skipped.partial_datagrams,
            "IP datagrams were passed over, as some of their fragments are missing",
        ),
        (skipped.other_protocols, "IP packets were passed over, as they are neither UDP nor TCP"),
        (
            skipped.forgotten,
            "transfers were not followed to their end, as too many were open at once",
        ),
        (unfinished, "more bundles began to cross but were cancelled or cut short"),
    ];
    let found = kinds.into_iter().filter(|(count, _)| *count > 0);
    found.map(|(count, what)| Problem::new(format!("{count} {what}")))
}

impl Listing {
    fn add(&mut self, sightings: Vec<Sighting>) {
        for sighting in sightings {
            match sighting.stage {
                _ if self.listed.contains(&sighting.bundle) => {}
                Stage::Sent => _ = self.begun.insert(sighting.bundle),
                Stage::Received(_) => {
                    self.begun.remove(&sighting.bundle);
                    self.listed.insert(Arc::clone(&sighting.bundle));
                    self.received.push(sighting);
                }
                Stage::Released | Stage::Abandoned => {}
            }
        }
    }

    fn json(&self) -> serde_json::Result<String> {
        let entry = |Sighting { bundle, .. }: &Sighting| Entry {
            source: bundle.source.to_string(),
            destination: bundle.destination.to_string(),
            creation_ms: bundle.creation_ms,
            sequence: bundle.sequence,
            payload_bytes: bundle.piece.length.0,
            fragment_offset: bundle.is_fragment.then_some(bundle.piece.offset.0),
        };
        serde_json::to_string_pretty(&self.received.iter().map(entry).collect::<Vec<_>>())
    }

    fn table(&self) -> String {
        let header = [
            "time_s",
            "source",
            "destination",
            "creation_ms",
            "sequence",
            "payload_bytes",
            "hop",
            "notes",
        ];
        Grid::new("").widest(60).rows([header]).rows(self.received.iter().map(row)).to_string()
    }
}

fn row(Sighting { at, stage, hop, layer, bundle }: &Sighting) -> [String; 8] {
    let notes = [
        Some(format!("BPv{} over {}", bundle.version, layer.name())),
        (*stage == Stage::Received(Evidence::Acknowledged)).then(|| "acknowledged".to_owned()),
        bundle.is_fragment.then(|| format!("fragment at {}", bundle.piece.offset.0)),
        bundle.administrative.then(|| "administrative".to_owned()),
    ];
    [
        format!("{:.3}", (*at - PlanTime::ZERO).secs_f64()),
        // A name comes from the wire, and must not reach a terminal as control codes.
        bundle.source.to_string().escape_debug().to_string(),
        bundle.destination.to_string().escape_debug().to_string(),
        bundle.creation_ms.to_string(),
        bundle.sequence.to_string(),
        bundle.piece.length.0.to_string(),
        format!("{} > {}", hop.from, hop.to),
        notes.into_iter().flatten().collect::<Vec<_>>().join(", "),
    ]
}
