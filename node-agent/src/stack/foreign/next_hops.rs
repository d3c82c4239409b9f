//! A timetable of next hops, for a stack that has no router of its own to read the contact plan.
//!
//! A neighbour is a next hop while a contact to it is open and it is nearer to the destination: a
//! bundle that is there now arrives sooner, or as soon in fewer hops. So the best route is always
//! in the table, and no two nodes name each other at one time. Volumes are left to the stack.

use std::collections::BTreeSet;
use std::sync::Arc;

use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Rate, Span, Window};
use lightlag_routing::{BestArrival, ContactGraph};
use lightlag_scenario::{Node, Scenario};
use serde::Serialize;

use super::wall_plan;

/// The least time for which one look at the plan holds.
const STEP: Span = Span::from_millis(1);

/// In wall time, counted from the epoch.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct NextHop {
    pub to: NodeId,
    pub via: NodeId,
    pub start_s: f64,
    pub end_s: f64,
}

/// The node's own static routes, or else routes over the plan, or else over discovered links too.
pub fn timetable(scenario: &Scenario, node: &Node) -> Vec<NextHop> {
    let known = Window::new(scenario.window.start, scenario.horizon);
    let discovered = scenario.links.iter().filter(|link| link.discovered);
    let hoped = discovered
        .map(|it| Contact::new(it.from, it.to, known, Rate::from_bits_per_sec(1_000_000)));
    let hoped: Vec<_> = hoped.collect();
    let mut planned = Planner::new(scenario, &[], known);
    let mut hopeful = (!hoped.is_empty()).then(|| Planner::new(scenario, &hoped, known));
    let mut table = Vec::new();
    for to in destinations(scenario).into_iter().filter(|to| *to != node.id) {
        let mut routes = match given(node, to) {
            Some(via) => vec![(via, known)],
            None => planned.routes(scenario, node.id, to),
        };
        if let Some(hopeful) = hopeful.as_mut().filter(|_| routes.is_empty()) {
            routes = hopeful.routes(scenario, node.id, to);
        }
        table.extend(routes.into_iter().map(|(via, window)| {
            let [start_s, end_s] =
                [window.start, window.end].map(|it| wall_plan::seconds(scenario, it));
            NextHop { to, via, start_s, end_s }
        }));
    }
    table
}

/// The next hop that the node's `static_routes` give.
pub fn given(node: &Node, to: NodeId) -> Option<NodeId> {
    let route = |to| node.static_routes.iter().find(|route| route.to == to);
    route(Some(to)).or_else(|| route(None)).map(|route| route.via)
}

/// The ends of flows, unless the user's programs could send to any node.
fn destinations(scenario: &Scenario) -> BTreeSet<NodeId> {
    let has_applications = scenario.nodes.iter().any(|node| !node.endpoints.is_empty());
    if has_applications || !scenario.commands.is_empty() || scenario.flows.is_empty() {
        return scenario.nodes.iter().map(|node| node.id).collect();
    }
    let bundles = scenario.flows.iter().flat_map(|flow| flow.batches());
    bundles.flat_map(|(bundle, ..)| [bundle.from, bundle.to]).collect()
}

struct Planner {
    graph: Arc<ContactGraph>,
    search: BestArrival,
    known: Window,
}

/// A node's best route from some instant on.
struct Prospect {
    /// Its arrival and its hops.
    distance: (PlanTime, usize),
    /// When it is too late to set out on it.
    expires: PlanTime,
}

impl Planner {
    fn new(scenario: &Scenario, more: &[Contact], known: Window) -> Self {
        let forwards = |id| scenario.node(id).is_some_and(|node| node.stack.profile().forwards);
        let contacts = scenario.planned.contacts.iter().chain(more).filter(|it| forwards(it.from));
        let graph = Arc::new(ContactGraph::new(contacts, known));
        Self { search: BestArrival::new(graph.clone()), graph, known }
    }

