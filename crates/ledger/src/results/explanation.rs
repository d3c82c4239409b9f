//! One bundle's life, interval by interval.

use std::fmt;

use lightlag_event::{Label, Priority};
use lightlag_plan::grid::Grid;
use lightlag_plan::quantity::{rough_size, rough_span};
use lightlag_plan::text::printable;
use lightlag_plan::{Bytes, NodeId, PlanTime, Span, Window};

use super::Results;
use super::audit::account;
use crate::account::Itinerary;
use crate::case::Case;
use crate::cause::{Cause, Times};
use crate::delay::{Phase, PhaseKind, Routes};
use crate::kind::{self, instant};
use crate::room::Links;
use crate::usage::Traffic;

/// A wait that has more intervals than this is shown by its sums.
const LISTED: usize = 8;

/// What became of one bundle, and why. It displays as `lightlag explain` prints it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// From when it was due to its delivery or its end, in order and without a gap.
    pub intervals: Vec<Interval>,
    /// What a node that is accused could have done instead.
    pub witness: Option<Witness>,
    heading: String,
    rows: Vec<[String; 5]>,
    findings: Vec<String>,
}

/// A stretch of a bundle's life that has one cause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Interval {
    /// When it was.
    pub window: Window,
    /// Why that time passed.
    pub cause: Cause,
    /// The node that had the bundle, or was sending it.
    pub node: NodeId,
    /// The far end of the link in question, if there is one.
    pub to: Option<NodeId>,
}

/// A route that was there to be taken.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Witness {
    /// The node that is named in the findings.
    pub accused: NodeId,
    /// When the bundle was at the route's first node, ready to take it.
    pub at: PlanTime,
    /// That node, and the rest up to the destination.
    pub path: Vec<NodeId>,
    /// The payload for which there was room: all of it, or a part that was left.
    pub payload: Bytes,
    /// By when it would have arrived.
    pub arrives: PlanTime,
}

impl Results {
    /// The bundles for which a node is accused with a witness, in order.
    pub fn witnesses(&self) -> impl Iterator<Item = (Label, Witness)> {
        let mut labels: Vec<_> = self.audit.accusations.keys().copied().collect();
        labels.sort_unstable();
        labels.into_iter().filter_map(|label| Some((label, self.witness(label)?)))
    }

    /// `None` if the bundle was not due during the run.
    pub fn explain(&self, label: Label) -> Option<Explanation> {
        let (network, links, mut itinerary) = (&self.network, self.links(), Itinerary::default());
        let heading = self.heading(label)?;
        let Some(case) = Case::new(links, &self.table, label, &mut itinerary) else {
            let (intervals, rows, findings) = Default::default();
            return Some(Explanation { intervals, witness: None, heading, rows, findings });
        };
        let (accusation, mut routes) =
            (self.audit.accusations.get(&label), Routes::new(network, &links.room.graphs));
        let (mut intervals, mut rows) = (Vec::new(), Vec::new());
        for stop in case.stops {
            let mut phases = Vec::new();
            account(
                links,
                &mut routes,
                &case,
                stop,
                accusation.and_then(|it| it.unused(stop)),
                &mut phases,
            );
            for (phase, times) in phases {
                let parts = divide(links, &phase, times);
                let link = |cause| phase.link_for(cause);
                let mut row = |window: Option<Window>, length, cause: Cause| {
                    let place = link(cause)
                        .map_or(network.name(phase.node).to_owned(), |it| network.link_name(it));
                    let [from, until] =
                        window.map_or(Default::default(), |it| [it.start, it.end].map(instant));
                    rows.push([
                        from,
                        until,
                        rough_span(length),
                        place,
                        format!("{}: {}", cause.name(), cause.phrase()),
                    ]);
                };
                if parts.len() <= LISTED {
                    parts
                        .iter()
                        .for_each(|&(window, cause)| row(Some(window), window.length(), cause));
                } else {
                    let causes =
                        Cause::all().filter(|&cause| times[cause] > Span::ZERO).enumerate();
                    causes.for_each(|(nth, cause)| {
                        row((nth == 0).then_some(phase.window), times[cause], cause)
                    });
                }
                intervals.extend(parts.into_iter().map(|(window, cause)| {
                    let to = link(cause).map(|link| network.scenario.links[link].to);
                    Interval { window, cause, node: network.id(phase.node), to }
                }));
            }
        }
        let findings =
            case.record.findings().filter_map(|raised| self.finding(label, raised)).map(|it| {
                let excuse = it
                    .excuse
                    .map_or(String::new(), |excuse| format!(" (excused: {})", excuse.name()));
                format!("{} at {}{excuse}: {}", kind::name(it.kind), it.node, it.evidence)
            });
        let witness = self.witness(label);
        Some(Explanation { intervals, witness, heading, rows, findings: findings.collect() })
    }

