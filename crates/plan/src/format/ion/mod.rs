//! ION's ionrc scripts, interpreted from top to bottom. Nothing is executed.

mod clock;
mod ranges;
mod section;

use std::collections::BTreeMap;

use self::clock::Clock;
use self::ranges::{Direction, Ranges};
pub(super) use self::section::has_sections;
use super::Options;
use super::date::is_date;
use super::line::{self, Line, bytes_per_sec, node_number};
use super::mend::{Draft, Kind, MAX_CONTACTS, too_many_contacts};
use crate::text::quoted;
use crate::{Contact, PlanTime, Problem, Rate, Window, quantity};

static REGISTRATION: Kind = Kind::note("contact", "registering a node in a region", "left out");
static HYPOTHETICAL: Kind =
    Kind::note("contact", "with start 0, which to ION means hypothetical", "left out");
static NODE_ZERO: Kind = Kind::flaw("contact", "of node 0, which ION refuses", "left out");
static TOUCHING: Kind = Kind::note(
    "contact",
    "starting as another ends, which ION up to 4.1.3 drops as an overlap",
    "kept",
);
static BAD_RANGE: Kind =
    Kind::flaw("range", "with no length or overlapping another", "left out, as in ION");
static COMMENT: Kind = Kind::flaw(
    "command",
    "with a trailing comment, which ION takes for more fields",
    "read without it",
);
static INEXACT: Kind = Kind::flaw(
    "command",
    "with a fraction, a unit or a rate over 32 bits, which ION would cut short",
    "read as written",
);
static PROGRAM: Kind = Kind::note("`r` command", "for ION to run a program", "not run");
static REGION: Kind = Kind::note("`^` command", "changing the region", "all regions are one plan");

#[derive(Clone, Copy)]
struct Stated {
    end: PlanTime,
    rate: Rate,
    confidence: f32,
}

struct Script {
    draft: Draft,
    clock: Clock,
    /// By direction, start and line, which is how `c` and `d` find them.
    contacts: BTreeMap<(Direction, PlanTime, usize), Stated>,
    ranges: Ranges,
    region: Option<String>,
}

pub(super) fn read(text: &str, options: &Options) -> Result<Draft, Problem> {
    let mut script = Script {
        draft: Draft::default(),
        clock: Clock::new(options.epoch),
        contacts: BTreeMap::new(),
        ranges: Ranges::default(),
        region: None,
    };
    let is_quit = |line: &Line| ["q", "t", "quit"].contains(&line.field(0));
    let lines = section::ionadmin_lines(text, options.tag.as_deref())?;
    let lines = lines.take_while(|line| !is_quit(line));
    let objects = ["contact", "range"];
    line::run(lines, &objects, &mut script, |it| &mut it.draft.tally, Script::command)?;
    script.into_draft()
}

impl Script {
    fn command(&mut self, line: &Line) -> Result<bool, Problem> {
        if line.is("add", "contact") {
            self.add_contact(line)?;
        } else if line.is("add", "range") {
            self.add_range(line)?;
        } else if line.is("change", "contact") {
            self.change_contact(line)?;
        } else if line.is("delete", "contact") || line.is("delete", "range") {
            self.delete(line)?;
        } else {
            return self.other_command(line);
        }
        if line.has_comment {
            self.draft.tally.count(&COMMENT, line.number);
        }
        Ok(true)
    }

