//! A scenario as YAML that needs no other file.

mod activity;
mod network;

use lightlag_plan::{LinkType, NodeId, Span};
use serde_json::{Map, Value, json};

use crate::ClockKind;
use crate::document::yaml;
use crate::read::DEFAULT_SPIN_LIMIT;
use crate::{Node, Scenario};

type Keys = Map<String, Value>;

impl Scenario {
    /// YAML that holds the plan and the traffic in itself, and loads back equal to this scenario.
    pub fn to_yaml(&self) -> String {
        let writer = Writer(self);
        let mut nodes: Vec<_> = self.nodes.iter().map(|node| writer.node(node)).collect();
        let mut defaults = hoist(&mut nodes);
        let (link_defaults, links) = writer.links();
        defaults.extend(keys(json!({"link": link_defaults})));
        let entry = |(node, settings): (&Node, Keys)| {
            let id = keys(json!({"id": node.id}));
            (node.name.clone(), Value::Object(id.into_iter().chain(settings).collect()))
        };
        let tolerance = keys(json!({
            "lateness": wall(self.tolerance.lateness),
            "drops": self.tolerance.drops,
            "spin": (self.spin_limit != DEFAULT_SPIN_LIMIT).then(|| wall(self.spin_limit)),
        }));
        let commands = self.commands.iter().map(|it| {
            json!({"name": it.name, "node": writer.name(it.node), "at": it.at.to_string(), "run": it.run})
        });
        let mut document = keys(json!({
            "name": self.name,
            "start": self.window.start.to_string(),
            "duration": self.window.length().to_string(),
            "end_early": self.open_ended.then_some(true),
            "horizon": self.horizon.to_string(),
            "time_scale": self.time_scale,
            "clock": (self.clock != ClockKind::Wall).then(|| self.clock.name()),
            "seed": self.seed,
            "folder": self.folder.to_string_lossy(),
            "tolerance": tolerance,
            "defaults": defaults,
            "nodes": self.nodes.iter().zip(nodes).map(entry).collect::<Keys>(),
            "links": links,
            "faults": self.faults.iter().map(|it| writer.fault(it)).collect::<Value>(),
            "plan_updates": self.plan_updates.iter().map(|it| writer.update(it)).collect::<Value>(),
            "commands": commands.collect::<Value>(),
            "expect": self.expectations.iter().map(|it| writer.expectation(it)).collect::<Value>(),
            "traffic": self.flows.iter().map(|it| writer.flow(it)).collect::<Value>(),
        }));
        document.extend(writer.plan().map(|plan| ("plan".to_owned(), plan.into())));
        yaml::print(&document.into())
    }
}

/// A map without its empty values.
fn keys(map: Value) -> Keys {
    let Value::Object(mut keys) = map else { return Keys::new() };
    keys.retain(|_, value| match value {
        Value::Array(items) => !items.is_empty(),
        Value::Object(keys) => !keys.is_empty(),
        value => !value.is_null(),
    });
    keys
}

/// Takes out the settings that all entries share.
fn hoist(entries: &mut [Keys]) -> Keys {
    let mut shared = entries.first().cloned().unwrap_or_default();
    shared.retain(|key, value| entries.iter().all(|entry| entry.get(key) == Some(value)));
    entries.iter_mut().for_each(|entry| entry.retain(|key, _| !shared.contains_key(key)));
    shared
}

fn wall(time: std::time::Duration) -> String {
    Span::from_nanos(time.as_nanos().try_into().unwrap_or(i64::MAX)).to_string()
}

fn shown(value: Option<impl ToString>) -> Option<String> {
    value.map(|value| value.to_string())
}

fn unless<T: PartialEq>(value: T, usual: T) -> Option<T> {
    (value != usual).then_some(value)
}

struct Writer<'a>(&'a Scenario);

impl Writer<'_> {
    fn name(&self, id: NodeId) -> &str {
        self.0.node(id).map_or("", |node| &node.name)
    }

    fn type_name(&self, kind: LinkType) -> Option<&String> {
        self.0.planned.link_types.get(usize::from(kind.0))
    }
}
