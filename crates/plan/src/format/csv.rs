//! CSV with named columns, as in the CCSDS reference scenarios and PONS. A row is one direction.

use super::Options;
use super::date::{self, is_date};
use super::mend::{Draft, EARLIEST_UNIX_TIME, Kind, Origin};
use crate::table::{Column, Names, Row, Table, unescape};
use crate::text::quoted;
use crate::{Contact, PlanTime, Problem, Rate, Span, Window, did_you_mean};

const FROM: Names = &["source", "src", "from", "node1", "n1", "sender", "tx"];
const TO: Names = &["destination", "dst", "dest", "to", "node2", "n2", "receiver", "rx"];
#[rustfmt::skip]
const START: Names = &[
    "start", "contact_start", "start_time", "start_ts", "start_timestamp",
    "begin", "begin_time", "begin_ts", "begin_timestamp", "aos",
];
const END: Names = &[
    "end",
    "contact_end",
    "end_time",
    "end_ts",
    "end_timestamp",
    "stop",
    "stop_time",
    "until",
    "los",
];
const RATE: Names = &["data_rate", "rate", "bandwidth", "bw"];
const DELAY: Names = &["delay", "latency", "owlt", "light_time"];
const LINK_TYPE: Names = &["link_type", "label"];
const EVERY: Names = &["every", "period"];
const CONFIDENCE: Names = &["confidence"];
const LOSS: Names = &["loss"];
const JITTER: Names = &["jitter"];
const SYMMETRIC: Names = &["symmetric", "bidirectional"];

pub(super) const REQUIRED: [Names; 4] = [FROM, TO, START, END];
const OPTIONAL: [Names; 8] = [RATE, DELAY, LINK_TYPE, EVERY, CONFIDENCE, LOSS, JITTER, SYMMETRIC];

static UNKNOWN_COLUMN: Kind = Kind::note("column", "with an unknown name", "not read");
static DAY_NUMBERS: Kind = Kind::flaw(
    "plan",
    "whose times look like a spreadsheet's day numbers",
    "read as seconds; save dates as in 2026-01-31 12:00:00",
);

struct Columns {
    from: Column,
    to: Column,
    start: Column,
    end: Column,
    rate: Option<Column>,
    delay: Option<Column>,
    link_type: Option<Column>,
    every: Option<Column>,
    confidence: Option<Column>,
    loss: Option<Column>,
    jitter: Option<Column>,
    symmetric: Option<Column>,
}

pub(super) fn read(text: &str, options: &Options) -> Result<Draft, Problem> {
    let table = Table::parse(text, &REQUIRED)?;
    let columns = Columns {
        from: table.required(FROM)?,
        to: table.required(TO)?,
        start: table.required(START)?,
        end: table.required(END)?,
        rate: table.optional(RATE)?.map(Column::or_bits_per_sec),
        delay: table.optional(DELAY)?,
        link_type: table.optional(LINK_TYPE)?,
        every: table.optional(EVERY)?,
        confidence: table.optional(CONFIDENCE)?,
        loss: table.optional(LOSS)?.map(Column::in_percent),
        jitter: table.optional(JITTER)?,
        symmetric: table.optional(SYMMETRIC)?,
    };
    let mut draft = Draft::default();
    check_unknown_columns(&table, &mut draft)?;
    let mut forms = TimeForms::default();
    for row in table.rows() {
        let row = row?;
        let window = columns.window(&row, &mut forms);
        let added = window.and_then(|window| columns.add(&row, window, options, &mut draft));
        added.map_err(|problem| problem.at_line(row.line))?;
    }
    if forms.has_dates {
        draft.origin = Origin::Unix { suggested: None };
    }
    if has_spreadsheet_dates(&draft) {
        draft.tally.count(&DAY_NUMBERS, None);
    }
    Ok(draft)
}

/// A spreadsheet holds a date of this century as some 40,000 days, so each pass lasts under one.
fn has_spreadsheet_dates(draft: &Draft) -> bool {
    let century = Window::new(PlanTime::from_secs(36_526), PlanTime::from_secs(73_051));
    let mut windows = draft.entries.iter().map(|entry| entry.contact.window);
    !draft.entries.is_empty()
        && windows.all(|it| century.contains(it.start) && it.length() < Span::from_secs(1))
}

