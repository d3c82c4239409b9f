//! Contacts and light times from orbits round the Earth.

mod earth;
mod shell;
mod sight;
mod station;
mod tle;

use std::collections::BTreeSet;

pub use self::shell::Shell;
use self::sight::{Observer, Satellite, Sight};
pub use self::station::Station;
pub use self::tle::Tle;
use super::{Generated, check_times, node_id, on_grid, require};
use crate::text::quoted;
use crate::{Contact, Problem, Rate, Span, Window};

const MAX_SATELLITES: usize = 100_000;
/// Pairs of nodes times hours of plan. At the limit, the search takes some minutes.
const MAX_PAIR_HOURS: f64 = 2e8;
/// Elements older than this are commonly tens of kilometres out in low orbit.
const STALE: Span = Span::from_secs(14 * 86_400);

/// When satellites have links to each other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Crosslinks {
    /// The greatest distance between the two.
    pub range_km: f64,
    /// The line of sight must pass this far above the Earth.
    pub clearance_km: f64,
    /// The rate in each direction.
    pub rate: Rate,
    /// Only to the two neighbours in a satellite's plane, and one in each next plane.
    pub is_grid: bool,
}

/// Satellites and ground stations, from which a plan is computed.
#[derive(Debug)]
pub struct Orbits {
    /// Satellites given by two-line elements.
    pub tles: Vec<Tle>,
    /// Their satellites are named `sat1`, `sat2` and so on, plane by plane.
    pub shells: Vec<Shell>,
    /// The ground stations.
    pub stations: Vec<Station>,
    /// The elevation mask, in degrees, of stations that state none.
    pub mask: f64,
    /// The links between satellites, if there are any.
    pub crosslinks: Option<Crosslinks>,
    /// The rate from a satellite to a station.
    pub downlink: Rate,
    /// The rate from a station to a satellite.
    pub uplink: Rate,
    /// The Unix time of plan time zero. By default it is that of the newest TLE.
    pub epoch: Option<Span>,
    /// The length of the plan.
    pub duration: Span,
    /// Windows shrink to multiples of this.
    pub resolution: Span,
    /// Cuts each pass into touching contacts no longer than this, each with its own light time.
    pub split: Option<Span>,
}

impl Orbits {
    /// No satellites or stations yet, a mask of 10 degrees and a resolution of a millisecond.
    pub fn new(duration: Span, rate: Rate) -> Self {
        Self {
            tles: Vec::new(),
            shells: Vec::new(),
            stations: Vec::new(),
            mask: 10.0,
            crosslinks: None,
            downlink: rate,
            uplink: rate,
            epoch: None,
            duration,
            resolution: Span::from_millis(1),
            split: None,
        }
    }

    /// The nodes are the shells' satellites, then those of the TLEs, then the stations.
    pub fn generate(&self) -> Result<Generated, Problem> {
        self.check()?;
        let mut generated = Generated::with_nodes(self.names()?);
        let newest = self.tles.iter().map(|tle| Span::from_secs(tle.epoch.millis() / 1000)).max();
        generated.epoch = newest.map(|newest| self.epoch.unwrap_or(newest));
        let epoch = generated.epoch.unwrap_or_default();
        generated.warnings.extend(self.stale_elements(epoch));

        let circles = self.shells.iter().flat_map(|it| (0..it.size()).map(|index| it.orbit(index)));
        let tracked = self.tles.iter().map(|tle| Satellite::Tracked(tle, epoch.secs_f64()));
        let satellites: Vec<_> = circles.map(Satellite::Circular).chain(tracked).collect();
        for (station, from) in self.stations.iter().zip(satellites.len()..) {
            let (place, zenith) = station.place_and_zenith();
            let sine_of_mask = station.mask.unwrap_or(self.mask).to_radians().sin();
            for (to, target) in satellites.iter().enumerate() {
                let sight =
                    Sight { observer: Observer::Ground { place, zenith, sine_of_mask }, target };
                self.add_passes(&sight, (from, to), [self.uplink, self.downlink], &mut generated)?;
            }
        }
        if let Some(limits) = self.crosslinks {
            for (a, b) in self.crosslink_pairs(limits) {
                let observer = Observer::Orbiting(&satellites[a], limits);
                let sight = Sight { observer, target: &satellites[b] };
                self.add_passes(&sight, (a, b), [limits.rate; 2], &mut generated)?;
            }
        }
        Ok(generated.sorted())
    }

