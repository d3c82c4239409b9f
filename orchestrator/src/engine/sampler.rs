//! Turns an engine's counters, and its audit of itself, into events.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use hdrhistogram::Histogram;
use lightlag_event::{Event, Fidelity, Happening, Lateness, LinkCounters, PacketDrop};
use lightlag_node_agent::clock::{Clock, WallTime, virtual_time};
use lightlag_plan::{HostError, OrCannot};
use tokio::sync::mpsc::Sender;

use super::Links;
use super::network::Network;
use super::observer::Observer;
use super::thread::{FirstFailure, Thread, lock};

/// Beyond this many directions, samples are taken less often than once a second.
const DIRECTIONS_A_SECOND: usize = 1_000;
/// A run on a virtual clock may have millions of seconds, and takes no more samples than this.
const VIRTUAL_SAMPLES: u32 = 250;
const LATEST_NANOS: u64 = 3_600_000_000_000;

/// What an engine has measured of its own faults.
pub struct Audit {
    lateness: Histogram<u64>,
    /// Packets that should have reached the tracker, and that the engine itself missed.
    pub unobserved: u64,
}

impl Default for Audit {
    fn default() -> Self {
        let lateness = Histogram::new_with_max(LATEST_NANOS, 2).expect("the bounds are valid");
        Self { lateness, unobserved: 0 }
    }
}

impl Audit {
    pub fn late(&mut self, nanos: i64, packets: u64) {
        self.lateness.saturating_record_n(nanos.max(0).unsigned_abs(), packets);
    }

    /// Moves all that `other` holds into this.
    pub fn drain(&mut self, other: &mut Self) {
        self.lateness += &other.lateness;
        other.lateness.reset();
        self.unobserved += std::mem::take(&mut other.unobserved);
    }

    fn percentiles(&self) -> Option<Lateness> {
        let at = |quantile| self.lateness.value_at_quantile(quantile);
        let measured = !self.lateness.is_empty();
        measured.then(|| Lateness {
            p50_ns: at(0.5),
            p90_ns: at(0.9),
            p99_ns: at(0.99),
            max_ns: at(1.0),
        })
    }
}

pub struct Sampler {
    network: Arc<Network>,
    links: Arc<dyn Links>,
    observer: Observer,
    clock: OnceLock<Clock>,
    totals: Mutex<Totals>,
}

struct Totals {
    counters: Vec<LinkCounters>,
    /// As they were last sent. A direction that has not changed is not sent again.
    reported: Vec<Option<LinkCounters>>,
    audit: Audit,
}

impl Sampler {
    pub fn new(network: &Arc<Network>, links: &Arc<dyn Links>, observer: Observer) -> Self {
        let count = network.directions.len();
        let totals = Totals {
            counters: vec![LinkCounters::default(); count],
            reported: vec![None; count],
            audit: Audit::default(),
        };
        let (network, links) = (Arc::clone(network), Arc::clone(links));
        Self { network, links, observer, clock: OnceLock::new(), totals: Mutex::new(totals) }
    }

    pub fn start(
        self: &Arc<Self>,
        events: Sender<Vec<Event>>,
        clock: Clock,
        failure: &FirstFailure,
    ) -> Result<Thread, HostError> {
        self.clock.get_or_init(|| clock);
        let sampler = Arc::clone(self);
        let seconds = self.network.directions.len().div_ceil(DIRECTIONS_A_SECOND).max(1);
        let mut period = Duration::from_secs(seconds as u64);
        if virtual_time::is_followed() {
            period = period.max(self.network.scenario.wall_time() / VIRTUAL_SAMPLES);
        }
        Thread::sleeper("link-sample", failure, move |mut sleep| {
            while sleep.wait(WallTime::now().max(clock.epoch).after(period)) {
                // Samples are running totals, so one for which there is no room is not missed.
                if let Ok(room) = events.try_reserve() {
                    room.send(sampler.sample(clock)?);
                }
            }
            Ok(())
        })
    }

    /// Every direction, whether or not it has changed. Nothing, if the clock never started.
    pub fn last_samples(&self) -> Result<Vec<Event>, HostError> {
        lock(&self.totals).reported.fill(None);
        self.clock.get().map_or(Ok(Vec::new()), |clock| self.sample(*clock))
    }

    fn sample(&self, clock: Clock) -> Result<Vec<Event>, HostError> {
        let Totals { counters, reported, audit } = &mut *lock(&self.totals);
        self.links.measure(counters, audit).or_cannot("read the links' counters")?;
        let run = self.network.scenario.window;
        let now = clock.now().clamp(run.start, run.end.max(run.start));

        let mut events = Vec::new();
        let links = &self.network.scenario.links;
        for ((link, counters), reported) in links.iter().zip(&*counters).zip(reported) {
            if reported.as_ref() != Some(counters) {
                let counters = Box::new(reported.insert(counters.clone()).clone());
                let sample = Happening::LinkSample { from: link.from, to: link.to, counters };
                events.push(Event::new(now, sample));
            }
        }
        let fidelity = Box::new(self.fidelity(counters, audit));
        events.push(Event::new(now, Happening::FidelitySample(fidelity)));
        Ok(events)
    }

    fn fidelity(&self, counters: &[LinkCounters], audit: &Audit) -> Fidelity {
        let own_drops = counters.iter().filter_map(|link| link.drops.get(&PacketDrop::Emulator));
        Fidelity {
            packets: counters.iter().map(|link| link.delivered_packets).sum(),
            lateness: audit.percentiles(),
            emulator_drops: own_drops.sum(),
            untracked_packets: audit.unobserved
                + self.observer.tracked.left_out()
                + self.observer.forgotten.load(Relaxed),
            undecodable_packets: self.observer.undecodable.load(Relaxed),
        }
    }
}
