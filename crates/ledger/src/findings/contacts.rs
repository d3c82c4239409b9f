//! How the contacts turned out, and where that differs from the plan.

use lightlag_plan::timeline::Gaps;
use lightlag_plan::{Contact, Window};
use lightlag_routing::ContactGraph;
use lightlag_scenario::{Link, Scenario};

use crate::gauges::Context;

/// For each link, in order, the time that is in a contact of `one` and in none of `other`.
pub fn only_in(scenario: &Scenario, one: &ContactGraph, other: &ContactGraph) -> Vec<Vec<Window>> {
    let difference = |link: &Link| {
        let [one, other] = [one, other].map(|graph| {
            graph.between(link.from, link.to, scenario.window.start).map(|contact| contact.window)
        });
        let other: Gaps = other.collect();
        one.flat_map(|window| other.outside(window)).collect()
    };
    scenario.links.iter().map(difference).collect()
}

/// The contacts as they turned out, after cuts by hand and nodes that died.
pub fn as_it_happened(Context { network, gauges }: Context, within: Window) -> Vec<Contact> {
    let scenario = &network.scenario;
    let mut contacts = Vec::new();
    for contact in &scenario.actual.contacts {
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
