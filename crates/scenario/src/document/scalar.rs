//! Reads single values: text, words, numbers and quantities.

use std::borrow::Cow;

use lightlag_plan::text::quoted;
use lightlag_plan::{Bytes, PlanTime, Problem, Rate, Span, quantity};

use super::{Field, yaml};
use crate::limits;
use crate::vocabulary::{self, Words};

impl<'a> Field<'a> {
    pub(crate) fn text(self) -> Option<Cow<'a, str>> {
        self.check(!self.item.is_null(), "has an empty item")?;
        let Some(text) = self.item.scalar() else {
            let cause = format!("`{}` takes a single value, not a list or a map", self.key);
            return self.refuse(cause, "if it is text, put it in quotes");
        };
        self.check(!text.contains('\0'), "holds a NUL character").map(|()| text)
    }

    /// Text without line breaks or other control characters.
    pub fn line(self) -> Option<String> {
        let text = self.text()?;
        self.check(!text.contains(char::is_control), "takes text on one line").map(|()| text.into())
    }

    /// Text for the system: a command or a path.
    pub(crate) fn string(self) -> Option<String> {
        let (text, limit) = (self.text()?, limits::COMMAND_LENGTH);
        self.check(text.len() <= limit, format_args!("is longer than the limit of {limit} bytes"))?;
        Some(text.into())
    }

    /// Text that can stand on one line of any result file.
    pub(crate) fn name(self) -> Option<String> {
        self.parse(|text| checked_name(text).map(String::from))
    }

    /// Gives the value's text to `parse`, and reports its error here.
    pub fn parse<T>(self, parse: impl FnOnce(&str) -> Result<T, Problem>) -> Option<T> {
        self.accept(parse(&self.text()?))
    }

    /// The meaning of one of the words in `table`. Letter case, `-` and `_` make no difference.
    pub fn word<T: Copy>(self, table: Words<T>) -> Option<T> {
        let word = self.text()?;
        let kind = format!("`{}`", self.key);
        vocabulary::meaning_of(table, &word)
            .or_else(|| self.unknown(&kind, &word, vocabulary::words(table).into_iter()))
    }

    /// `true`, `yes` or `on`, or their opposites.
    pub fn flag(self) -> Option<bool> {
        let word = self.text()?;
        vocabulary::meaning_of(vocabulary::FLAGS, &word).or_else(|| {
            let cause = format!("`{}` cannot be {}", self.key, quoted(&word));
            self.refuse(cause, "write true or false")
        })
    }

    pub(crate) fn integer<T: TryFrom<u64>>(self) -> Option<T> {
        self.parse(|text| {
            let wrong = |why| Problem::new(format!("`{}` of {} is {why}", self.key, quoted(text)));
            let number = whole_number(text).ok_or_else(|| wrong("not a whole number from 0 up"))?;
            T::try_from(number).map_err(|_| wrong("too large"))
        })
    }

    pub(crate) fn span(self) -> Option<Span> {
        self.parse(quantity::span)
    }

    /// A span that is not zero.
    pub fn positive_span(self) -> Option<Span> {
        let span = self.span()?;
        self.check(span != Span::ZERO, "must be longer than 0s").map(|()| span)
    }

    /// A span that is not `forever`.
    pub(crate) fn finite_span(self) -> Option<Span> {
        let span = self.span()?;
        self.check(span <= limits::PLAN_LENGTH, "is past the limit of 100 years").map(|()| span)
    }

    pub(crate) fn time(self) -> Option<PlanTime> {
        self.parse(quantity::time)
    }

    /// A time that is not `never`.
    pub(crate) fn finite_time(self) -> Option<PlanTime> {
        self.finite_span().map(|span| PlanTime::ZERO + span)
    }

    pub(crate) fn size(self) -> Option<Bytes> {
        self.parse(quantity::size)
    }

    pub(crate) fn rate(self) -> Option<Rate> {
        let remedy = "give a higher rate, or leave the contact out";
        let rate = Some(self.parse(quantity::rate)?).filter(|rate| rate.bits_per_sec() > 0);
        rate.or_else(|| self.refuse("a rate of 0 carries nothing", remedy))
    }

    pub(crate) fn share(self) -> Option<f64> {
        self.parse(quantity::share)
    }
}

/// `1000`, `1_000`, `1e3` or `1000.0`.
fn whole_number(text: &str) -> Option<u64> {
    const EXACT_IN_A_FLOAT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
    let text = text.trim().replace('_', "");
    text.parse().ok().or_else(|| {
        let number: f64 = text.parse().ok()?;
        (number.fract() == 0.0 && (0.0..EXACT_IN_A_FLOAT).contains(&number))
            .then_some(number as u64)
    })
}

pub(crate) fn checked_name(text: &str) -> Result<&str, Problem> {
    let name = text.trim();
    let fault = if name.is_empty() {
        "is empty".to_owned()
    } else if name.len() > limits::NAME_LENGTH {
        format!("is longer than {} bytes", limits::NAME_LENGTH)
    } else if name.contains(|c: char| c.is_control() || c == '\u{feff}') {
        "holds a line break or another control character".to_owned()
    } else if name == yaml::MERGE_KEY {
        "is YAML's merge key".to_owned()
    } else {
        return Ok(name);
    };
    Err(Problem::new(format!("the name {} {fault}", quoted(text))))
}
