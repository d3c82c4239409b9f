//! Two-line elements, propagated by SGP4.

use std::f64::consts::TAU;

use sgp4::{Constants, Elements, MinutesSinceEpoch};

use super::earth::{GRAVITY, ROTATION, Vector};
use crate::text::{printable, quoted};
use crate::{Problem, Span};

/// The Unix time of 2000-01-01T12:00:00.
const J2000: f64 = 946_728_000.0;
const JULIAN_YEAR: f64 = 365.25 * 86_400.0;

/// One satellite of a TLE file.
#[derive(Debug)]
pub struct Tle {
    pub(super) name: String,
    /// The Unix time at which the elements hold.
    pub(super) epoch: Span,
    catalogue_number: u64,
    constants: Constants,
    top_speed: f64,
}

impl Tle {
    /// Reads pairs of lines, each perhaps under a name. Shared names get their catalogue numbers.
    pub fn parse_all(text: &str) -> Result<Vec<Self>, Problem> {
        let lines = text.lines().map(str::trim).zip(1..);
        let mut lines = lines.filter(|(line, _)| !line.is_empty() && !line.starts_with('#'));
        let (mut all, mut name) = (Vec::new(), None);
        while let Some((line, number)) = lines.next() {
            if line.starts_with("1 ") && line.len() > 24 {
                let second = lines.next().map_or("", |(line, _)| line);
                all.push(Self::parse(name.take(), line, second).map_err(|it| it.at_line(number))?);
            } else if line.starts_with("2 ") && line.len() > 24 {
                return Err(Problem::new("a TLE's second line has no first line").at_line(number));
            } else {
                name = Some(line.strip_prefix("0 ").unwrap_or(line));
            }
        }
        if all.is_empty() {
            return Err(Problem::new("the file has no two-line elements"));
        }
        let mut uses = rustc_hash::FxHashMap::<String, usize>::default();
        all.iter().for_each(|tle| *uses.entry(tle.name.clone()).or_default() += 1);
        for tle in all.iter_mut().filter(|tle| uses[&tle.name] > 1) {
            tle.name = format!("{}-{}", tle.name, tle.catalogue_number);
        }
        Ok(all)
    }

    fn parse(name: Option<&str>, first: &str, second: &str) -> Result<Self, Problem> {
        let faulty = |error: &dyn std::fmt::Display| {
            Problem::new(format!("the two-line elements are faulty: {error}"))
                .remedy("each line has 69 characters, in fixed columns")
        };
        if !first.is_ascii() || !second.is_ascii() {
            return Err(faulty(&"they hold characters other than ASCII"));
        }
        let [first, second] = [first, second].map(str::to_ascii_uppercase);
        let elements = Elements::from_tle(None, first.as_bytes(), second.as_bytes());
        let elements = elements.map_err(|error| faulty(&error))?;
        let axis = (GRAVITY / (elements.mean_motion * TAU / 86_400.0).powi(2)).cbrt();
        let (low, high) = (1.0 - elements.eccentricity, 1.0 + elements.eccentricity);
        let at_perigee = (GRAVITY / axis * high / low).sqrt();
        Ok(Self {
            name: name.map_or_else(|| format!("sat{}", elements.norad_id), printable),
            epoch: Span::from_nanos(elements.datetime.and_utc().timestamp_nanos_opt().unwrap_or(0)),
            catalogue_number: elements.norad_id,
            constants: Constants::from_elements(&elements).map_err(|error| faulty(&error))?,
            // A tenth more allows for drag and the other perturbations.
            top_speed: 1.1 * (at_perigee + ROTATION * axis * high),
        })
    }

    /// Its place at a Unix time, in the frame that turns with the Earth. UTC stands in for UT1.
    pub(super) fn place(&self, unix: f64) -> Result<Vector, Problem> {
        let minutes = MinutesSinceEpoch((unix - self.epoch.secs_f64()) / 60.0);
        let state = self.constants.propagate(minutes).map_err(|error| error.to_string());
        let place = state.map(|state| Vector(state.position)).and_then(|place| {
            Some(place).filter(|it| it.length().is_finite()).ok_or("it has no position".to_owned())
        });
        let place = place.map_err(|why| {
            Problem::new(format!(
                "SGP4 cannot follow {} through the plan: {why}",
                quoted(&self.name)
            ))
            .remedy("it may have decayed; use elements from nearer the epoch")
        })?;
        Ok(place.turned(-sgp4::iau_epoch_to_sidereal_time((unix - J2000) / JULIAN_YEAR)))
    }

    pub(super) fn top_speed(&self) -> f64 {
        self.top_speed
    }
}