    /// By neighbour, and then by time.
    fn routes(&mut self, scenario: &Scenario, from: NodeId, to: NodeId) -> Vec<(NodeId, Window)> {
        let (graph, known) = (self.graph.clone(), self.known);
        let links = scenario.links_from(from).iter();
        let mut routes = Vec::<(NodeId, Window)>::new();
        for contact in links.flat_map(|link| graph.between(from, link.to, known.start)) {
            let (mut now, end) =
                (contact.window.start.max(known.start), contact.window.end.min(known.end));
            while now < end {
                let Some(([own, other], onward)) = self.compare(contact, to, now) else { break };
                let until = own.expires.min(other.expires).min(onward).max(now + STEP).min(end);
                match routes.last_mut() {
                    _ if other.distance >= own.distance => {}
                    Some((via, last)) if *via == contact.to && last.end == now => last.end = until,
                    _ => routes.push((contact.to, Window::new(now, until))),
                }
                now = until;
            }
        }
        routes
    }

    /// The prospects at both ends of `contact`, and until when what crosses it can go on as it can now.
    fn compare(
        &mut self,
        contact: &Contact,
        to: NodeId,
        now: PlanTime,
    ) -> Option<([Prospect; 2], PlanTime)> {
        let ends = [self.prospect(contact.from, to, now)?, self.prospect(contact.to, to, now)?];
        Some((ends, self.prospect(contact.to, to, now + contact.delay)?.expires - contact.delay))
    }

    fn prospect(&mut self, from: NodeId, to: NodeId, now: PlanTime) -> Option<Prospect> {
        let journey = self.search.find(from, to, now, Bytes(1))?;
        let expires = journey.legs.iter().rev().try_fold(PlanTime::NEVER, |onward, leg| {
            let contact = self.graph.between(leg.from, leg.to, leg.departs).next()?;
            Some(contact.window.end.min(onward - contact.delay))
        })?;
        Some(Prospect { distance: (journey.arrival, journey.legs.len()), expires })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Node `a`'s routes to `c`, as in `b 0-10`.
    fn routes(links: &[&str], more: &str) -> String {
        let links: Vec<_> =
            links.iter().map(|link| format!("{{rate: 1Mbit/s, between: {link}}}")).collect();
        let yaml = format!(
            "{{duration: 100s, horizon: 100s, nodes: [a, b, c, d], links: [{}], traffic: {{from: a, to: c}}, {more}}}",
            links.join(", ")
        );
        let scenario = lightlag_scenario::from_yaml(&yaml).unwrap();
        let show = |it: &NextHop| {
            format!("{} {}-{}", scenario.node(it.via).unwrap().name, it.start_s, it.end_s)
        };
        timetable(&scenario, &scenario.nodes[0]).iter().map(show).collect::<Vec<_>>().join(", ")
    }

    #[test]
    fn every_neighbour_that_is_nearer_is_a_next_hop_and_a_spur_is_not() {
        let stations =
            ["[a, b], contacts: [[60, 80]]", "[a, d], contacts: [[30, 90]]", "[b, c]", "[d, c]"];
        assert_eq!(routes(&stations, ""), "b 60-80, d 30-90");
        assert_eq!(routes(&stations, "time_scale: 10"), "b 6-8, d 3-9");
        assert_eq!(routes(&stations[..3], ""), "b 60-80");
    }

    #[test]
    fn a_longer_way_is_taken_once_the_short_one_has_closed_and_while_it_leads_on() {
        let links =
            ["[a, c], contacts: [[0, 10]]", "[a, b], delay: 5s", "[b, c], contacts: [[20, 50]]"];
        assert_eq!(routes(&links, ""), "b 10-45, c 0-10");
    }

    #[test]
    fn static_routes_come_first_and_discovered_links_last() {
        let links = ["[a, b], discovered: true", "[b, c]", "[a, d], contacts: [[1, 2]]"];
        assert_eq!(routes(&links, ""), "b 0-100");
        assert_eq!(routes(&[&links[..], &["[d, c]"]].concat(), ""), "d 1-2");
        assert_eq!(routes(&links, "defaults: {static_routes: {via: d}}"), "d 0-100");
    }
}
