//! The `expect` key.

mod application_flow;

use std::collections::HashMap;

use lightlag_event::FlowId;
use lightlag_plan::text::quoted;
use lightlag_plan::{NodeId, Problem, quantity};

use super::node_table::NodeTable;
use super::optional;
use crate::document::Field;
use crate::{Amount, Check, Command, Expectation, Flow, vocabulary};

pub(super) fn read(
    root: Field,
    nodes: &NodeTable,
    flows: &[Flow],
    commands: &[Command],
) -> Vec<Expectation> {
    let ids: HashMap<_, _> =
        flows.iter().map(|flow| flow.name.as_str()).zip((0..).map(FlowId)).collect();
    let flow = |field: Field| {
        let name = field.text()?;
        let names = flows.iter().map(|flow| flow.name.as_str());
        match ids.get(name.trim()) {
            Some(id) => Some((Some(*id), None)),
            None if application_flow::is_meant(&name) => {
                Some((None, Some(field.parse(application_flow::parse)?)))
            }
            None => field.unknown("flow", &name, names),
        }
    };
    let mut expectations = Vec::new();
    for entry in root.list("expect") {
        let (flow, application_flow) = entry.read("flow", flow).unwrap_or_default();
        let seq: Vec<_> = entry.list("seq").filter_map(|it| it.parse(range)).collect();
        let is_check =
            |field: &Field| !["flow", "seq"].contains(&field.key) && !field.item.is_null();
        if !entry.entries().any(|field| is_check(&field)) && !entry.report.has_errors() {
            entry.refuse::<()>(
                "this expectation checks nothing",
                "add a key such as `delivered: 100%`",
            );
        }
        let covered = flow.map_or(flows, |it| std::slice::from_ref(&flows[it.0 as usize]));
        // Nothing says how many bundles an application sends.
        if application_flow.is_none() && (!flows.is_empty() || commands.is_empty()) {
            entry.read("delivered", |it| warn_of_excess(it, covered));
        }
        let checks = entry.entries().filter(is_check).filter_map(|it| checks(it, nodes)).flatten();
        expectations.extend(checks.map(|check| Expectation {
            flow,
            application_flow: application_flow.clone(),
            seq: seq.clone(),
            check,
        }));
        let command = super::command_check::read(entry, nodes, commands).map(Check::Command);
        expectations.extend(command.map(|check| Expectation {
            flow: None,
            application_flow: None,
            seq: Vec::new(),
            check,
        }));
    }
    expectations
}

/// `delivered: 100` is a count, where a share was most likely meant.
fn warn_of_excess(field: Field, flows: &[Flow]) -> Option<()> {
    let count: u64 = field.item.scalar()?.trim().parse().ok()?;
    let created = flows.iter().map(Flow::count).fold(0, u64::saturating_add);
    (count > created && !field.report.has_errors()).then(|| {
        let cause = format!("{count} bundles cannot arrive, as the run creates only {created}");
        field.warn(Problem::new(cause).remedy("a bare number is a count; write a share as in 90%"));
    })
}

fn checks(field: Field, nodes: &NodeTable) -> Option<Vec<Check>> {
    let check = match field.key {
        // "At least none" could not fail, and is not what anyone means by it.
        "delivered" => match amount(field)? {
            none @ (Amount::Count(0) | Amount::Share(0.0)) => Check::MaxDelivered(none),
            some => Check::Delivered(some),
        },
        "max_delivered" => Check::MaxDelivered(amount(field)?),
        "max_latency" => Check::MaxLatency(field.span()?),
        "min_latency" => Check::MinLatency(field.span()?),
        "max_mean_latency" => Check::MaxMeanLatency(field.span()?),
        "path" => Check::Path(path(field, nodes)?),
        "hops" => {
            return field.integer().map(|hops| vec![Check::MinHops(hops), Check::MaxHops(hops)]);
        }
        "max_hops" => Check::MaxHops(field.integer()?),
        "min_hops" => Check::MinHops(field.integer()?),
        "max_duplicates" => Check::MaxDuplicates(field.integer()?),
        "max_findings" => return Some(field.entries().filter_map(findings).collect()),
        _ => return None,
    };
    Some(vec![check])
}

fn findings(field: Field) -> Option<Check> {
    let kind = vocabulary::meaning_of(vocabulary::FINDINGS, field.key)?;
    let count = optional(Some(field).filter(|it| !it.item.is_null()), Field::integer)??;
    Some(Check::MaxFindings { kind, count })
}

/// A whole number counts bundles; `90%` and `0.9` are shares.
fn amount(field: Field) -> Option<Amount> {
    field.parse(|text| match text.trim().parse() {
        Ok(count) => Ok(Amount::Count(count)),
        Err(_) => quantity::share(text).map(Amount::Share).map_err(|problem| {
            problem.remedy(
                "write the least that will do, as a count such as 15 or a share such as 90%",
            )
        }),
    })
}

/// `3`, `1-5` or `1..5`.
fn range(text: &str) -> Result<(u64, u64), Problem> {
    let (first, last) =
        text.split_once("..").or(text.split_once(['-', '–'])).unwrap_or((text, text));
    let bounds = first.trim().parse().ok().zip(last.trim().parse().ok());
    bounds.filter(|(first, last)| 1 <= *first && first <= last).ok_or_else(|| {
        Problem::new(format!("{} is not a bundle's number or a range of them", quoted(text)))
            .remedy("count from 1, as in 3 or [1-5, 9]")
    })
}

fn path(field: Field, nodes: &NodeTable) -> Option<Vec<NodeId>> {
    let steps: Vec<_> = field.items().collect();
    let path: Option<Vec<_>> = match steps[..] {
        [joined] => {
            let node = |name: &str| {
                nodes.find(name).or_else(|| joined.unknown("node", name.trim(), nodes.names()))
            };
            joined.text()?.replace("->", ">").split('>').map(node).collect()
        }
        _ => steps.into_iter().map(|step| nodes.node(step)).collect(),
    };
    if path.as_ref()?.len() < 2 {
        return field.refuse("a path has at least two nodes", "write all of it, as in sat>gs>moc");
    }
    path
}
