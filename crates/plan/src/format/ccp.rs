//! The core contact plans of NSE2, PONS and ccm, read as NSE2 reads them.

use std::collections::{BTreeMap, BTreeSet};

use super::Options;
use super::line::{self, Line};
use super::mend::{Draft, Kind};
use crate::quantity::{self, Context, unit::MILLISECOND};
use crate::text::quoted;
use crate::{Contact, PlanTime, Problem, Rate, Span, Window};

static TINY_DELAY: Kind = Kind::flaw(
    "contact",
    "with a delay under 1 ms, as if seconds were meant",
    "read as milliseconds; for seconds write a unit, as in 0.1s",
);
static ONE_WAY: Kind = Kind::note(
    "plan",
    "in which no link has a way back",
    "read as one-way, like NSE2 and unlike PONS and ccm; end a line with `=` for both ways",
);

const DEVICE: &str = "dev:";

struct Reader<'a> {
    draft: Draft,
    unlimited: Option<Rate>,
    /// The nodes that send on each `dev:` interface.
    devices: BTreeMap<&'a str, BTreeSet<&'a str>>,
    senders: BTreeSet<&'a str>,
    loops: bool,
    last_end: PlanTime,
}

pub(super) fn read(text: &str, options: &Options) -> Result<Draft, Problem> {
    let mut reader = Reader {
        draft: Draft::default(),
        unlimited: options.rate,
        devices: BTreeMap::new(),
        senders: BTreeSet::new(),
        loops: false,
        last_end: PlanTime::ZERO,
    };
    if text.contains(DEVICE) {
        line::lines(text).for_each(|line| reader.note_device(&line));
    }
    let objects = ["contact", "fixed"];
    line::run(line::lines(text), &objects, &mut reader, |it| &mut it.draft.tally, Reader::command)?;
    let Reader { mut draft, loops, last_end, .. } = reader;
    draft.period = Some(last_end - PlanTime::ZERO).filter(|period| loops && *period > Span::ZERO);
    let directions: BTreeSet<_> = draft.entries.iter().map(|entry| entry.direction()).collect();
    let has_way_back = directions.iter().any(|(from, to)| directions.contains(&(*to, *from)));
    if !has_way_back && !directions.is_empty() {
        draft.tally.count(&ONE_WAY, None);
    }
    Ok(draft)
}

impl<'a> Reader<'a> {
    fn note_device(&mut self, line: &Line<'a>) {
        let at = if line.is("add", "fixed") { 2 } else { 4 };
        self.senders.insert(line.field(at));
        if let Some(device) = line.field(at + 1).strip_prefix(DEVICE) {
            self.devices.entry(device).or_default().insert(line.field(at));
        }
    }

    fn command(&mut self, line: &Line<'a>) -> Result<bool, Problem> {
        if line.is("set", "loop") {
            let [count] = line.arguments(["0|1"])?;
            self.loops = quantity::number(count)? > 0.0;
        } else if line.is("add", "fixed") {
            let usage = ["FROM", "TO", "RATE", "[LOSS]", "[DELAY]", "[JITTER]", "[=]"];
            self.add(Window::ALWAYS, line.arguments(usage)?, line.number)?;
        } else if line.is("add", "contact") {
            let usage =
                ["START", "END", "FROM", "TO", "RATE", "[LOSS]", "[DELAY]", "[JITTER]", "[=]"];
            let [start, end, link @ ..] = line.arguments(usage)?;
            let window = Window::new(quantity::time(start)?, quantity::time(end)?);
            self.last_end = self.last_end.max(window.end);
            self.add(window, link, line.number)?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn add(&mut self, window: Window, link: [&'a str; 7], line: usize) -> Result<(), Problem> {
        let [sender, receiver, rate, rest @ ..] = link;
        let is_two_way = rest.contains(&"=");
        let [loss, delay, jitter, last] =
            rest.map(|it| if it == "=" || it.is_empty() { "0" } else { it });
        if last != "0" {
            let cause = format!("only `=` may follow the jitter, not {}", quoted(last));
            return Err(Problem::new(cause));
        }
        let device = receiver.strip_prefix(DEVICE);
        let receiver = device.map_or(Ok(receiver), |device| self.peer(sender, device))?;
        let (from, to) = (self.draft.node(sender, line)?, self.draft.node(receiver, line)?);
        let milliseconds = |field| Context::bare(MILLISECOND).span(field);
        let contact = Contact {
            delay: milliseconds(delay)?,
            link_type: device.map(|device| self.draft.link_type(device)).transpose()?,
            ..Contact::new(from, to, window, self.rate(rate)?)
        };
        let is_tiny = Span::ZERO < contact.delay && contact.delay < Span::from_millis(1);
        if is_tiny && !delay.ends_with(char::is_alphabetic) {
            self.draft.tally.count(&TINY_DELAY, line);
        }
        let (loss, jitter) = (Context::bare(100).share(loss)?, milliseconds(jitter)?);
        self.draft.add_link(contact, is_two_way, Some((loss, jitter)), line)
    }

    fn rate(&self, field: &str) -> Result<Rate, Problem> {
        if field.to_ascii_lowercase().ends_with("bps") {
            let cause =
                format!("{} is ambiguous: to Linux tc, bps is bytes per second", quoted(field));
            return Err(Problem::new(cause).remedy("write kbit, mbit or gbit"));
        }
        let rate = Context::bare(1).rate(field)?;
        Ok(self.unlimited.filter(|_| rate == Rate::default()).unwrap_or(rate))
    }

    /// The other node that sends on `device`, or else the other one in its name.
    fn peer(&self, sender: &str, device: &'a str) -> Result<&'a str, Problem> {
        let only = |mut nodes: &mut dyn Iterator<Item = &'a str>| {
            let mut others = (&mut nodes).filter(|node| *node != sender);
            others.next().filter(|_| others.next().is_none())
        };
        let sharing = only(&mut self.devices.get(device).into_iter().flatten().copied());
        let named = || only(&mut device.split('_').filter(|part| self.senders.contains(part)));
        sharing.or_else(named).ok_or_else(|| {
            let device = quoted(device);
            Problem::new(format!(
                "the plan does not say which one node is at the far end of {device}"
            ))
            .remedy("write that node's name in place of the interface")
        })
    }
}
