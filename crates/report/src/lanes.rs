//! The nodes and contacts behind the lane diagram.

use std::cmp::Reverse;

use lightlag_plan::{Span, Window};
use lightlag_routing::ContactGraph;
use lightlag_scenario::Link;
use serde_json::{Value, json};

use crate::{LinkUse, Run, seconds};

/// Beyond these the idlest links are left out, and contacts that are close together are joined.
const LINKS: usize = 2_000;
const BARS: usize = 20_000;

pub fn nodes<L>(run: &Run<L>) -> Vec<Value> {
    let nodes = run.scenario.nodes.iter().zip(&run.nodes).map(|(node, used)| {
        let down: Vec<_> = used.down.iter().filter_map(|it| it.overlap(run.elapsed)).collect();
        let runs =
            if node.stack.profile().is_builtin() { &node.router.name } else { node.stack.name() };
        json!({"name": node.name, "runs": runs, "storage": node.storage, "down": bars(down)})
    });
    nodes.collect()
}

pub fn busiest_links<'a, L>(run: &'a Run<L>) -> Vec<(&'a Link, &'a LinkUse)> {
    let mut links: Vec<_> = run.scenario.links.iter().zip(&run.links).collect();
    links.sort_by_key(|(_, used)| Reverse(used.payload));
    links.truncate(LINKS);
    links
}

/// Busiest first.
pub fn links<L>(run: &Run<L>) -> Vec<Value> {
    let links = busiest_links(run);
    let limit = (BARS / links.len().max(1)).min(2_000);
    let links = links.iter().map(|(link, used)| {
        let contacts = |graph| ContactGraph::between(graph, link.from, link.to, run.elapsed.start);
        let windows = |graph| {
            let windows = contacts(graph).filter_map(|it| it.window.overlap(run.elapsed));
            bars(join(windows.collect(), limit, run.elapsed.length()))
        };
        let in_run = contacts(run.actual).filter(|it| it.window.start < run.scenario.window.end);
        json!({
            "from": run.scenario.index_of(link.from),
            "to": run.scenario.index_of(link.to),
            "bundles": used.bundles,
            "rate": in_run.map(|contact| contact.rate).max(),
            "planned": windows(run.planned),
            "actual": windows(run.actual),
        })
    });
    links.collect()
}

fn bars(windows: Vec<Window>) -> Vec<[f64; 2]> {
    windows.into_iter().map(|window| [window.start, window.end].map(seconds)).collect()
}

/// Closes the smallest gaps between `windows` until at most `limit` are left.
fn join(mut windows: Vec<Window>, limit: usize, length: Span) -> Vec<Window> {
    let mut gap = Span::from_nanos(length.nanos() / 100_000 + 1);
    while windows.len() > limit {
        windows.dedup_by(|next, kept| {
            let near = next.start - kept.end <= gap;
            kept.end = if near { next.end } else { kept.end };
            near
        });
        gap = gap * 2;
    }
    windows
}
