//! Ground stations.

use std::str::FromStr;

use super::earth::{FLATTENING, RADIUS, Vector};
use crate::Problem;
use crate::generate::require;
use crate::quantity::Context;
use crate::table::{Column, Names, Row, Table, unescape};
use crate::text::quoted;

const NAME: Names = &["name", "station", "site"];
const LATITUDE: Names = &["latitude", "lat"];
const LONGITUDE: Names = &["longitude", "lon", "long", "lng"];
const ALTITUDE: Names = &["altitude", "alt", "height"];
const MASK: Names = &["mask", "min_elevation", "elevation_mask"];

/// A ground station: a name, a place and perhaps an elevation mask.
#[derive(Clone, Debug, PartialEq)]
pub struct Station {
    pub(super) name: String,
    /// Geodetic degrees, north and east.
    latitude: f64,
    longitude: f64,
    /// Kilometres above the ellipsoid.
    altitude: f64,
    /// The lowest usable elevation, in degrees.
    pub(super) mask: Option<f64>,
}

impl Station {
    /// Reads CSV with the columns name, latitude and longitude, and perhaps altitude and mask.
    pub fn parse_table(text: &str) -> Result<Vec<Self>, Problem> {
        let table = Table::parse(text, &[NAME, LATITUDE, LONGITUDE])?;
        let (name, latitude) = (table.required(NAME)?, table.required(LATITUDE)?);
        let (longitude, altitude) = (table.required(LONGITUDE)?, table.optional(ALTITUDE)?);
        let mask = table.optional(MASK)?;
        let is_in_km = |column: &Column| column.heading().to_lowercase().contains("km");
        let per_km = if altitude.as_ref().is_some_and(is_in_km) { 1.0 } else { 1000.0 };
        let station = |row: Row| {
            let optional = |column| row.filled(column).map(|it| row.number(it)).transpose();
            let station = Self {
                name: unescape(row.text(&name)).to_owned(),
                latitude: row.number(&latitude)?,
                longitude: row.number(&longitude)?,
                altitude: optional(&altitude)?.unwrap_or(0.0) / per_km,
                mask: optional(&mask)?,
            };
            station.checked().map_err(|problem| problem.at_line(row.line))
        };
        table.rows().map(|row| station(row?)).collect()
    }

    fn checked(self) -> Result<Self, Problem> {
        let has_name = !self.name.is_empty() && !self.name.contains(char::is_control);
        require(has_name, "a station needs a name on one line")?;
        require(self.latitude.abs() <= 90.0, "a latitude must be from -90 to 90 degrees")?;
        require(self.longitude.abs() <= 360.0, "a longitude must be from -360 to 360 degrees")?;
        let is_near_ground = (-1.0..=100.0).contains(&self.altitude);
        require(is_near_ground, "a station's altitude must be from -1,000 to 100,000 m")?;
        self.mask.map_or(Ok(()), check_mask)?;
        Ok(self)
    }

    /// Its place and its zenith, in the frame that turns with the Earth.
    pub(super) fn place_and_zenith(&self) -> (Vector, Vector) {
        let (sin, cos) = self.latitude.to_radians().sin_cos();
        let squash = (1.0 - FLATTENING).powi(2);
        let normal = RADIUS / (cos * cos + squash * sin * sin).sqrt();
        let place = [(normal + self.altitude) * cos, 0.0, (normal * squash + self.altitude) * sin];
        let east = self.longitude.to_radians();
        (Vector(place).turned(east), Vector([cos, 0.0, sin]).turned(east))
    }
}

pub(super) fn check_mask(degrees: f64) -> Result<(), Problem> {
    require((-10.0..90.0).contains(&degrees), "an elevation mask must be from -10 up to 90 degrees")
}

impl FromStr for Station {
    type Err = Problem;

    /// `NAME=LATITUDE,LONGITUDE[,ALTITUDE_M[,MASK]]`.
    fn from_str(text: &str) -> Result<Self, Problem> {
        let usage = || {
            Problem::new(format!("{} is not a station", quoted(text))).remedy(
                "write NAME=LATITUDE,LONGITUDE[,ALTITUDE_M[,MASK]], as in madrid=40.43,-4.25",
            )
        };
        let signed = |field| Context::bare(1).signed_number(field);
        let (name, numbers) = text.split_once('=').ok_or_else(usage)?;
        let numbers: Vec<_> = numbers.split(',').map(signed).collect::<Result<_, _>>()?;
        let (latitude, longitude, metres, mask) = match numbers[..] {
            [north, east] => (north, east, 0.0, None),
            [north, east, up] => (north, east, up, None),
            [north, east, up, mask] => (north, east, up, Some(mask)),
            _ => return Err(usage()),
        };
        let name = name.trim().to_owned();
        Self { name, latitude, longitude, altitude: metres / 1000.0, mask }.checked()
    }
}