    fn other_command(&mut self, line: &Line) -> Result<bool, Problem> {
        match line.field(0).to_lowercase().as_str() {
            "@" => self.clock.move_reference(line.field(1))?,
            joined if joined.starts_with('@') => self.clock.move_reference(&joined[1..])?,
            "^" => {
                let previous = self.region.replace(line.field(1).to_owned());
                if previous.is_some_and(|previous| previous != line.field(1)) {
                    self.draft.tally.count(&REGION, line.number);
                }
            }
            "r" => self.draft.tally.count(&PROGRAM, line.number),
            "1" | "s" | "x" | "e" | "v" | "h" | "?" | "i" | "l" | "b" | "!" | "m" => {}
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn add_contact(&mut self, line: &Line) -> Result<(), Problem> {
        let [start, end, from, to, rate, confidence] =
            line.arguments(["START", "END", "FROM", "TO", "BYTES_PER_SECOND", "[CONFIDENCE]"])?;
        let direction = direction(from, to)?;
        let start = match start {
            "-1" => Err(&REGISTRATION),
            "0" => Err(&HYPOTHETICAL),
            _ if direction.0 == 0 || direction.1 == 0 => Err(&NODE_ZERO),
            _ => Some(self.clock.time(start)?)
                .filter(|it| *it != PlanTime::NEVER)
                .ok_or(&REGISTRATION),
        };
        let start = match start {
            Ok(start) => start,
            Err(kind) => {
                for node in [direction.0, direction.1].into_iter().filter(|node| *node > 0) {
                    self.draft.numbered_node(node);
                }
                self.draft.leave_out(kind, line.number);
                return Ok(());
            }
        };
        let stated = Stated {
            end: if end == "-1" { PlanTime::NEVER } else { self.clock.time(end)? },
            rate: self.rate(rate, line)?,
            confidence: parse_confidence(confidence)?.unwrap_or(1.0),
        };
        self.contacts.insert((direction, start, line.number), stated);
        if self.contacts.len() > MAX_CONTACTS { Err(too_many_contacts()) } else { Ok(()) }
    }

    fn change_contact(&mut self, line: &Line) -> Result<(), Problem> {
        let [start, from, to, rate, confidence] =
            line.arguments(["START", "FROM", "TO", "BYTES_PER_SECOND", "[CONFIDENCE]"])?;
        let (direction, start) = (direction(from, to)?, self.clock.time(start)?);
        let (rate, confidence) = (self.rate(rate, line)?, parse_confidence(confidence)?);
        let targets = (direction, start, 0)..=(direction, start, usize::MAX);
        if let Some((_, stated)) = self.contacts.range_mut(targets).next() {
            *stated =
                Stated { rate, confidence: confidence.unwrap_or(stated.confidence), ..*stated };
        }
        Ok(())
    }

    fn delete(&mut self, line: &Line) -> Result<(), Problem> {
        let [start, from, to] = line.arguments(["START|*", "FROM", "TO"])?;
        let direction = direction(from, to)?;
        let (first, last) = match start {
            "*" => (PlanTime::ZERO, PlanTime::NEVER),
            // Registrations and hypothetical contacts are left out in any case.
            "-1" | "0" => return Ok(()),
            _ => self.clock.time(start).map(|start| (start, start))?,
        };
        if line.is("delete", "range") {
            self.ranges.delete(direction, (first, last));
        } else {
            let targets = (direction, first, 0)..=(direction, last, usize::MAX);
            self.contacts.extract_if(targets, |_, _| true).for_each(drop);
        }
        Ok(())
    }

    fn add_range(&mut self, line: &Line) -> Result<(), Problem> {
        let [start, end, from, to, seconds, _] =
            line.arguments(["START", "END", "FROM", "TO", "SECONDS", "[IGNORED]"])?;
        let direction = direction(from, to)?;
        refuse_octal(seconds)?;
        let delay = quantity::span(seconds)?;
        let start = self.clock.time(start)?;
        let window = Window::new(start, if end == "-1" { start } else { self.clock.time(end)? });
        if window.is_empty() || !self.ranges.add(direction, window, delay) {
            self.draft.tally.count(&BAD_RANGE, line.number);
        } else if !has_only_integers(&[line.field(2), line.field(3), seconds]) {
            self.draft.tally.count(&INEXACT, line.number);
        }
        Ok(())
    }

    /// Reads a contact's rate, and checks it and the times for what ION would misread.
    fn rate(&mut self, field: &str, line: &Line) -> Result<Rate, Problem> {
        refuse_octal(field)?;
        let rate = bytes_per_sec(field)?;
        let times = &line.fields[2..if line.is("add", "contact") { 4 } else { 3 }];
        if !has_only_integers(times) || field.parse::<u32>().is_err() {
            self.draft.tally.count(&INEXACT, line.number);
        }
        Ok(rate)
    }

    fn into_draft(self) -> Result<Draft, Problem> {
        let Self { mut draft, clock, contacts, ranges, .. } = self;
        draft.origin = clock.origin();
        let mut last_end = None;
        for ((direction, start, line), Stated { end, rate, confidence }) in contacts {
            let (from, to) = (draft.numbered_node(direction.0), draft.numbered_node(direction.1));
            let mut contact = Contact::new(from, to, Window::new(start, end), rate);
            contact.confidence = confidence;
            if from != to && start < end {
                contact.delay = ranges.delay(direction, start, line, &mut draft.tally);
                if last_end.replace((direction, end)) == Some((direction, start)) {
                    draft.tally.count(&TOUCHING, line);
                }
            }
            draft.add(contact, line)?;
        }
        Ok(draft)
    }
}

fn has_only_integers(fields: &[&str]) -> bool {
    fields.iter().all(|field| field.parse::<i64>().is_ok() || is_date(field))
}

fn direction(from: &str, to: &str) -> Result<Direction, Problem> {
    let node = |field: &str| {
        refuse_octal(field)?;
        // A fully qualified node number (RFC 9758, section 3.3.1).
        let parts = field.split_once('.').map(|(a, b)| (a.parse::<u32>(), b.parse::<u32>()));
        match parts {
            Some((Ok(allocator), Ok(node))) => Ok(u64::from(allocator) << 32 | u64::from(node)),
            _ => node_number(field),
        }
    };
    Ok((node(from)?, node(to)?))
}

fn parse_confidence(field: &str) -> Result<Option<f32>, Problem> {
    let refusal = |_| {
        Problem::new(format!("{} is not a confidence from 0 to 1", quoted(field)))
            .remedy("if it is a chance of failure in percent, set the format to dtnsim")
    };
    let share = (!field.is_empty()).then(|| quantity::share(field).map_err(refusal));
    Ok(share.transpose()?.map(|share| share as f32))
}

/// Whether C and a person would read an integer differently: `010` is 8 to one and 10 to the other.
pub(super) fn is_octal(field: &str) -> bool {
    let digits = field.strip_prefix('+').unwrap_or(field);
    digits.starts_with('0') && digits.parse::<u64>().is_ok_and(|value| value > 7)
}

fn refuse_octal(field: &str) -> Result<(), Problem> {
    if !is_octal(field) {
        return Ok(());
    }
    Err(Problem::new(format!("{} is ambiguous: ION reads a leading 0 as octal", quoted(field)))
        .remedy("write the number that is meant without leading zeros"))
}
