//! The instants at which links open and close, by their contacts and by hand.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Timeline, by_direction};
use crate::{Contact, NodeId, PlanTime, Window};

/// One direction of a link opens or closes. Edges sort by time, then by link, closing first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    /// When it happens.
    pub at: PlanTime,
    /// The sender.
    pub from: NodeId,
    /// The receiver.
    pub to: NodeId,
    /// True if the link opens, false if it closes.
    pub open: bool,
}

/// A cursor over the timelines of many links, which yields their edges in order.
#[derive(Debug)]
pub struct Edges {
    timelines: FxHashMap<(NodeId, NodeId), Timeline>,
    end: PlanTime,
    /// When a contact of each direction next starts or ends.
    upcoming: BinaryHeap<Reverse<(PlanTime, (NodeId, NodeId))>>,
    in_contact: FxHashSet<(NodeId, NodeId)>,
    cut: FxHashSet<(NodeId, NodeId)>,
}

impl Edges {
    /// A contact that is under way at the start of `within` opens then.
    pub fn new<'a>(contacts: impl Iterator<Item = &'a Contact>, within: Window) -> Self {
        let timelines = by_direction(contacts);
        let first = timelines.iter().filter_map(|(&link, timeline)| {
            Some(Reverse((timeline.at(within.start)?.window.start.max(within.start), link)))
        });
        let (upcoming, (in_contact, cut)) = (first.collect(), Default::default());
        Self { timelines, end: within.end, upcoming, in_contact, cut }
    }

    /// No edge comes before this.
    pub fn next_time(&self) -> Option<PlanTime> {
        self.upcoming.peek().map(|Reverse((at, _))| *at).filter(|at| *at < self.end)
    }

    /// The next edge, if it is due by `now`. Touching contacts and cut links make none.
    pub fn advance(&mut self, now: PlanTime) -> Option<Edge> {
        while self.next_time()? <= now {
            let Reverse((at, link @ (from, to))) = self.upcoming.pop()?;
            let window = self.timelines[&link].at(at).map(|contact| contact.window);
            let open = window.is_some_and(|window| window.contains(at));
            self.upcoming.extend(window.map(|window| Reverse((window.next_edge(at), link))));
            if set(&mut self.in_contact, link, open) && !self.is_cut(from, to) {
                return Some(Edge { at, from, to, open });
            }
        }
        None
    }

    /// Whether one direction has been cut by hand.
    pub fn is_cut(&self, from: NodeId, to: NodeId) -> bool {
        self.cut.contains(&(from, to))
    }

    /// Cuts or restores one direction, and returns the edge that this makes.
    pub fn cut(&mut self, from: NodeId, to: NodeId, cut: bool, at: PlanTime) -> Option<Edge> {
        let changed = set(&mut self.cut, (from, to), cut) && self.in_contact.contains(&(from, to));
        changed.then_some(Edge { at, from, to, open: !cut })
    }
}

/// Puts `link` in `links` or takes it out, and says whether that changed anything.
fn set(links: &mut FxHashSet<(NodeId, NodeId)>, link: (NodeId, NodeId), member: bool) -> bool {
    if member { links.insert(link) } else { links.remove(&link) }
}
