//! How to run or simulate a scenario.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::engine;

/// The flags of `lightlag run` and `lightlag simulate`.
///
/// Later releases may add fields, so end a literal with `..Options::default()`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Options {
    /// The folder for the results. Without one they last as long as the [`crate::Finished`], or in
    /// the foreground go to a new folder under `./results`.
    pub out: Option<PathBuf>,
    /// Replace the results of an earlier run in `out`.
    pub force: bool,
    /// Do not write `report.html`.
    pub no_report: bool,
    /// In a simulation, do not write `events.jsonl`.
    pub no_events: bool,
    /// In a run, what carries packets between nodes.
    pub engine: engine::Kind,
    /// In a run, capture every link's packets.
    pub pcap: bool,
    /// With `pcap`, also capture what was sent outside a contact. It needs the `user` engine.
    #[serde(default)]
    pub pcap_outside: bool,
    /// In a run, serve Prometheus metrics at this address.
    pub metrics: Option<SocketAddr>,
    /// How long to serve the final metrics. By default, until a regular scraper has them.
    pub linger: Option<Duration>,
    /// Take over the process, as the command line does: print progress and the closing table, and
    /// catch SIGINT and SIGTERM. A run also raises the process's limit on open files, and without
    /// root moves it to a user namespace, for which it must have only one thread.
    pub foreground: bool,
}
