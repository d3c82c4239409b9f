//! Route lists that are computed whole, by a series of searches each of which suppresses one more
//! contact (Fraire et al., 2018, sections 3.1 and 3.2).

use lightlag_plan::Bytes;
use rustc_hash::{FxHashMap, FxHashSet};

use super::planner::{Entry, Planner};
use crate::graph::ContactId;
use crate::search::remaining;
use crate::{ContactGraph, Request};

/// ION 3.6's way. It suppresses each route's first contact; but if that outlasts the route, it is
/// an anchor, and stays for as long as the best route still starts with it.
pub(super) fn initial_anchor(planner: &mut Planner, request: &Request) -> Vec<Entry> {
    let mut entries = Vec::new();
    let (mut suppressed, mut under_anchor) = (FxHashSet::default(), FxHashSet::default());
    let mut anchor = None;
    loop {
        let usable = |_: &_, id, _: &_| !suppressed.contains(&id) && !under_anchor.contains(&id);
        let found = planner.search(request, usable);
        let first = found.as_ref().map(|(_, path)| path[0]);
        if let Some(spent) = anchor.take_if(|anchor| Some(*anchor) != first && first.is_some()) {
            suppressed.insert(spent);
            under_anchor.clear();
            continue;
        }
        let Some(found) = found else { return entries };
        let (first, limiting) = (found.1[0], first_to_end(&planner.load.graph, &found.1));
        if limiting == first {
            suppressed.insert(first);
        } else {
            anchor = Some(first);
            under_anchor.insert(limiting);
        }
        entries.push(planner.enter(found));
    }
}

/// Follows the passing of time: it suppresses the contact that ends first.
pub(super) fn first_ending(planner: &mut Planner, request: &Request) -> Vec<Entry> {
    let (mut entries, mut suppressed) = (Vec::new(), FxHashSet::default());
    while let Some(found) = planner.search(request, |_, id, _| !suppressed.contains(&id)) {
        suppressed.insert(first_to_end(&planner.load.graph, &found.1));
        entries.push(planner.enter(found));
    }
    entries
}

/// Follows a steady flow: it fills each route, and suppresses the contacts that this empties.
pub(super) fn first_depleted(planner: &mut Planner, request: &Request) -> Vec<Entry> {
    let (mut entries, mut left) = (Vec::new(), FxHashMap::<ContactId, Bytes>::default());
    while let Some(found) = planner.search(request, |_, id, _| left.get(&id) != Some(&Bytes::ZERO))
    {
        let whole = |id| remaining(planner.load.graph.contact(id), request.now);
        let volumes = found.1.iter().map(|&id| *left.entry(id).or_insert_with(|| whole(id)));
        let flow = volumes.min().unwrap_or_default();
        for id in &found.1 {
            *left.entry(*id).or_default() -= flow;
        }
        entries.push(planner.enter(found));
    }
    entries
}

fn first_to_end(graph: &ContactGraph, path: &[ContactId]) -> ContactId {
    path.iter().copied().min_by_key(|&id| graph.contact(id).window.end).unwrap_or_default()
}