    fn witness(&self, label: Label) -> Option<Witness> {
        let (network, accusation) = (&self.network, self.audit.accusations.get(&label)?);
        let later = accusation.witness.links().map(|link| network.scenario.links[link].to);
        Some(Witness {
            accused: network.id(accusation.node),
            at: accusation.at,
            path: [network.id(accusation.stop.node)].into_iter().chain(later).collect(),
            payload: accusation.payload,
            arrives: accusation.witness.arrives,
        })
    }

    fn heading(&self, label: Label) -> Option<String> {
        let (network, paths) = (&self.network, &self.table.paths);
        let (record, submission) =
            (self.table.register.get(label)?, network.scenario.submission(label)?);
        let reason = self.table.reasons[record.reason];
        let [from, to] = [submission.from, submission.to].map(|node| network.name_of(node));
        let priority =
            self.priority(label, &submission).map_or("of no stated class", Priority::name);
        let (size, due) = (rough_size(submission.size), instant(record.created));
        let began = if network.applications.has(label.flow) { "created" } else { "due" };
        let path = network.spell(&paths[record.path]);
        let fate = match record.latency() {
            Some(latency) => format!(
                "Delivered at {}, after {}, by {path}.",
                instant(record.ended),
                rough_span(latency)
            ),
            None => format!(
                "It is {} ({}), having come by {path}.",
                reason.fate().name(),
                reason.describe(network, paths)
            ),
        };
        let best = record.best().map_or(
            "It could not have arrived whole within its lifetime.".to_owned(),
            |best| {
                format!(
                    "Alone it could have arrived at {}, by {}.",
                    instant(best),
                    network.spell(&paths[record.best_path])
                )
            },
        );
        let first = format!(
            "{} #{}: {size} from {from} to {to}, {priority}, {began} at {due}.",
            self.flow_name(label),
            label.seq
        );
        let notes = self.caveats(label, record).into_iter().map(|it| format!("Note: {it}."));
        let lines = [first, fate, best].into_iter().chain(notes);
        Some(lines.map(|line| printable(&line)).collect::<Vec<_>>().join("\n"))
    }
}

/// Lays out a phase's `times` in order. While its link is open, busy time is taken to come first.
fn divide(links: Links, phase: &Phase, mut times: Times) -> Vec<(Window, Cause)> {
    use Cause::*;
    let wait = match phase.kind {
        PhaseKind::Plain(cause) => return vec![(phase.window, cause)],
        PhaseKind::Wait(wait) => wait,
    };
    let (contacts, usage) = (links.contacts(wait.link), &links.context.gauges.usage[wait.link]);
    let windows =
        contacts.open.overlapping(phase.window).chain(contacts.outage.overlapping(phase.window));
    let edges = windows.filter_map(|it| it.overlap(phase.window)).flat_map(|it| [it.start, it.end]);
    let mut edges: Vec<_> = edges.chain([phase.window.start, phase.window.end]).collect();
    edges.sort_unstable();
    edges.dedup();
    let slices: Vec<_> = edges.windows(2).map(|edge| Window::new(edge[0], edge[1])).collect();
    let is_open = |slice: &Window| contacts.open.first(*slice).is_some();
    // What is certain of each slice is set aside first, so that an earlier one cannot use it up.
    let certain: Vec<_> = slices
        .iter()
        .map(|slice| {
            let part = wait.times(links, *slice);
            let (cause, time) = match is_open(slice) {
                true => (Queue, usage.busy(Traffic::ALL, *slice).min(slice.length())),
                false => {
                    (if part[Outage] > Span::ZERO { Outage } else { NoContact }, slice.length())
                }
            };
            let time = time.min(times[cause]);
            times[cause] = times[cause] - time;
            (cause, time)
        })
        .collect();

    let mut parts: Vec<(Window, Cause)> = Vec::new();
    for (slice, (certain, mut set_aside)) in slices.into_iter().zip(certain) {
        let mut at = slice.start;
        let rest =
            if slice.end <= wait.usable_from { [NoContact, Idle] } else { [Idle, NoContact] };
        for cause in [certain, Repair, Reassembly, Queue].into_iter().chain(rest).chain([Outage]) {
            let own = std::mem::take(&mut set_aside);
            let drawn = times[cause].min(slice.end - at - own);
            times[cause] = times[cause] - drawn;
            let end = at + own + drawn;
            match parts.last_mut() {
                Some((last, same)) if *same == cause => last.end = end.max(last.end),
                _ if at < end => parts.push((Window::new(at, end), cause)),
                _ => {}
            }
            at = end;
        }
    }
    parts
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.heading)?;
        if !self.rows.is_empty() {
            let mut grid = Grid::new("rrrll").indented();
            grid.row(["from", "until", "lasted", "where", "cause"]);
            self.rows.iter().for_each(|row| grid.row(row));
            write!(f, "\n{grid}")?;
        }
        if !self.findings.is_empty() {
            writeln!(f, "\nFindings")?;
        }
        self.findings.iter().try_for_each(|finding| writeln!(f, "  {}", printable(finding)))
    }
}
