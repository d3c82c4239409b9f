//! The one step between every reader and a [`PlanFile`], which mends what real files get wrong.

mod names;
mod overlap;
mod tally;

use std::collections::BTreeMap;

use self::names::Names;
pub(crate) use self::tally::{Kind, Tally};
use super::{Format, Impairment, Options, PlanFile, date};
use crate::{Contact, ContactPlan, LinkType, NodeId, PlanTime, Problem, Rate, Span, Window};

/// The most contacts that one plan may have.
pub const MAX_CONTACTS: usize = 2_000_000;
/// No plan waits 31 years for its first contact, so later times are Unix times.
pub(super) const EARLIEST_UNIX_TIME: PlanTime = PlanTime::from_secs(1_000_000_000);

static LOOPBACK: Kind = Kind::note("contact", "from a node to itself", "left out");
static BACKWARDS: Kind = Kind::flaw("contact", "with the end before the start", "left out");
static EMPTY: Kind = Kind::flaw("contact", "of zero length", "left out");
static NO_RATE: Kind = Kind::flaw("contact", "with rate 0", "left out");
static EARLY: Kind = Kind::note("contact", "starting before the epoch", "cut off at time zero");
static VARYING: Kind = Kind::note(
    "contact",
    "with other loss, bit errors or jitter than the rest of the direction",
    "the worst values apply throughout",
);

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub contact: Contact,
    pub line: usize,
    pub is_planned: bool,
    /// Which of the file's contacts this is, or is a piece of.
    serial: usize,
}

impl Entry {
    pub fn direction(&self) -> (NodeId, NodeId) {
        (self.contact.from, self.contact.to)
    }
}

/// What time zero is in the file.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Origin {
    /// The start of the plan, unless the times are so large that they must be Unix times.
    #[default]
    Unstated,
    /// 1970. The file may suggest when the plan begins.
    Unix { suggested: Option<PlanTime> },
}

/// A plan as its file states it.
#[derive(Debug, Default)]
pub(super) struct Draft {
    pub entries: Vec<Entry>,
    pub tally: Tally,
    pub origin: Origin,
    /// The whole plan repeats with this period.
    pub period: Option<Span>,
    names: Names,
    written: usize,
    impairments: BTreeMap<(NodeId, NodeId), Impairment>,
}

impl Draft {
    /// A provisional id, which `finish` replaces.
    pub fn node(&mut self, name: &str, line: usize) -> Result<NodeId, Problem> {
        self.names.named(name, line, &mut self.tally)
    }

    pub fn numbered_node(&mut self, number: u64) -> NodeId {
        self.names.numbered(number)
    }

    pub fn link_type(&mut self, name: &str) -> Result<LinkType, Problem> {
        self.names.link_type(name)
    }

    pub fn add(&mut self, contact: Contact, line: usize) -> Result<(), Problem> {
        self.add_pieces([contact], line, true)
    }

    /// Adds `contact` and perhaps its reverse, with the loss and jitter that the file states.
    pub fn add_link(
        &mut self,
        contact: Contact,
        is_two_way: bool,
        stated: Option<(f64, Span)>,
        line: usize,
    ) -> Result<(), Problem> {
        for contact in [contact].into_iter().chain(is_two_way.then(|| contact.reversed())) {
            if let (Contact { from, to, .. }, Some((loss, jitter))) = (contact, stated) {
                self.impair(Impairment { from, to, loss, bit_error_rate: 0.0, jitter }, line);
            }
            self.add(contact, line)?;
        }
        Ok(())
    }

    /// Adds one of the file's contacts, whose rate or delay may change along the way.
    pub fn add_pieces(
        &mut self,
        pieces: impl IntoIterator<Item = Contact>,
        line: usize,
        is_planned: bool,
    ) -> Result<(), Problem> {
        let serial = self.written;
        self.written += 1;
        for contact in pieces {
            match flaw_of(&contact) {
                Some(kind) => self.tally.count(kind, line),
                None => self.entries.push(Entry { contact, line, is_planned, serial }),
            }
        }
        if self.written.max(self.entries.len()) > MAX_CONTACTS {
            return Err(too_many_contacts());
        }
        Ok(())
    }

    /// Counts one of the file's contacts that is no link.
    pub fn leave_out(&mut self, kind: &'static Kind, line: usize) {
        self.written += 1;
        self.tally.count(kind, line);
    }

    pub fn impair(&mut self, stated: Impairment, line: usize) {
        let known = self.impairments.entry((stated.from, stated.to)).or_insert(stated);
        if *known != stated {
            self.tally.count(&VARYING, line);
            known.loss = known.loss.max(stated.loss);
            known.bit_error_rate = known.bit_error_rate.max(stated.bit_error_rate);
            known.jitter = known.jitter.max(stated.jitter);
        }
    }

