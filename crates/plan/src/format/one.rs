//! Connection traces of the ONE simulator: `TIME CONN HOST1 HOST2 up|down [INTERFACE]`.

use std::collections::BTreeMap;

use super::Options;
use super::line::{self, Line};
use super::mend::{Draft, Kind};
use crate::text::quoted;
use crate::{Contact, LinkType, NodeId, PlanTime, Problem, Window, quantity};

static ALREADY_UP: Kind = Kind::flaw("`up` event", "of a link that is up", "skipped");
static ALREADY_DOWN: Kind = Kind::flaw("`down` event", "of a link that is down", "skipped");
static MESSAGE: Kind = Kind::note("message event", "among the connections", "skipped");

struct Event {
    time: PlanTime,
    /// The two hosts in order, since links are two-way, and the interface.
    link: (NodeId, NodeId, Option<LinkType>),
    is_up: bool,
    line: usize,
}

#[derive(Default)]
struct Trace {
    draft: Draft,
    events: Vec<Event>,
}

pub(super) fn is_event(line: &Line) -> bool {
    line.field(1).eq_ignore_ascii_case("conn")
}

pub(super) fn read(text: &str, options: &Options) -> Result<Draft, Problem> {
    let mut trace = Trace::default();
    line::run(line::lines(text), &[], &mut trace, |it| &mut it.draft.tally, Trace::event)?;
    let Trace { mut draft, mut events } = trace;
    let rate = options.required_rate("a ONE trace")?;
    let add = |draft: &mut Draft, up: Event, end| {
        let (from, to, link_type) = up.link;
        let contact = Contact::new(from, to, Window::new(up.time, end), rate);
        draft.add_link(Contact { link_type, ..contact }, true, None, up.line)
    };
    events.sort_by_key(|event| event.time);
    let mut open = BTreeMap::new();
    for event in events {
        match (open.remove(&event.link), event.is_up) {
            (None, true) => drop(open.insert(event.link, event)),
            (Some(up), false) => add(&mut draft, up, event.time)?,
            (None, false) => draft.tally.count(&ALREADY_DOWN, event.line),
            (Some(up), true) => {
                draft.tally.count(&ALREADY_UP, event.line);
                open.insert(up.link, up);
            }
        }
    }
    open.into_values().try_for_each(|up| add(&mut draft, up, PlanTime::NEVER))?;
    Ok(draft)
}

impl Trace {
    fn event(&mut self, line: &Line) -> Result<bool, Problem> {
        if !is_event(line) {
            let is_message = ["C", "S", "DE", "A", "DR", "R"].contains(&line.field(1));
            if is_message {
                self.draft.tally.count(&MESSAGE, line.number);
            }
            return Ok(is_message);
        }
        let [first, second, state, interface] =
            line.arguments(["HOST1", "HOST2", "up|down", "[INTERFACE]"])?;
        let is_up = state.eq_ignore_ascii_case("up");
        if !is_up && !state.eq_ignore_ascii_case("down") {
            return Err(Problem::new(format!("{} is neither `up` nor `down`", quoted(state))));
        }
        let (first, second) = (self.host(first)?, self.host(second)?);
        let interface = (!interface.is_empty()).then(|| self.draft.link_type(interface));
        let link = (first.min(second), first.max(second), interface.transpose()?);
        let time = quantity::time(line.field(0))?;
        self.events.push(Event { time, link, is_up, line: line.number });
        Ok(true)
    }

    /// `p12` and `12` are the same host.
    fn host(&mut self, field: &str) -> Result<NodeId, Problem> {
        let number = field.trim_start_matches(|c: char| !c.is_ascii_digit()).parse();
        let number =
            number.map_err(|_| Problem::new(format!("{} is not a host number", quoted(field))))?;
        Ok(self.draft.numbered_node(number))
    }
}
