//! Constellations of circular orbits at one altitude and inclination.

use std::f64::consts::{PI, TAU};

use super::earth::{GRAVITY, J2, RADIUS, ROTATION, Vector};
use crate::generate::require;
use crate::text::quoted;
use crate::{Problem, quantity};

/// A constellation of circular orbits at one altitude and inclination.
#[derive(Clone, Debug, PartialEq)]
pub struct Shell {
    /// Angles are in radians.
    inclination: f64,
    radius: f64,
    pub(super) planes: usize,
    pub(super) per_plane: usize,
    /// The arc of the equator over which the planes are spread.
    spread: f64,
    /// From one satellite to the next in its plane.
    spacing: f64,
    /// Walker's f: each plane is ahead of the last by this many turns over the number of satellites.
    phasing: usize,
}

impl Shell {
    /// `INCLINATION:TOTAL/PLANES/PHASING@ALTITUDE`, with the planes spread over 360 degrees.
    pub fn walker_delta(text: &str) -> Result<Self, Problem> {
        let usage = "INCLINATION:TOTAL/PLANES/PHASING@ALTITUDE, as in 53:24/3/1@550km";
        let (shell, numbers) = Self::parse(text, usage)?;
        let whole: Option<Vec<_>> = numbers.iter().copied().map(count).collect();
        let Some(&[total, planes, phasing]) = whole.as_deref() else {
            return Err(unreadable(text, usage));
        };
        let is_even = total > 0 && total.is_multiple_of(planes);
        require(is_even, "the satellites must divide evenly among the planes")?;
        require(phasing < planes, "the phasing must be less than the number of planes")?;
        let per_plane = total / planes;
        Ok(Self { planes, per_plane, spacing: TAU / per_plane as f64, phasing, ..shell })
    }

    /// The same, with the planes spread over 180 degrees.
    pub fn walker_star(text: &str) -> Result<Self, Problem> {
        Ok(Self { spread: PI, ..Self::walker_delta(text)? })
    }

    /// `INCLINATION:COUNT[/SPACING]@ALTITUDE`: satellites that follow each other in one orbit.
    pub fn string(text: &str) -> Result<Self, Problem> {
        let usage = "INCLINATION:COUNT[/SPACING_DEGREES]@ALTITUDE, as in 98:16/7.5@500km";
        let (shell, numbers) = Self::parse(text, usage)?;
        let (total, degrees) = match numbers[..] {
            [total] => (total, 360.0 / total),
            [total, degrees] => (total, degrees),
            _ => return Err(unreadable(text, usage)),
        };
        let per_plane = count(total).filter(|it| *it > 0).ok_or_else(|| unreadable(text, usage))?;
        let fits = degrees > 0.0 && degrees * (total - 1.0) < 360.0;
        require(fits, "the spacing must be more than 0, and the string shorter than its orbit")?;
        Ok(Self { per_plane, spacing: degrees.to_radians(), ..shell })
    }

    /// One satellite at the given inclination and altitude, and the numbers between those.
    fn parse(text: &str, usage: &str) -> Result<(Self, Vec<f64>), Problem> {
        let (inclination, rest) = text.split_once(':').ok_or_else(|| unreadable(text, usage))?;
        let (numbers, altitude) = rest.split_once('@').ok_or_else(|| unreadable(text, usage))?;
        let degrees = quantity::number(inclination.trim_end_matches("deg").trim_end_matches('°'))?;
        require(degrees <= 180.0, "the inclination must be from 0 to 180 degrees")?;
        let altitude = quantity::kilometres(altitude)?;
        require(
            (100.0..=1e6).contains(&altitude),
            "the altitude must be from 100 to 1,000,000 km",
        )?;
        let shell = Self {
            inclination: degrees.to_radians(),
            radius: RADIUS + altitude,
            planes: 1,
            per_plane: 1,
            spread: TAU,
            spacing: TAU,
            phasing: 0,
        };
        Ok((shell, numbers.split('/').map(quantity::number).collect::<Result<_, _>>()?))
    }

    pub(super) fn size(&self) -> usize {
        self.planes * self.per_plane
    }

    /// At time zero the first satellite is over latitude 0 and longitude 0, heading north.
    pub(super) fn orbit(&self, index: usize) -> Circle {
        let (plane, slot) = ((index / self.per_plane) as f64, (index % self.per_plane) as f64);
        let motion = (GRAVITY / self.radius.powi(3)).sqrt();
        let bulge = 1.5 * J2 * (RADIUS / self.radius).powi(2);
        let tilt = self.inclination.sin_cos();
        Circle {
            radius: self.radius,
            tilt,
            longitude: self.spread * plane / self.planes as f64,
            longitude_rate: -motion * bulge * tilt.1 - ROTATION,
            phase: self.spacing * slot + TAU * plane * self.phasing as f64 / self.size() as f64,
            phase_rate: motion * (1.0 + bulge * (3.0 - 4.0 * tilt.0 * tilt.0)),
        }
    }

    /// The next satellite in its plane, and its counterpart in the next plane.
    pub(super) fn grid_neighbours(&self, index: usize) -> impl Iterator<Item = usize> {
        let (plane, slot) = (index / self.per_plane, index % self.per_plane);
        let ahead = plane * self.per_plane + (slot + 1) % self.per_plane;
        let beside = match plane + 1 < self.planes {
            true => Some(index + self.per_plane),
            // A star's last plane runs against its first, so no link could follow across that seam.
            false => (self.spread == TAU).then_some((slot + self.phasing) % self.per_plane),
        };
        [Some(ahead), beside].into_iter().flatten().filter(move |other| *other != index)
    }
}

fn count(number: f64) -> Option<usize> {
    (number.fract() == 0.0 && number <= 1e6).then_some(number as usize)
}

fn unreadable(text: &str, usage: &str) -> Problem {
    Problem::new(format!("{} is not a constellation", quoted(text)))
        .remedy(format!("write {usage}"))
}

/// A circular orbit, with the steady drift that the Earth's bulge (J2) gives it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Circle {
    radius: f64,
    /// The sine and cosine of the inclination.
    tilt: (f64, f64),
    /// Of the ascending node, from Greenwich.
    longitude: f64,
    longitude_rate: f64,
    /// From the ascending node.
    phase: f64,
    phase_rate: f64,
}

impl Circle {
    pub fn place(&self, seconds: f64) -> Vector {
        let (sin, cos) = (self.phase + self.phase_rate * seconds).sin_cos();
        let in_orbit = Vector([cos, sin * self.tilt.1, sin * self.tilt.0]) * self.radius;
        in_orbit.turned(self.longitude + self.longitude_rate * seconds)
    }

    pub fn top_speed(&self) -> f64 {
        self.radius * (self.phase_rate + self.longitude_rate.abs())
    }
}
