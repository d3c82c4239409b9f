//! Nodes, links and contacts, as a saved scenario has them.

use std::collections::HashSet;
use std::path::Path;

use lightlag_plan::format::{self, Format, PlanNode};
use lightlag_plan::quantity::percent;
use lightlag_plan::{Contact, ContactPlan};
use serde_json::{Value, json};

use super::{Keys, Writer, hoist, keys, shown, unless, wall};
use crate::vocabulary::{self, word_for};
use crate::{
    DECLARED_FLAGS, DECLARED_LIMITS, DeclaredProfile, Link, Node, Stack, WhenFull, actual,
    convergence,
};

impl Writer<'_> {
    pub(super) fn node(&self, node: &Node) -> Keys {
        let mut router = keys(json!({"name": node.router.name}));
        router.extend(node.router.options.clone());
        let routes = node
            .static_routes
            .iter()
            .map(|it| keys(json!({"to": it.to.map(|to| self.name(to)), "via": self.name(it.via)})));
        let gateways = node
            .gateways
            .iter()
            .map(|it| json!({"first": it.first, "last": it.last, "via": self.name(it.via)}));
        keys(json!({
            "stack": short(stack(&node.stack)),
            "endpoints": node.endpoints,
            "router": short(router),
            "storage": shown(node.storage),
            "when_full": unless(node.when_full, WhenFull::default()).map(|it| word_for(vocabulary::WHEN_FULL, it)),
            "persist": unless(node.persist, false),
            "static_routes": routes.collect::<Value>(),
            "gateways": gateways.collect::<Value>(),
            "custody": keys(json!({
                "refuse_until": shown(node.custody.refuse_until),
                "timeout": shown(node.custody.timeout),
            })),
        }))
    }

    /// The settings of every link, and an entry for each that has others or that no contact implies.
    pub(super) fn links(&self) -> (Keys, Vec<Keys>) {
        let Self(scenario) = self;
        let pairs = convergence::pairs(scenario);
        let settings = |link: &Link| {
            let plain = Link::plain(link.from, link.to);
            let best = pairs
                .get(&(link.from.min(link.to), link.from.max(link.to)))
                .and_then(|pair| pair.best());
            keys(json!({
                "protocol": (Some(link.protocol) != best).then(|| link.protocol.name()),
                "loss": unless(link.loss, plain.loss).map(percent),
                "ber": unless(link.bit_error_rate, plain.bit_error_rate).map(|ber| format!("{ber:e}")),
                "jitter": shown(unless(link.jitter, plain.jitter)),
                "queue": shown(link.queue),
                "mtu": unless(link.mtu, plain.mtu),
                "discovered": unless(link.discovered, plain.discovered),
            }))
        };
        let mut all: Vec<_> = scenario.links.iter().map(settings).collect();
        let shared = hoist(&mut all);
        let contacts = scenario.planned.contacts.iter().chain(&scenario.actual.contacts);
        let implied: HashSet<_> =
            contacts.flat_map(|it| [(it.from, it.to), (it.to, it.from)]).collect();
        let entry = |(link, settings): (&Link, Keys)| {
            let is_implied = implied.contains(&(link.from, link.to));
            let mut entry = keys(json!({"from": self.name(link.from), "to": self.name(link.to)}));
            entry.extend((!is_implied).then(|| ("contacts".to_owned(), json!([]))));
            (!is_implied || !settings.is_empty())
                .then(|| entry.into_iter().chain(settings).collect())
        };
        (shared, scenario.links.iter().zip(all).filter_map(entry).collect())
    }

    /// The actual contacts are left out if the plan and the faults imply them.
    pub(super) fn plan(&self) -> Option<Keys> {
        let Self(scenario) = self;
        let is_discovered =
            |it: &&Contact| scenario.link(it.from, it.to).is_some_and(|link| link.discovered);
        let discovered = scenario.actual.contacts.iter().filter(is_discovered);
        let mut told: Vec<_> =
            scenario.planned.contacts.iter().chain(discovered).copied().collect();
        actual::sort(&mut told);
        let implied = actual::derive(
            told.clone(),
            &scenario.plan_updates,
            &scenario.faults,
            scenario.window.start,
        );
        let real = Some(&scenario.actual.contacts).filter(|real| implied.as_ref() != Ok(real));
        if told.is_empty() && real.is_none() {
            return None;
        }
        let mut plan = keys(json!({"format": "csv"}));
        plan.insert("text".to_owned(), self.contacts(told).into());
        plan.extend(
            real.map(|real| ("actual_text".to_owned(), self.contacts(real.clone()).into())),
        );
        Some(plan)
    }

    fn contacts(&self, contacts: Vec<Contact>) -> String {
        let node =
            |node: &Node| PlanNode { id: node.id, name: name_in_plan(node), numbered: false };
        let nodes: Vec<_> = self.0.nodes.iter().map(node).collect();
        let plan = ContactPlan { contacts, link_types: self.0.planned.link_types.clone() };
        format::write(Format::Csv, &nodes, &plan).expect("CSV can hold any plan").text
    }
}

/// A plan's reader takes `007` and `ipn:7.0` for node 7, so such a node goes by its own number.
fn name_in_plan(node: &Node) -> String {
    let is_padded = node.name.parse().is_ok_and(|number: u64| number.to_string() != node.name);
    let is_endpoint = node.name.to_lowercase().starts_with("ipn:");
    if is_padded || is_endpoint { node.id.to_string() } else { node.name.clone() }
}

/// A name alone, where that is all there is.
fn short(mut software: Keys) -> Value {
    if software.len() == 1 { software.remove("name").into() } else { software.into() }
}

fn stack(stack: &Stack) -> Keys {
    let mut entry = keys(
        json!({"name": stack.name(), "path": stack.path().map(Path::to_string_lossy), "config": stack.config().parts()}),
    );
    entry.extend(keys(match stack {
        Stack::Dtn7(dtn7) => json!({"routing": dtn7.routing}),
        Stack::Command(it) => json!({
            "command": it.command, "ready": it.ready, "begin": it.begin, "send": it.send,
            "receive": it.receive, "contact": it.contact,
        }),
        Stack::Driver(driver) => json!({"driver": driver.command}),
        Stack::Builtin | Stack::None | Stack::Ion(_) | Stack::Other(_) => Value::Null,
    }));
    if let Some((declared, folder)) = stack.own() {
        let folder = folder.as_deref().map(Path::to_string_lossy);
        entry.extend(keys(json!({"folder": folder, "profile": profile(declared)})));
    }
    entry
}

fn profile(declared: &DeclaredProfile) -> Keys {
    let layers = declared.layers.iter().flat_map(|it| it.known()).map(|(layer, ..)| layer.name());
    let mut entry = json!({
        "title": declared.title,
        "layers": layers.collect::<Value>(),
        "reaction": declared.reaction.map(wall),
        "memory": shown(declared.memory),
    });
    for ((key, _), flag) in DECLARED_FLAGS.iter().zip(declared.flags) {
        entry[key] = flag.into();
    }
    for ((key, _), limit) in DECLARED_LIMITS.iter().zip(declared.limits) {
        entry[key] = shown(limit).into();
    }
    keys(entry)
}