/// A misspelt `delay` must not pass for a plan without delays.
fn check_unknown_columns(table: &Table, draft: &mut Draft) -> Result<(), Problem> {
    for heading in table.unknown(&[&REQUIRED[..], &OPTIONAL[..]].concat()) {
        let absent = OPTIONAL.iter().filter(|names| matches!(table.optional(names), Ok(None)));
        let word = heading.split(['(', '[']).next().unwrap_or("").trim().to_lowercase();
        let is_typo = |name: &&&str| name.len() > 3 && strsim::osa_distance(name, &word) == 1;
        if let Some(name) = absent.flat_map(|names| names.iter()).find(is_typo) {
            return Err(Problem::new(format!("the column {} is unknown", quoted(heading)))
                .at_line(table.header_line())
                .remedy(did_you_mean(name)));
        }
        draft.tally.count_named(&UNKNOWN_COLUMN, table.header_line(), heading);
    }
    Ok(())
}

/// How the file has written its times so far.
#[derive(Default)]
struct TimeForms {
    has_dates: bool,
    has_offsets: bool,
}

impl TimeForms {
    fn time(&mut self, row: &Row, column: &Column) -> Result<PlanTime, Problem> {
        let is_dated = is_date(row.text(column));
        let time = match is_dated {
            true => PlanTime::ZERO + date::epoch(row.text(column))?,
            false => row.time(column)?,
        };
        self.has_dates |= is_dated;
        // A permanent link starts at 0 even among dates.
        self.has_offsets |= !is_dated && PlanTime::ZERO < time && time < EARLIEST_UNIX_TIME;
        if self.has_dates && self.has_offsets {
            return Err(Problem::new("the plan mixes dates with times counted from its start")
                .remedy("write all its times in one way"));
        }
        Ok(time)
    }
}

impl Columns {
    fn add(
        &self,
        row: &Row,
        window: Window,
        options: &Options,
        draft: &mut Draft,
    ) -> Result<(), Problem> {
        let from = draft.node(unescape(row.text(&self.from)), row.line)?;
        let to = draft.node(unescape(row.text(&self.to)), row.line)?;
        let span = |column| row.filled(column).map(|column| row.span(column)).transpose();
        let share = |column| row.filled(column).map(|column| row.share(column)).transpose();
        let link_type = row.filled(&self.link_type).map(|column| unescape(row.text(column)));
        let contact = Contact {
            delay: span(&self.delay)?.unwrap_or_default(),
            every: span(&self.every)?.filter(|period| *period > Span::ZERO),
            link_type: link_type.map(|name| draft.link_type(name)).transpose()?,
            confidence: share(&self.confidence)?.unwrap_or(1.0) as f32,
            ..Contact::new(from, to, window, self.rate(row, options)?)
        };
        let loss = share(&self.loss)?.unwrap_or_default();
        let jitter = span(&self.jitter)?.unwrap_or_default();
        let stated = (self.loss.is_some() || self.jitter.is_some()).then_some((loss, jitter));
        draft.add_link(contact, self.is_symmetric(row)?, stated, row.line)
    }

    fn window(&self, row: &Row, forms: &mut TimeForms) -> Result<Window, Problem> {
        let mut time = |column| forms.time(row, column);
        let is_endless =
            row.text(&self.end).starts_with(['-', '−']) && row.number(&self.end)? < 0.0;
        let start = time(&self.start)?;
        Ok(Window::new(start, if is_endless { PlanTime::NEVER } else { time(&self.end)? }))
    }

    /// To PONS, rate 0 means unlimited.
    fn rate(&self, row: &Row, options: &Options) -> Result<Rate, Problem> {
        match row.filled(&self.rate).map(|column| row.rate(column)).transpose()? {
            None => options.required_rate("this contact"),
            Some(rate) => Ok(options.rate.filter(|_| rate == Rate::default()).unwrap_or(rate)),
        }
    }

    fn is_symmetric(&self, row: &Row) -> Result<bool, Problem> {
        let cell = row.filled(&self.symmetric).map_or("", |column| row.text(column));
        match cell.to_lowercase().as_str() {
            "" | "0" | "false" | "no" => Ok(false),
            "1" | "true" | "yes" | "=" => Ok(true),
            _ => Err(Problem::new(format!("`symmetric` is {}, not true or false", quoted(cell)))),
        }
    }
}
