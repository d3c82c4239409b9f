//! Serves the latest snapshot over HTTP. A scrape never touches the run itself.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use lightlag_ledger::{Ledger, Snapshot};
use lightlag_node_agent::clock::host::{self, HostTime};
use lightlag_plan::{OrCannot, Problem};
use lightlag_scenario::Scenario;
use tiny_http::{Header, Method, Request, Response, Server};
use tokio::sync::oneshot;

use super::render;
use crate::exit::Failure;
use crate::progress::note;
use crate::testbed::Interrupts;

const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";
/// The bounds on how long a scraper is waited for, unless `--linger` says.
const LEAST_WAIT: Duration = Duration::from_secs(1);
const LONGEST_WAIT: Duration = Duration::from_secs(20);

/// Serves until it is dropped.
pub struct Exporter {
    server: Arc<Server>,
    shared: Arc<Shared>,
}

/// What the run and the serving thread share.
struct Shared {
    scenario: Arc<Scenario>,
    state: Mutex<State>,
}

struct State {
    snapshot: Arc<Snapshot>,
    last_scrape: Option<HostTime>,
    scrape_interval: Option<Duration>,
    /// Told once the next scrape has been answered.
    awaiting_scrape: Option<oneshot::Sender<()>>,
}

impl Exporter {
    /// Begins to serve, on threads of its own.
    pub fn start(address: SocketAddr, scenario: &Arc<Scenario>) -> Result<Self, Failure> {
        let server = Arc::new(Server::http(address).map_err(|error| {
            let problem = Problem::new(format!("cannot serve metrics at {address}: {error}"));
            Failure::testbed(
                problem.remedy("give --metrics another port, or 0 for any that is free"),
            )
        })?);
        let snapshot = Arc::new(Ledger::new(Arc::clone(scenario)).snapshot());
        let state =
            State { snapshot, last_scrape: None, scrape_interval: None, awaiting_scrape: None };
        let shared = Arc::new(Shared { scenario: Arc::clone(scenario), state: Mutex::new(state) });
        let exporter = Self { server: Arc::clone(&server), shared: Arc::clone(&shared) };
        note(format_args!("Metrics are at http://{}/metrics", server.server_addr()));
        let serve = move || server.incoming_requests().for_each(|request| shared.answer(request));
        thread::Builder::new()
            .name("metrics".to_owned())
            .spawn(serve)
            .or_cannot("serve metrics")?;
        Ok(exporter)
    }

    pub fn update(&self, snapshot: Snapshot) {
        self.shared.state().snapshot = Arc::new(snapshot);
    }

    /// Blocks, so that the last update is scraped: as long as `--linger` says, or else until a
    /// regular scraper has come once more. Ctrl-C ends the wait.
    pub fn linger(&self, linger: Option<Duration>) {
        let (tell, scraped) = oneshot::channel();
        let mut state = self.shared.state();
        state.awaiting_scrape = Some(tell);
        let usual =
            state.scrape_interval.map(|interval| (interval * 2).clamp(LEAST_WAIT, LONGEST_WAIT));
        drop(state);
        let Some(longest) = linger.or(usual) else { return };
        let wait = async {
            let mut interrupts = Interrupts::catch()?;
            let seconds = longest.as_secs_f64().ceil();
            note(format_args!("Serving the final metrics for up to {seconds}s"));
            tokio::select! {
                _ = scraped, if linger.is_none() => {}
                () = host::delay(longest) => {}
                () = interrupts.next() => {}
            }
            Ok(())
        };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        if let Err(error) = runtime.and_then(|runtime| runtime.block_on(wait)) {
            tracing::warn!("cannot wait for the last scrape: {error}");
        }
    }
}

impl Drop for Exporter {
    fn drop(&mut self) {
        self.server.unblock();
    }
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn answer(&self, request: Request) {
        let path = request.url().split('?').next().unwrap_or_default();
        let (status, body, awaiting) = match (request.method(), path) {
            (Method::Get | Method::Head, "/metrics" | "/") => {
                let (snapshot, awaiting) = self.note_scrape();
                (200, render(&self.scenario, &snapshot), awaiting)
            }
            (Method::Get | Method::Head, _) => {
                (404, "The metrics are at /metrics\n".to_owned(), None)
            }
            _ => (405, "Use GET\n".to_owned(), None),
        };
        let mut response =
            Response::from_data(body).with_status_code(status).with_chunked_threshold(usize::MAX);
        if let Ok(header) = Header::from_bytes("Content-Type", CONTENT_TYPE) {
            response.add_header(header);
        }
        // A scraper that has gone, like a run that no longer waits, needs no answer.
        let _ = request.respond(response);
        let _ = awaiting.map(|awaiting| awaiting.send(()));
    }

    fn note_scrape(&self) -> (Arc<Snapshot>, Option<oneshot::Sender<()>>) {
        let (mut state, now) = (self.state(), HostTime::now());
        // The longest, so that a glance by hand does not cut short the wait for Prometheus.
        let interval = state.last_scrape.replace(now).map(|last| now - last);
        state.scrape_interval = state.scrape_interval.max(interval);
        (Arc::clone(&state.snapshot), state.awaiting_scrape.take())
    }
}
