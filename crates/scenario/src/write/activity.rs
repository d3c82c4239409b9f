//! Traffic, faults, plan updates and expectations, as a saved scenario has them.

use lightlag_plan::quantity::{percent, seconds};
use lightlag_plan::table::cell;
use lightlag_plan::{Contact, PlanTime, Span};
use serde_json::{Value, json};

use super::{Keys, Writer, keys, shown, unless};
use crate::read::DEFAULT_SERVICES;
use crate::vocabulary::{self, word_for};
use crate::{Amount, Check, Expectation, Fault, Flow, PlanUpdate, Schedule, Submission};

impl Writer<'_> {
    pub(super) fn flow(&self, flow: &Flow) -> Keys {
        let mut entry = keys(json!({"name": flow.name}));
        entry.extend(keys(match &flow.schedule {
            Schedule::Periodic { first, every, count } => json!({
                "from": self.name(first.from),
                "to": self.name(first.to),
                "start": first.at.to_string(),
                "count": count,
                "every": shown(unless(*every, Span::ZERO)),
                "size": first.size.to_string(),
                "lifetime": first.lifetime.to_string(),
                "priority": first.priority.name(),
            }),
            Schedule::Listed(all) => json!({"text": self.bundles(all)}),
        }));
        let restrictions = flow.restrictions.iter().map(|it| {
            let types: Vec<_> = it.link_types.iter().map(|kind| self.type_name(*kind)).collect();
            json!({"node": self.name(it.node), "types": types})
        });
        entry.extend(keys(json!({
            "critical": unless(flow.critical, false),
            "custody": unless(flow.custody, false),
            "services": unless(flow.services, DEFAULT_SERVICES),
            "restrictions": restrictions.collect::<Value>(),
        })));
        entry
    }

    fn bundles(&self, all: &[Submission]) -> String {
        let row = |it: &Submission| {
            let (at, from, to) =
                (seconds(it.at.nanos()), cell(self.name(it.from)), cell(self.name(it.to)));
            format!("{at},{from},{to},{},{},{}\n", it.size.0, it.priority.name(), it.lifetime)
        };
        let header = "time,from,to,size,priority,lifetime\n".to_owned();
        std::iter::once(header).chain(all.iter().map(row)).collect()
    }

    pub(super) fn fault(&self, fault: &Fault) -> Keys {
        let (link, node, window) = match *fault {
            Fault::Link { between, window } => {
                (Some(between.map(|end| self.name(end))), None, window)
            }
            Fault::Node { node, window } => (None, Some(self.name(node)), window),
        };
        let until = shown(unless(window.end, PlanTime::NEVER));
        keys(json!({"link": link, "node": node, "from": window.start.to_string(), "until": until}))
    }

    pub(super) fn update(&self, update: &PlanUpdate) -> Keys {
        let known_by = |it: &Contact| {
            keys(
                json!({"from": self.name(it.from), "to": self.name(it.to), "start": it.window.start.to_string()}),
            )
        };
        let in_full = |it: &Contact| {
            let mut entry = known_by(it);
            entry.extend(keys(json!({
                "end": it.window.end.to_string(),
                "rate": it.rate.to_string(),
                "delay": it.delay.to_string(),
                "type": it.link_type.map(|kind| self.type_name(kind)),
                "confidence": unless(it.confidence, 1.0),
            })));
            entry
        };
        keys(json!({
            "at": update.at.to_string(),
            "node": self.name(update.node),
            "remove": update.remove.iter().map(known_by).collect::<Value>(),
            "add": update.add.iter().map(in_full).collect::<Value>(),
        }))
    }

    pub(super) fn expectation(&self, expectation: &Expectation) -> Keys {
        let amount = |amount: &Amount| match *amount {
            Amount::Count(count) => json!(count),
            Amount::Share(share) => json!(percent(share)),
        };
        let flow = expectation.flow.and_then(|id| self.0.flow(id)).map(|flow| &flow.name);
        let mut entry = keys(json!({
            "flow": flow.or(expectation.application_flow.as_ref()),
            "seq": expectation.seq.iter().map(|(first, last)| format!("{first}-{last}")).collect::<Value>(),
        }));
        entry.extend(keys(match &expectation.check {
            Check::Delivered(least) => json!({"delivered": amount(least)}),
            Check::MaxDelivered(most) => json!({"max_delivered": amount(most)}),
            Check::MaxLatency(span) => json!({"max_latency": span.to_string()}),
            Check::MinLatency(span) => json!({"min_latency": span.to_string()}),
            Check::MaxMeanLatency(span) => json!({"max_mean_latency": span.to_string()}),
            Check::Path(path) => {
                json!({"path": path.iter().map(|node| self.name(*node)).collect::<Value>()})
            }
            Check::MaxHops(hops) => json!({"max_hops": hops}),
            Check::MinHops(hops) => json!({"min_hops": hops}),
            Check::MaxDuplicates(count) => json!({"max_duplicates": count}),
            Check::Command(it) => json!({
                "command": it.name,
                "node": it.node.map(|node| self.name(node)),
                "exit": it.exit,
                "output": it.output,
            }),
            Check::MaxFindings { kind, count } => {
                json!({"max_findings": {word_for(vocabulary::FINDINGS, *kind): count}})
            }
        }));
        entry
    }
}
