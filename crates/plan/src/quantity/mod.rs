//! Spans, sizes, rates and shares as people write them.
//!
//! The unit types also implement `FromStr`, and a `Display` that reads back exactly.
//!
//! ```
//! use lightlag_plan::{Bytes, quantity};
//!
//! assert_eq!(quantity::span("1h30min")?.to_string(), "90min");
//! assert_eq!(quantity::size("1.5 KiB")?, Bytes(1536));
//! assert_eq!(quantity::rate("64 kB/s")?.to_string(), "512kbit/s");
//! assert!(quantity::rate("512000").is_err());
//! # Ok::<(), lightlag_plan::Problem>(())
//! ```

pub(crate) mod decimal;
mod print;
pub(crate) mod unit;

use std::borrow::Cow;
use std::str::FromStr;

use self::decimal::{Decimal, Mark, respell};
pub use self::print::{percent, rough_size, rough_span, seconds};
use crate::text::quoted;
use crate::{Bytes, PlanTime, Problem, Rate, Span};

/// What is being read, for messages.
struct Kind {
    name: &'static str,
    remedy: &'static str,
}

const TIME: Kind = Kind {
    name: "time",
    remedy: "write it as in 30s, 5ms or 1h30min (units: ns, us, ms, s, min, h, d)",
};
const SIZE: Kind =
    Kind { name: "size", remedy: "write it in bytes, as in 500B, 100kB, 64KiB or 5MB" };
const RATE: Kind =
    Kind { name: "rate", remedy: "write it as in 512kbit/s, 10Mbit/s or, for bytes, 64kB/s" };
const SHARE: Kind = Kind { name: "share", remedy: "write 0% to 100%, or a number from 0 to 1" };
const DISTANCE: Kind = Kind { name: "distance", remedy: "write it as in 550km or 120m" };
const NUMBER: Kind = Kind { name: "number", remedy: "write it as in 12 or 0.5" };

impl Kind {
    fn refuse(&self, text: &str, why: &str) -> Problem {
        Problem::new(format!("the {} {} {why}", self.name, quoted(text))).remedy(self.remedy)
    }

    fn unreadable(&self, text: &str) -> Problem {
        let cause = match text.trim() {
            "" => format!("the {} is missing", self.name),
            text => format!("{} is not a {}", quoted(text), self.name),
        };
        Problem::new(cause).remedy(self.remedy)
    }

    fn unsigned<'a>(&self, text: &'a str, mark: Mark) -> Result<Cow<'a, str>, Problem> {
        let text = text.trim();
        if text.starts_with(['-', '−']) {
            return Err(self.refuse(text, "is negative"));
        }
        respell(text.strip_prefix('+').unwrap_or(text), mark)
    }

    /// A number times the worth of the unit after it.
    fn measure(
        &self,
        text: &str,
        context: Context,
        worth: fn(&str) -> Option<u64>,
    ) -> Result<u64, Problem> {
        if let Some(value) = context.plain_integer(text) {
            return Ok(value);
        }
        let plain = self.unsigned(text, context.mark)?;
        let (number, unit) = Decimal::split(&plain).ok_or_else(|| self.unreadable(text))?;
        let unit = match unit.trim() {
            "" => context.bare.ok_or_else(|| {
                self.refuse(text, "has no unit, and could be in bits or in bytes per second")
            }),
            unit => worth(unit).ok_or_else(|| self.refuse(text, "has an unknown or unclear unit")),
        }?;
        match number.times(unit) {
            None => Err(self.refuse(text, "is too large")),
            Some(0) if !number.is_zero() => {
                Err(self.refuse(text, "is so small that it would be 0"))
            }
            Some(value) => Ok(value),
        }
    }
}

/// How to read a quantity: its default unit and its decimal mark.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Context {
    /// What a number without a unit is worth.
    pub bare: Option<u64>,
    pub mark: Mark,
}

impl Context {
    pub const fn bare(unit: u64) -> Self {
        Self { bare: Some(unit), mark: Mark::Unknown }
    }

    /// Nearly every number in a large plan is this simple.
    fn plain_integer(self, text: &str) -> Option<u64> {
        text.parse::<u64>().ok()?.checked_mul(self.bare?)
    }

    pub fn span(self, text: &str) -> Result<Span, Problem> {
        if let Some(nanos) = self.plain_integer(text).and_then(|it| i64::try_from(it).ok()) {
            return Ok(Span::from_nanos(nanos));
        }
        let plain = TIME.unsigned(text, self.mark)?;
        let parts = time_parts(&plain, self.bare);
        if parts.is_none() && ["forever", "never"].contains(&plain.to_lowercase().as_str()) {
            return Ok(Span::FOREVER);
        }
        let nanos = parts.ok_or_else(|| TIME.unreadable(text))?;
        let nanos = i64::try_from(nanos).map_err(|_| TIME.refuse(text, "is over 292 years"))?;
        Ok(Span::from_nanos(nanos))
    }

