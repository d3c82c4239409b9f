//! One link's contacts: as planned, as they turned out, and where the two differ.

use lightlag_plan::timeline::Gaps;
use lightlag_plan::{Contact, PlanTime, Window};
use lightlag_routing::ContactGraph;
use lightlag_scenario::Link;

use super::cover::Cover;
use crate::gauges::Context;

/// Which of a link's contacts a bundle may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Contacts {
    /// All that any node was told of, whether they happened or not.
    Planned,
    Actual,
    /// Those that happened, as far as every node had them in its plan.
    Foreseen,
    /// Those that happened, as far as the link's sender could be expected to use them.
    Usable,
}

pub struct LinkContacts {
    /// By [`Contacts`].
    lists: [Vec<Contact>; 4],
    pub planned: Cover,
    pub open: Cover,
    pub usable: Cover,
    /// Planned, and did not happen.
    pub failed: Cover,
    /// From each failure until the link next opened.
    pub outage: Cover,
    /// Happened, and was not planned.
    pub unplanned: Cover,
    /// Open, while the convergence layer began its session.
    pub setup: Cover,
}

/// The plan as first given, the plan with its updates, and what happened.
pub struct Graphs {
    pub within: Window,
    pub original: ContactGraph,
    pub planned: std::sync::Arc<ContactGraph>,
    pub actual: std::sync::Arc<ContactGraph>,
}

impl Graphs {
    pub fn new(context: Context) -> Self {
        let scenario = &context.network.scenario;
        let within = Window::new(scenario.window.start, scenario.horizon.max(scenario.window.end));
        let added = scenario.plan_updates.iter().flat_map(|update| &update.add);
        let planned = scenario.planned.contacts.iter();
        Self {
            within,
            original: ContactGraph::new(planned.clone(), within),
            planned: ContactGraph::new(planned.chain(added), within).into(),
            actual: ContactGraph::new(&as_it_happened(context, within), within).into(),
        }
    }
}

impl LinkContacts {
    pub fn new(graphs: &Graphs, link: &Link, follows_plan: bool) -> Self {
        let list = |graph: &ContactGraph, from, to| -> Vec<_> {
            let clipped = |it: &Contact| {
                let window = Window::new(it.window.start.max(graphs.within.start), it.window.end);
                Contact { window, ..*it }
            };
            graph.between(from, to, graphs.within.start).map(clipped).collect()
        };
        let [original, planned, actual] = [&graphs.original, &graphs.planned, &graphs.actual]
            .map(|graph| list(graph, link.from, link.to));
        let mut working = actual.clone();
        if link.protocol.is_stream() {
            let back: Cover = windows(&list(&graphs.actual, link.to, link.from)).collect();
            let both = actual.iter().flat_map(|it| {
                let windows =
                    back.overlapping(it.window).filter_map(|back| back.overlap(it.window));
                windows.map(|window| Contact { window, ..*it })
            });
            working = both.collect();
        }
        let foreseen = common(&working, &original);
        let usable = if follows_plan && !link.discovered { foreseen.clone() } else { working };

        let (open, failed): (Cover, _) = (windows(&actual).collect(), only_in(&planned, &actual));
        let reopened = |it: &Window| open.first(Window::new(it.start, PlanTime::NEVER));
        let outage = failed
            .iter()
            .map(|it| Window::new(it.start, reopened(it).map_or(PlanTime::NEVER, |it| it.start)));
        let opens =
            |it: &&Contact| open.first(it.window).is_some_and(|open| open.start == it.window.start);
        let setup = actual.iter().filter(opens).map(|it| {
            let ready = it.window.start + link.framing().setup_time(it.delay);
            Window::new(it.window.start, ready.min(it.window.end))
        });
        Self {
            planned: windows(&planned).collect(),
            usable: windows(&usable).collect(),
            outage: outage.collect(),
            setup: setup.collect(),
            unplanned: only_in(&actual, &original).into_iter().collect(),
            failed: failed.into_iter().collect(),
            open,
            lists: [planned, actual, foreseen, usable],
        }
    }

    pub fn list(&self, which: Contacts) -> &[Contact] {
        &self.lists[which as usize]
    }

    /// The actual contact that is open at `instant`, or else the next, or else the last.
    #[inline]
    pub fn near(&self, instant: PlanTime) -> Option<&Contact> {
        let actual = self.list(Contacts::Actual);
        actual.get(actual.partition_point(|it| it.window.end <= instant)).or(actual.last())
    }
}

fn windows(contacts: &[Contact]) -> impl Iterator<Item = Window> {
    contacts.iter().map(|contact| contact.window)
}

fn only_in(one: &[Contact], other: &[Contact]) -> Vec<Window> {
    let other: Gaps = windows(other).collect();
    windows(one).flat_map(|window| other.outside(window)).collect()
}

/// The parts of `actual` that lie in a contact of `planned`.
fn common(actual: &[Contact], planned: &[Contact]) -> Vec<Contact> {
    let parts = actual.iter().flat_map(|contact| {
        let later = &planned[planned.partition_point(|it| it.window.end <= contact.window.start)..];
        let shared = windows(later).map_while(|planned| planned.overlap(contact.window));
        shared.map(|window| Contact { window, ..*contact })
    });
    parts.collect()
}

/// The contacts as they turned out, after cuts by hand and nodes that died.
fn as_it_happened(Context { network, gauges }: Context, within: Window) -> Vec<Contact> {
    let mut contacts = Vec::new();
    for contact in &network.scenario.actual.contacts {
        let ends = [contact.from, contact.to];
        let cuts = gauges.cuts.iter().filter(|cut| cut.between.iter().all(|it| ends.contains(it)));
        let downs = gauges.downtimes.iter().filter(|down| ends.contains(&network.id(down.node)));
        let holes = cuts.map(|cut| cut.window).chain(downs.map(|down| down.window));
        // A run that ends during an outage says nothing of the time after it.
        let until_now = |hole: Window| Window::new(hole.start, hole.end.min(gauges.now));
        let holes: Gaps = holes.map(until_now).collect();
        let windows = contact.occurrences(within).flat_map(|it| holes.outside(it.window));
        contacts.extend(windows.map(|window| Contact { window, every: None, ..*contact }));
    }
    contacts
}
