//! A flow that is given by a count and a period.

use std::ops::Range;

use lightlag_plan::text::quoted;
use lightlag_plan::{Bytes, NodeId, PlanTime, Span, Window};

use super::node_table::NodeTable;
use super::optional;
use super::traffic::{Load, Room};
use crate::document::Field;
use crate::{Schedule, Submission, limits};

/// In each round, each source sends one bundle to each destination but itself.
pub(super) struct Pattern {
    first: Submission,
    sources: Vec<NodeId>,
    destinations: Vec<NodeId>,
    pairs: u64,
    every: Span,
    /// `None` goes on until the run ends.
    rounds: Option<u64>,
}

impl Pattern {
    pub fn read(
        entry: Field,
        first: Submission,
        nodes: &NodeTable,
        room: &mut Room,
    ) -> Option<Self> {
        let [sources, destinations] =
            ["from", "to"].map(|key| group(entry.require(key)?, nodes, room));
        let count = optional(entry.get("count"), Field::integer);
        let every = optional(entry.get("every"), Field::finite_span);
        let until = entry.read("until", Field::time).filter(|until| *until != PlanTime::NEVER);
        let (sources, destinations, count, every) = (sources?, destinations?, count?, every?);
        if every == Some(Span::ZERO) && count.is_none() {
            return entry.refuse("`every: 0s` would create bundles without end", "give a `count`");
        }
        let own = sources.iter().filter(|node| destinations.binary_search(node).is_ok()).count();
        let pairs = (sources.len() * destinations.len() - own) as u64;
        if pairs == 0 {
            let cause = format!("this flow goes from {} to itself", quoted(nodes.name(sources[0])));
            return entry.refuse(cause, "name another node under `to`");
        }
        let rounds = count.or(every.is_none().then_some(1));
        let mut pattern =
            Self { first, sources, destinations, pairs, every: every.unwrap_or_default(), rounds };
        pattern.rounds = until.map(|until| pattern.rounds_before(until)).or(rounds);
        Some(pattern)
    }

    fn rounds_before(&self, instant: PlanTime) -> u64 {
        let rounds = match u64::try_from((instant - self.first.at).nanos()) {
            Err(_) | Ok(0) => 0,
            Ok(_) if self.every == Span::ZERO => u64::MAX,
            Ok(elapsed) => elapsed.div_ceil(self.every.nanos().unsigned_abs()),
        };
        rounds.min(self.rounds.unwrap_or(u64::MAX))
    }

    fn rounds_in(&self, window: Window) -> Range<u64> {
        self.rounds_before(window.start)..self.rounds_before(window.end)
    }

    fn time_of(&self, round: u64) -> PlanTime {
        self.first.at + self.every * i64::try_from(round).unwrap_or(i64::MAX)
    }

    pub fn has_several_pairs(&self) -> bool {
        self.pairs > 1
    }

    pub fn count_in(&self, window: Window) -> u64 {
        let rounds = self.rounds_in(window);
        (rounds.end - rounds.start).saturating_mul(self.pairs)
    }

    /// The bundles that were asked for by number, and are due at `end` or later.
    pub fn count_after(&self, end: PlanTime) -> u64 {
        self.rounds
            .map_or(0, |rounds| (rounds - self.rounds_before(end)).saturating_mul(self.pairs))
    }

    pub fn load(&self) -> Load {
        let rounds = self.rounds.unwrap_or(1);
        Load {
            last: self.time_of(rounds.saturating_sub(1)),
            total: Bytes(self.first.size.0.saturating_mul(rounds).saturating_mul(self.pairs)),
            largest: self.first.size,
        }
    }

    pub fn schedule(&self, window: Window) -> Schedule {
        let rounds = self.rounds_in(window);
        let round = |at| {
            self.sources.iter().flat_map(move |&from| {
                let others = self.destinations.iter().filter(move |to| **to != from);
                others.map(move |&to| Submission { at, from, to, ..self.first })
            })
        };
        let at = if rounds.is_empty() { window.start } else { self.time_of(rounds.start) };
        match round(at).next().filter(|_| !self.has_several_pairs()) {
            Some(first) => {
                Schedule::Periodic { first, every: self.every, count: self.count_in(window) }
            }
            None => {
                Schedule::Listed(rounds.flat_map(|number| round(self.time_of(number))).collect())
            }
        }
    }
}

/// Sorted, and never empty.
fn group(field: Field, nodes: &NodeTable, room: &mut Room) -> Option<Vec<NodeId>> {
    let mut ids = std::collections::BTreeSet::new();
    for item in field.items() {
        // The flow that used the room up has been blamed for it.
        let left = room.ends.take()?;
        let group = nodes.group(item);
        room.ends = left.checked_sub(group.as_ref().map_or(0, Vec::len));
        if room.ends.is_none() {
            let cause = format!(
                "flows have more sources and destinations than the limit of {}",
                limits::FLOW_ENDS
            );
            return item.refuse(cause, "use fewer flows, or narrower ranges");
        }
        ids.extend(group?);
    }
    if ids.is_empty() {
        return field.refuse(format!("`{}` is an empty list", field.key), "name a node");
    }
    Some(ids.into_iter().collect())
}
