//! One settled bundle, as the accounting of its time and the findings see it.

use lightlag_event::{Discard, Label, Stop as RunEnd};
use lightlag_plan::{Bytes, PlanTime, Window};
use lightlag_scenario::Submission;
use smallvec::SmallVec;

use crate::account::{BundleTable, Exit, Itinerary, Reason, Record, Stop};
use crate::gauges::Context;
use crate::network::{NodeIndex, as_sent};
use crate::room::{Links, Load};

pub struct Case<'a> {
    pub label: Label,
    pub submission: Submission,
    pub destination: NodeIndex,
    pub record: Record,
    pub reason: Reason,
    pub stops: &'a [Stop],
    pub copies: &'a [Stop],
    /// When it was delivered, or else the last time at which it could have been. If no node can be
    /// held to delivering it, that is when it was created.
    pub until: PlanTime,
    /// The time that its transfers took on their links.
    transfers: SmallVec<[(usize, Window); 8]>,
}

impl<'a> Case<'a> {
    /// `itinerary` is overwritten with the bundle's. `None` if it is for no node of the scenario.
    pub fn new(
        links: Links,
        table: &BundleTable,
        label: Label,
        itinerary: &'a mut Itinerary,
    ) -> Option<Self> {
        let Context { network, gauges } = links.context;
        let submission = network.scenario.submission(label)?;
        let (record, destination) = (table.register[label], network.index(submission.to)?);
        let reason = table.reasons[record.reason];
        let end = if reason.is_alive() { gauges.now } else { record.ended };
        table.itineraries.read(record.itinerary, [record.created, end], itinerary);
        let handed = itinerary.stops.first()?.arrived;
        let last = itinerary.stops.last_mut()?;
        if record.deliveries > 0 && last.node != destination {
            last.exit = Exit::Unseen;
        }
        let known = network.applications.known(label);
        if known.is_some_and(|it| it.arrived) && last.node == destination {
            // The wait for its application is not the network's time.
            (last.left, last.ended) = (last.arrived, last.arrived);
        }
        let is_owed = known.is_none_or(|it| it.is_owed(itinerary.stops.len() - 1));

        // A run may finish early once its last bundle is gone, which makes that bundle no less missed.
        let closed = match gauges.stop() {
            Some(RunEnd::Finished) if !reason.is_alive() => network.scenario.window.end,
            _ => gauges.now,
        };
        let stamped =
            if matches!(reason, Reason::NotTaken { .. }) { record.created } else { handed };
        let deadline =
            if is_owed { closed.min(stamped + submission.lifetime) } else { record.created };
        Some(Self {
            until: record.delivered().unwrap_or(deadline),
            transfers: itinerary
                .stops
                .iter()
                .filter_map(|stop| transfer(links, stop, submission.size))
                .collect(),
            stops: &itinerary.stops,
            copies: &itinerary.copies,
            label,
            submission,
            destination,
            record,
            reason,
        })
    }

    pub fn load(&self, payload: Bytes) -> Load<'_> {
        Load {
            flow: self.label.flow,
            payload,
            priority: self.submission.priority,
            own: &self.transfers,
        }
    }

    pub fn whole(&self) -> Load<'_> {
        self.load(self.submission.size)
    }

    /// What left `stop`, or what it held if nothing did.
    pub fn leaving(&self, stop: &Stop) -> Load<'_> {
        self.load(stop.fragments.map_or(self.submission.size, |it| it.left))
    }

    pub fn is_last(&self, stop: &Stop) -> bool {
        self.stops.last().is_some_and(|last| last == stop)
    }

    /// Whether the node discarded the bundle at `stop` by its own choice.
    pub fn is_dropped_at(&self, stop: &Stop) -> bool {
        let chosen =
            |reason| matches!(reason, Discard::NoRoute | Discard::Duplicate | Discard::Superseded);
        let dropped = matches!(self.reason, Reason::Dropped { reason, .. } if chosen(reason));
        self.is_last(stop) && (dropped || matches!(self.reason, Reason::Unroutable { .. }))
    }
}

/// The link on which the transfer from `stop` began, and the time that it should take there.
#[inline]
pub fn transfer(links: Links, stop: &Stop, size: Bytes) -> Option<(usize, Window)> {
    let network = links.context.network;
    let link = network.link(stop.node, stop.sent_to()?)?;
    let size = as_sent(stop.fragments.map_or(size, |it| it.left), &network.scenario.links[link]);
    let sending = links.contacts(link).near(stop.left)?.rate.time_to_send(size);
    Some((link, Window::new(stop.left, stop.left + sending)))
}
