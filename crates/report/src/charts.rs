//! The page's charts, each aggregated over every bundle.

use std::cmp::Reverse;

use lightlag_plan::Span;
use serde_json::{Value, json};

use crate::lanes::busiest_links;
use crate::{NodeUse, Run};

/// The side of the grid on which latency is set against its best.
const CELLS: usize = 56;

/// The steps of a cumulative distribution, and the grid on which they are found.
const STEPS: usize = 600;

/// The nodes, and the links, that get a chart.
const BUSIEST: usize = 12;

/// Places latencies on an axis, which is logarithmic if they span more than two decades.
#[derive(Clone, Copy, serde::Serialize)]
struct Axis {
    low: f64,
    high: f64,
    log: bool,
}

impl Axis {
    fn covering(spans: impl Iterator<Item = Span>) -> Option<Self> {
        let (low, high) = spans.map(|it| (it, it)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
        let [low, high] = [low, high].map(|span| span.secs_f64().max(1e-6));
        let log = high / low > 100.0;
        Some(Self {
            low: if log { low / 1.3 } else { 0.0 },
            high: high * if log { 1.3 } else { 1.05 },
            log,
        })
    }

    /// A function from a latency to its share of the axis.
    fn scale(self) -> impl Fn(Span) -> f64 {
        let warp = move |seconds: f64| if self.log { seconds.max(self.low).ln() } else { seconds };
        let (low, length) = (warp(self.low), warp(self.high) - warp(self.low));
        move |span| ((warp(span.secs_f64()) - low) / length).clamp(0.0, 0.999_999)
    }
}

/// Null if no bundle arrived or could have.
pub fn latency(pairs: &(impl Iterator<Item = [Option<Span>; 2]> + Clone)) -> Value {
    let Some(axis) = Axis::covering(pairs.clone().flatten().flatten()) else { return Value::Null };
    let scale = axis.scale();
    let mut cells = vec![0_u64; CELLS * CELLS];
    let mut steps = [vec![0_u64; STEPS], vec![0; STEPS]];
    for pair in pairs.clone() {
        let shares = pair.map(|span| span.map(&scale));
        let bin = |share: f64, bins: usize| (share * bins as f64) as usize;
        for (steps, share) in steps.iter_mut().zip(shares) {
            share.into_iter().for_each(|share| steps[bin(share, STEPS)] += 1);
        }
        if let [Some(best), Some(actual)] = shares {
            cells[bin(best, CELLS) * CELLS + bin(actual, CELLS)] += 1;
        }
    }
    let cells = cells.iter().enumerate().filter(|(_, count)| **count > 0);
    let cells: Vec<_> = cells.map(|(at, count)| json!([at / CELLS, at % CELLS, count])).collect();
    let [best, actual] = steps;
    json!({"axis": axis, "side": CELLS, "cells": cells, "best": best, "actual": actual})
}

/// Payload bytes at the nodes that held the most.
pub fn storage(nodes: &[NodeUse]) -> Vec<Value> {
    let peak = |node: &NodeUse| node.storage.means.iter().copied().max().unwrap_or(0);
    let mut nodes: Vec<_> = nodes.iter().enumerate().filter(|(_, node)| peak(node) > 0).collect();
    nodes.sort_by_cached_key(|(_, node)| Reverse(peak(node)));
    let chart = |(index, node): (usize, &NodeUse)| json!({"node": index, "series": node.storage});
    nodes.into_iter().take(BUSIEST).map(chart).collect()
}

/// Bundles' bits a second on the links that carried the most.
pub fn link_use<L>(run: &Run<L>) -> Vec<Value> {
    let links = busiest_links(run).into_iter().filter(|(_, used)| used.bundles > 0).take(BUSIEST);
    let charts = links.map(|(link, used)| {
        let [from, to] = [link.from, link.to].map(|node| run.scenario.index_of(node));
        json!({"from": from, "to": to, "series": used.throughput})
    });
    charts.collect()
}