    pub fn size(self, text: &str) -> Result<Bytes, Problem> {
        SIZE.measure(text, self, unit::size).map(Bytes)
    }

    pub fn rate(self, text: &str) -> Result<Rate, Problem> {
        RATE.measure(text, self, unit::rate).map(Rate::from_bits_per_sec)
    }

    pub fn number(self, text: &str) -> Result<f64, Problem> {
        let plain = NUMBER.unsigned(text, self.mark)?;
        let number = Decimal::parse(&plain).map(|number| number.to_f64(0));
        number.filter(|number| number.is_finite()).ok_or_else(|| NUMBER.unreadable(text))
    }

    pub fn signed_number(self, text: &str) -> Result<f64, Problem> {
        let magnitude = text.trim().strip_prefix(['-', '−']);
        magnitude.map_or_else(|| self.number(text), |it| self.number(it).map(|number| -number))
    }

    /// A bare number is a percentage if `bare` is 100.
    pub fn share(self, text: &str) -> Result<f64, Problem> {
        let plain = SHARE.unsigned(text, self.mark)?;
        let share = match Decimal::split(&plain).map(|(number, unit)| (number, unit.trim())) {
            Some((number, "")) if self.bare != Some(100) => number.to_f64(0),
            Some((number, "" | "%")) => number.to_f64(-2),
            _ => return Err(SHARE.unreadable(text)),
        };
        if share <= 1.0 { Ok(share) } else { Err(SHARE.refuse(text, "is more than the whole")) }
    }
}

/// Adds up `1h30min` or `1:30:00`. The sum saturates.
fn time_parts(text: &str, bare: Option<u64>) -> Option<u64> {
    let nanos = |number: Decimal, unit| number.times(unit).unwrap_or(u64::MAX);
    if let Some(number) = Decimal::parse(text) {
        return Some(nanos(number, bare?));
    }
    if let [hours, minutes, seconds] = text.splitn(4, ':').collect::<Vec<_>>()[..] {
        let parts = [(hours, unit::HOUR), (minutes, unit::MINUTE), (seconds, unit::SECOND)];
        return parts.into_iter().try_fold(0_u64, |sum, (part, unit)| {
            Some(sum.saturating_add(nanos(Decimal::parse(part)?, unit)))
        });
    }
    let (mut rest, mut sum, mut last_unit) = (text, 0_u64, u64::MAX);
    loop {
        let (number, after) = Decimal::split(rest)?;
        let after = after.trim_start();
        let (name, after) =
            after.split_at(after.find(|c: char| !c.is_alphabetic()).unwrap_or(after.len()));
        last_unit = unit::time(name).filter(|unit| *unit < last_unit)?;
        sum = sum.saturating_add(nanos(number, last_unit));
        rest = after.trim_start();
        if rest.is_empty() {
            return Some(sum);
        }
    }
}

/// `90min`, `1h30min`, `5ms`, `1:30:00`, `forever`, or bare seconds. Never negative.
pub fn span(text: &str) -> Result<Span, Problem> {
    Context::bare(unit::SECOND).span(text)
}

/// An instant, written as the [`span`] since time zero, or as `never`.
pub fn time(text: &str) -> Result<PlanTime, Problem> {
    span(text).map(|span| PlanTime::ZERO + span)
}

/// `100kB`, `64KiB`, or bare bytes.
pub fn size(text: &str) -> Result<Bytes, Problem> {
    Context::bare(1).size(text)
}

/// `512kbit/s`, `2Mbps`, `64kB/s`. A bare number is refused: tools disagree on bits and bytes.
pub fn rate(text: &str) -> Result<Rate, Problem> {
    Context { bare: None, mark: Mark::Unknown }.rate(text)
}

/// `5%` or `0.05`, as a number from 0 to 1.
pub fn share(text: &str) -> Result<f64, Problem> {
    Context::bare(1).share(text)
}

/// `550km` or `120m`, in kilometres.
pub fn kilometres(text: &str) -> Result<f64, Problem> {
    let plain = DISTANCE.unsigned(text, Mark::Unknown)?;
    let (number, unit) = Decimal::split(&plain).ok_or_else(|| DISTANCE.unreadable(text))?;
    let distance = match unit.trim().to_lowercase().as_str() {
        "km" => number.to_f64(0),
        "m" => number.to_f64(-3),
        _ => return Err(DISTANCE.refuse(text, "needs the unit km or m")),
    };
    if distance < 1e12 { Ok(distance) } else { Err(DISTANCE.refuse(text, "is too large")) }
}

/// A finite number that is not negative, with a decimal point or an unambiguous decimal comma.
pub fn number(text: &str) -> Result<f64, Problem> {
    Context::bare(1).number(text)
}

macro_rules! from_str {
    ($($type:ty => $parse:ident),*) => {$(
        impl FromStr for $type {
            type Err = Problem;
            fn from_str(text: &str) -> Result<Self, Problem> {
                $parse(text)
            }
        }
    )*};
}

from_str!(Span => span, PlanTime => time, Bytes => size, Rate => rate);

#[cfg(test)]
mod tests;
