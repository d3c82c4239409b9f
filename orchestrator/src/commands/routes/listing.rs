//! A router's explanation, for people and as JSON.

use std::fmt;

use lightlag_plan::grid::Grid;
use lightlag_plan::quantity::{rough_size, seconds};
use lightlag_plan::{Contact, NodeId, PlanTime};
use lightlag_routing::{Explanation, Request, Route};
use lightlag_scenario::{Node, Scenario};
use serde_json::{Value, json};

/// A route table can have thousands of entries. The JSON has them all.
const SHOWN: usize = 20;

pub struct Listing<'a> {
    pub scenario: &'a Scenario,
    pub node: &'a Node,
    pub request: Request<'a>,
    pub explanation: Explanation,
    /// Whether only its size keeps the bundle from having a route.
    pub is_too_large: bool,
}

impl Listing<'_> {
    pub fn json(&self) -> Value {
        let contact = |contact: &Contact| {
            json!({
                "start_s": contact.window.start.secs_f64(),
                "end_s": (contact.window.end < PlanTime::NEVER).then(|| contact.window.end.secs_f64()),
            })
        };
        let routes = self.explanation.routes.iter().map(|route| {
            json!({
                "path": self.path(route),
                "arrival_s": route.arrival.secs_f64(),
                "volume_bytes": route.volume,
                "contacts": route.contacts.iter().map(contact).collect::<Vec<_>>(),
                "objection": route.objection,
            })
        });
        routes.collect()
    }

    fn path(&self, route: &Route) -> Vec<&str> {
        let onward = route.contacts.iter().map(|contact| name(self.scenario, contact.to));
        std::iter::once(self.node.name.as_str()).chain(onward).collect()
    }

    fn row(&self, rank: usize, route: &Route) -> [String; 5] {
        let endless = route.contacts.iter().all(|contact| contact.window.end == PlanTime::NEVER);
        let windows: Vec<_> = route.contacts.iter().map(window).collect();
        let remark = match route.objection {
            Some(objection) => format!("  (not usable: {objection})"),
            None if rank == 1 => "  (chosen)".to_owned(),
            None => String::new(),
        };
        [
            rank.to_string(),
            self.path(route).join(">"),
            instant(route.arrival),
            if endless { "unlimited".to_owned() } else { rough_size(route.volume) },
            windows.join(", ") + &remark,
        ]
    }

    fn table(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let routes = &self.explanation.routes;
        let header = Grid::new("rlrr").rows([["", "path", "arrival", "volume", "contacts"]]);
        let rows = (1..=SHOWN).zip(routes).map(|(rank, route)| self.row(rank, route));
        write!(f, "{}", header.rows(rows))?;
        if routes.len() > SHOWN {
            writeln!(f, "and {} more, which --json lists", routes.len() - SHOWN)?;
        }
        Ok(())
    }

    /// What may still become of a bundle that no route can take whole.
    fn fallback(&self) -> Option<String> {
        let destination = self.request.destination;
        let groups = self.node.gateways.iter();
        let gateway = groups
            .filter(|group| (group.first..=group.last).contains(&destination))
            .min_by_key(|group| group.last.0 - group.first.0);
        match gateway {
            Some(gateway) => {
                Some(format!("It goes to the gateway, {}.", name(self.scenario, gateway.via)))
            }
            None => {
                self.is_too_large.then(|| "A smaller one has a route: try --size 0.".to_owned())
            }
        }
    }
}

impl fmt::Display for Listing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { scenario, node, request, explanation, .. } = self;
        let (to, now) = (name(scenario, request.destination), instant(request.now));
        let (router, from, size) = (&node.router.name, &node.name, request.size);
        writeln!(f, "{router} at {from}, with empty queues, for {size} to {to} at {now}\n")?;
        if !explanation.routes.is_empty() {
            self.table(f)?;
            writeln!(f)?;
        }
        if explanation.routes.iter().all(|route| route.objection.is_some()) {
            writeln!(f, "No route can take this bundle whole.")?;
            self.fallback().iter().try_for_each(|fallback| writeln!(f, "{fallback}"))?;
        }
        writeln!(f, "{}", explanation.rule)
    }
}

pub fn name(scenario: &Scenario, id: NodeId) -> &str {
    scenario.node(id).map_or("?", |node| &node.name)
}

fn window(contact: &Contact) -> String {
    match (contact.window.start, contact.window.end) {
        (PlanTime::ZERO, PlanTime::NEVER) => "always".to_owned(),
        (start, PlanTime::NEVER) => format!("from {}", instant(start)),
        (start, end) => format!("{}-{}", instant(start), instant(end)),
    }
}

/// To the millisecond, in a form that `--at` reads: `90.5s`, or from an hour on `12h29min27.68s`.
fn instant(at: PlanTime) -> String {
    const MINUTE: i64 = 60_000;
    let secs = |millis| format!("{}s", seconds(PlanTime::from_millis(millis).nanos()));
    let (minutes, millis) = (at.millis() / MINUTE, at.millis() % MINUTE);
    match (minutes / 60, minutes % 60, millis) {
        _ if at == PlanTime::NEVER => "never".to_owned(),
        (0, ..) => secs(at.millis()),
        (hours, 0, 0) => format!("{hours}h"),
        (hours, minutes, 0) => format!("{hours}h{minutes}min"),
        (hours, minutes, millis) => format!("{hours}h{minutes}min{}", secs(millis)),
    }
}
