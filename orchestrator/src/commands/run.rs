//! `lightlag run`.

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::time::Duration;

use lightlag_plan::text::quoted;
use lightlag_plan::{Problem, quantity};

use super::OutArgs;
use crate::exit::Outcome;
use crate::input::ScenarioArgs;
use crate::{Options, engine};

const EXAMPLES: &str = "\
Examples:
  lightlag run leo-relay
  lightlag run mars-relay --clock virtual --set defaults.stack=ion
  lightlag run my.yaml --out results/first --pcap
  lightlag run my.yaml --set time_scale=20 --set defaults.stack=dtn7
  lightlag run my.yaml --metrics 9464";

/// Run a scenario with real processes and packets
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    out: OutArgs,
    /// What the run lives by; `virtual` skips idle time, and ignores time_scale [default: the scenario's]
    #[arg(long, value_parser = ["wall", "virtual"])]
    clock: Option<String>,
    /// What carries packets between nodes
    #[arg(long, value_enum, default_value_t)]
    engine: engine::Kind,
    /// Capture every link's packets, in the results' pcap folder
    ///
    /// `--pcap=all` also captures what was sent outside a contact, in files of its own.
    #[arg(long, value_name = "WHAT", value_parser = ["carried", "all"])]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "carried")]
    pcap: Option<String>,
    /// Serve Prometheus metrics at this address; a bare port means loopback
    #[arg(long, value_name = "ADDR", value_parser = address)]
    metrics: Option<SocketAddr>,
    /// Serve the final metrics for this long after the run [default: until a scraper has them]
    #[arg(long, value_name = "TIME", requires = "metrics", value_parser = wall_time)]
    linger: Option<Duration>,
}

pub fn execute(args: Args) -> Outcome {
    let Args { mut scenario, out, clock, engine, pcap, metrics, linger } = args;
    scenario.overrides.extend(clock.map(|kind| format!("clock={kind}").parse()).transpose()?);
    let (pcap_outside, pcap) = (pcap.as_deref() == Some("all"), pcap.is_some());
    let options = Options { engine, pcap, pcap_outside, metrics, linger, ..out.into() };
    Ok(crate::run(scenario.load()?, &options)?.exit)
}

fn address(text: &str) -> Result<SocketAddr, Problem> {
    if let Ok(port) = text.trim_start_matches(':').parse::<u16>() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    // Scrapers that are given `localhost` all try IPv4, but not all try IPv6.
    let found = text.to_socket_addrs().into_iter().flatten().min_by_key(SocketAddr::is_ipv6);
    found.ok_or_else(|| {
        Problem::new(format!("{} is not a port or an address with one", quoted(text)))
            .remedy("write it as in 9464, 0.0.0.0:9464 or [::1]:9464")
    })
}

fn wall_time(text: &str) -> Result<Duration, Problem> {
    quantity::span(text).map(|span| Duration::from_nanos(span.nanos().unsigned_abs()))
}