    fn circular_count(&self) -> usize {
        self.shells.iter().map(Shell::size).sum()
    }

    fn check(&self) -> Result<(), Problem> {
        check_times(self.duration, self.resolution)?;
        station::check_mask(self.mask)?;
        let satellites = self.circular_count() + self.tles.len();
        require(satellites > 0, "there are no satellites; give --tle, --walker or --string")?;
        require(satellites <= MAX_SATELLITES, "there must be no more than 100,000 satellites")?;
        let has_links = !self.stations.is_empty() || self.crosslinks.is_some();
        require(
            has_links,
            "the satellites have nothing to talk to; give --station or --isl-range",
        )?;
        let rates = [self.uplink, self.downlink, self.crosslinks.map_or(self.uplink, |it| it.rate)];
        require(!rates.contains(&Rate::default()), "every rate must be more than 0")?;
        let is_long_enough = self.split.is_none_or(|longest| longest >= self.resolution);
        require(is_long_enough, "passes cannot be split finer than the resolution")?;
        let neighbours = match self.crosslinks {
            None => 0,
            Some(Crosslinks { is_grid: false, .. }) => satellites / 2,
            Some(_) if self.tles.is_empty() => 2,
            Some(_) => return Err(Problem::new("a grid needs planes, which TLEs do not state")),
        };
        let pairs = satellites as f64 * (self.stations.len() + neighbours) as f64;
        require(
            pairs * (self.duration.secs_f64() / 3600.0).max(1.0) <= MAX_PAIR_HOURS,
            "pairs of nodes times hours must be no more than 200,000,000; shorten the plan, or use --grid",
        )
    }

    fn names(&self) -> Result<Vec<String>, Problem> {
        let names: Vec<_> = ((1..=self.circular_count()).map(|number| format!("sat{number}")))
            .chain(self.tles.iter().map(|tle| tle.name.clone()))
            .chain(self.stations.iter().map(|station| station.name.clone()))
            .collect();
        let mut seen = BTreeSet::new();
        match names.iter().find(|name| !seen.insert(name.as_str())) {
            Some(name) => Err(Problem::new(format!("two nodes are named {}", quoted(name)))),
            None => Ok(names),
        }
    }

    fn stale_elements(&self, epoch: Span) -> Option<Problem> {
        let is_stale =
            |tle: &&Tle| (epoch + self.duration - tle.epoch).max(tle.epoch - epoch) > STALE;
        let mut stale = self.tles.iter().filter(is_stale);
        let first = quoted(&stale.next()?.name);
        Some(Problem::new(format!(
            "the plan goes over 14 days from the epoch of {} of the TLEs (the first is {first}), \
             so their passes will be inexact",
            1 + stale.count()
        )))
    }

    fn crosslink_pairs(&self, limits: Crosslinks) -> Box<dyn Iterator<Item = (usize, usize)>> {
        if !limits.is_grid {
            let count = self.circular_count() + self.tles.len();
            return Box::new((0..count).flat_map(|b| (0..b).map(move |a| (a, b))));
        }
        let (mut pairs, mut first) = (BTreeSet::new(), 0);
        for shell in &self.shells {
            for a in 0..shell.size() {
                pairs
                    .extend(shell.grid_neighbours(a).map(|b| (first + a.min(b), first + a.max(b))));
            }
            first += shell.size();
        }
        Box::new(pairs.into_iter())
    }

    fn add_passes(
        &self,
        sight: &Sight,
        (from, to): (usize, usize),
        [rate, rate_back]: [Rate; 2],
        generated: &mut Generated,
    ) -> Result<(), Problem> {
        let whole_steps = |split: Span| self.resolution * (split.nanos() / self.resolution.nanos());
        let longest = self.split.map_or(Span::FOREVER, whole_steps);
        for pass in sight.windows(self.duration)? {
            let mut rest = on_grid(pass, self.resolution);
            while let Some(Window { start, end }) = rest.filter(|rest| !rest.is_empty()) {
                let window = Window::new(start, end.min(start + longest));
                let contact = Contact::new(node_id(from), node_id(to), window, rate);
                generated
                    .add(Contact { delay: sight.light_time(window)?, ..contact }, rate_back)?;
                rest = Some(Window::new(window.end, end));
            }
        }
        Ok(())
    }
}
