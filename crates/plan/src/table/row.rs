//! The cells of one row, as text or as quantities.

use csv::StringRecord;

use super::header::{Heading, is_percent, rate_unit};
use crate::quantity::decimal::Mark;
use crate::quantity::{Context, unit};
use crate::text::quoted;
use crate::{Bytes, PlanTime, Problem, Rate, Span};

/// A column of a [`Table`](super::Table). A unit in its heading applies to its bare numbers.
#[derive(Clone, Debug)]
pub struct Column {
    index: usize,
    heading: String,
    has_unit: bool,
    time_unit: Option<u64>,
    size_unit: Option<u64>,
    rate_unit: Option<u64>,
    share_unit: Option<u64>,
}

impl Column {
    pub(super) fn new(index: usize, heading: &Heading) -> Self {
        let unit = heading.unit.as_deref();
        Self {
            index,
            heading: heading.written.clone(),
            has_unit: unit.is_some(),
            time_unit: unit.map_or(Some(unit::SECOND), unit::time),
            size_unit: unit.map_or(Some(1), unit::size),
            rate_unit: unit.and_then(rate_unit),
            share_unit: unit.is_some_and(is_percent).then_some(100),
        }
    }

    /// For formats that fix the unit: unless the heading says otherwise, bare rates are bits/s.
    pub(crate) fn or_bits_per_sec(self) -> Self {
        Self { rate_unit: self.rate_unit.or((!self.has_unit).then_some(1)), ..self }
    }

    /// The heading as it is written, with its unit.
    pub(crate) fn heading(&self) -> &str {
        &self.heading
    }

    /// For formats that fix the unit: bare shares are percentages.
    pub(crate) fn in_percent(self) -> Self {
        Self { share_unit: Some(100), ..self }
    }
}

/// A row that is not empty. Problems with its cells name the line and the column.
#[derive(Clone, Debug)]
pub struct Row {
    /// The line that it starts on, from 1.
    pub line: usize,
    pub(super) cells: StringRecord,
    pub(super) mark: Mark,
}

impl Row {
    /// The cell without surrounding blanks. It is empty if the row stops short.
    pub fn text(&self, column: &Column) -> &str {
        self.cells.get(column.index).unwrap_or("").trim()
    }

    /// The column, if the table has it and this row fills it in.
    pub fn filled<'c>(&self, column: &'c Option<Column>) -> Option<&'c Column> {
        column.as_ref().filter(|column| !self.text(column).is_empty())
    }

    /// The cell as a length of time. A bare number is seconds, unless the heading has a unit.
    pub fn span(&self, column: &Column) -> Result<Span, Problem> {
        self.read(column, column.time_unit, Context::span)
    }

    /// The cell as a time since the start of the plan.
    pub fn time(&self, column: &Column) -> Result<PlanTime, Problem> {
        self.span(column).map(|span| PlanTime::ZERO + span)
    }

    /// The cell as a size. A bare number is bytes, unless the heading has a unit.
    pub fn size(&self, column: &Column) -> Result<Bytes, Problem> {
        self.read(column, column.size_unit, Context::size)
    }

    /// The cell as a rate. It or the heading must have a unit.
    pub fn rate(&self, column: &Column) -> Result<Rate, Problem> {
        self.read(column, column.rate_unit, Context::rate)
    }

    /// The cell as a share from 0 to 1.
    pub fn share(&self, column: &Column) -> Result<f64, Problem> {
        self.read(column, column.share_unit, Context::share)
    }

    /// A finite number, which may be negative.
    pub fn number(&self, column: &Column) -> Result<f64, Problem> {
        self.read(column, None, Context::signed_number)
    }

    fn read<T>(
        &self,
        column: &Column,
        bare: Option<u64>,
        parse: impl Fn(Context, &str) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        parse(Context { bare, mark: self.mark }, self.text(column)).map_err(|problem| {
            let cause = format!("in column {}, {}", quoted(&column.heading), problem.cause);
            Problem { cause, ..problem }.at_line(self.line)
        })
    }
}
