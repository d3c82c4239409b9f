//! Turns the stays of a replayed bundle into the stops of its itinerary.

use lightlag_event::Setback;
use lightlag_plan::{Bytes, PlanTime};

use super::history::{Action, Step};
use super::intern::Interned;
use super::itinerary::{Exit, Fragments, Stop};
use super::parts::Extent;
use super::reason::{CopyState, Reason};
use super::trail::{Stay, Trail};
use crate::network::NodeIndex;

/// What an itinerary is made from.
pub struct Source<'a> {
    pub trail: &'a Trail,
    pub steps: &'a [Step],
    pub extents: &'a Interned<Extent>,
    pub size: u64,
    /// If its stack never took it, all its life was the wait for that.
    pub taken: bool,
    pub replicated: bool,
}

impl Source<'_> {
    /// One stop for a stay, after one for its transfers that failed.
    pub fn stops(&self, stay: &Stay, next: Option<&Stay>, reason: Reason) -> [Option<Stop>; 2] {
        let (piece, until) = next.map_or((stay.extent, PlanTime::NEVER), |it| (it.extent, it.left));
        let of_piece = |step: &&Step| {
            step.node == stay.node
                && (stay.arrived..=until).contains(&step.at)
                && self.extent(step).overlaps(piece)
        };
        let steps = || self.steps.iter().filter(of_piece);
        let first_sent = |since, to: Option<NodeIndex>| {
            let sent = steps().filter(|it| it.action == Action::Sent && it.at >= since);
            sent.filter(|it| to.is_none_or(|to| to == it.peer)).min_by_key(|it| it.at)
        };
        let stop = |arrived, sent: Option<&Step>, exit| {
            let left = sent.map_or(next.map_or(arrived, |it| it.left), |it| it.at);
            let leaving = sent.map_or(piece, |it| self.extent(it));
            let fragments = self.fragments(stay, left, sent.map(|it| it.peer), leaving);
            let returned =
                steps().filter(|it| it.at > arrived && matches!(it.action, Action::Returned(_)));
            let requeued = returned
                .map(|it| [it.at - arrived; 2])
                .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
            Stop { node: stay.node, arrived, left, ended: left, exit, requeued, fragments }
        };

        let failed = |it: &&Step| {
            use Setback::{CustodyRefused, CustodyTimeout, TransferFailed};
            matches!(it.action, Action::Returned(TransferFailed | CustodyRefused | CustodyTimeout))
                && !(self.replicated && next.is_some_and(|next| next.node != it.peer))
        };
        let resumed = steps().filter(failed).map(|it| it.at).max();
        let attempt = resumed
            .and_then(|resumed| first_sent(stay.arrived, None).filter(|it| it.at <= resumed));
        let arrived = resumed.filter(|_| attempt.is_some()).unwrap_or(stay.arrived);
        let to = next.map_or(reason.next_hop(), |next| Some(next.node).filter(|_| !next.unseen));
        let queued = next.is_none() && matches!(reason.state(), Some(CopyState::Queued(_)));
        let sent = to.filter(|_| !queued).and_then(|to| first_sent(arrived, Some(to)));
        let exit = match (next, to) {
            (Some(_), None) => Exit::Unseen,
            (_, Some(to)) if next.is_some() || sent.is_some() => Exit::Sent(to),
            _ => Exit::Stayed(to),
        };
        let attempt = attempt.map(|it| stop(stay.arrived, Some(it), Exit::Failed(it.peer)));
        [attempt, Some(stop(arrived, sent, exit))]
    }

    /// What of the payload the node had and sent, unless that is all of it.
    pub fn fragments(
        &self,
        stay: &Stay,
        left: PlanTime,
        to: Option<NodeIndex>,
        leaving: Extent,
    ) -> Option<Fragments> {
        if leaving.length() >= self.size && stay.extent.length() >= self.size {
            return None;
        }
        let here = |it: &&Stay| {
            it.node == stay.node && (to.is_none() || it.arrived <= left.max(stay.arrived))
        };
        let gathered = self.trail.stays().iter().filter(here);
        let earlier = |it: &&Step| {
            (it.action, it.node, Some(it.peer)) == (Action::Sent, stay.node, to)
                && (stay.arrived..left).contains(&it.at)
        };
        let bytes = |lengths: &mut dyn Iterator<Item = u64>| {
            Bytes(lengths.fold(0, u64::saturating_add).min(self.size))
        };
        Some(Fragments {
            arrived: Bytes(stay.extent.length()),
            left: Bytes(leaving.length()),
            lag: gathered.clone().map(|it| it.arrived - stay.arrived).max().unwrap_or_default(),
            gathered: bytes(&mut gathered.map(|it| it.extent.length())),
            ahead: bytes(&mut self.steps.iter().filter(earlier).map(|it| self.extent(it).length())),
        })
    }

    #[inline]
    fn extent(&self, step: &Step) -> Extent {
        if step.part == Step::WHOLE {
            Extent { start: 0, end: self.size }
        } else {
            self.extents[step.part]
        }
    }
}