    pub fn finish(mut self, format: Format, options: &Options) -> Result<PlanFile, Problem> {
        let epoch = self.move_to_epoch(options.epoch);
        self.entries.sort_by_cached_key(|it| (it.direction(), it.contact.window.start, it.serial));
        let mut entries = overlap::resolve(self.entries, &mut self.tally)?;
        if let Some(refusal) = self.tally.refusal().filter(|_| options.strict) {
            return Err(refusal);
        }
        if let Some(period) = self.period {
            entries.retain_mut(|entry| repeat(&mut entry.contact, period));
        }
        let (mut nodes, link_types) = self.names.assign_ids();
        let id = |provisional: NodeId| nodes[provisional.0 as usize].id;
        let mut is_kept = vec![false; self.written];
        let (mut contacts, mut unplanned) = (Vec::with_capacity(entries.len()), Vec::new());
        for Entry { contact, is_planned, serial, .. } in entries {
            is_kept[serial] = true;
            let list = if is_planned { &mut contacts } else { &mut unplanned };
            list.push(Contact { from: id(contact.from), to: id(contact.to), ..contact });
        }
        for list in [&mut contacts, &mut unplanned] {
            list.sort_by_cached_key(|it| (it.window.start, it.from, it.to));
        }
        let impairments = (self.impairments.into_values())
            .filter(|it| it.from != it.to)
            .filter(|it| it.loss > 0.0 || it.bit_error_rate > 0.0 || it.jitter > Span::ZERO)
            .map(|it| Impairment { from: id(it.from), to: id(it.to), ..it })
            .collect();
        nodes.sort_by_key(|node| node.id);
        Ok(PlanFile {
            format,
            reads_alike: None,
            nodes,
            plan: ContactPlan { contacts, link_types },
            unplanned,
            impairments,
            epoch,
            written: self.written,
            left_out: is_kept.iter().filter(|is_kept| !**is_kept).count(),
            warnings: self.tally.warnings(),
        })
    }

    /// Each contact's line and delay, in the order of the file.
    pub fn delays(&self) -> Vec<(usize, Span)> {
        let mut delays: Vec<_> =
            self.entries.iter().map(|it| (it.line, it.contact.delay)).collect();
        delays.sort_unstable();
        delays
    }

    /// If the times are Unix times, makes them count from the epoch, and returns that.
    fn move_to_epoch(&mut self, given: Option<Span>) -> Option<Span> {
        // A permanent link starts at 0 even among Unix times.
        let starts = self.entries.iter().map(|entry| entry.contact.window.start);
        let first = starts.filter(|start| *start > PlanTime::ZERO).min()?;
        let first = match self.origin {
            Origin::Unstated if first < EARLIEST_UNIX_TIME => return None,
            Origin::Unix { suggested: Some(suggested) } => first.min(suggested),
            _ => first,
        };
        let epoch = given.unwrap_or_else(|| date::whole_seconds(first));
        self.entries.retain_mut(|Entry { contact: Contact { window, .. }, line, .. }| {
            let zero = PlanTime::ZERO + epoch;
            if window.end <= zero || (PlanTime::ZERO < window.start && window.start < zero) {
                self.tally.count(&EARLY, *line);
            }
            window.start = (window.start - epoch).max(PlanTime::ZERO);
            if window.end != PlanTime::NEVER {
                window.end = window.end - epoch;
            }
            !window.is_empty()
        });
        Some(epoch)
    }
}

/// The refusal of a plan with more than [`MAX_CONTACTS`].
pub fn too_many_contacts() -> Problem {
    Problem::new("the plan has more than the limit of 2,000,000 contacts")
        .remedy("cover a shorter time, or fewer nodes")
}

fn flaw_of(contact: &Contact) -> Option<&'static Kind> {
    if contact.from == contact.to {
        Some(&LOOPBACK)
    } else if contact.window.end < contact.window.start {
        Some(&BACKWARDS)
    } else if contact.window.is_empty() {
        Some(&EMPTY)
    } else {
        (contact.rate == Rate::default()).then_some(&NO_RATE)
    }
}

/// Makes the part of `contact` in the first period repeat. False if there is no such part.
fn repeat(contact: &mut Contact, period: Span) -> bool {
    if contact.window != Window::ALWAYS {
        contact.window.end = contact.window.end.min(PlanTime::ZERO + period);
        contact.every = Some(period);
    }
    !contact.window.is_empty()
}
