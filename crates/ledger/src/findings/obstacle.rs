//! Why a node had no route for a bundle.

use lightlag_event::{Discard, Hold};
use lightlag_plan::{Bytes, PlanTime};

use super::searches::{Question, Searches};
use crate::account::{CopyState, Obstacle, Reason};
use crate::case::Case;
use crate::room::{Contacts, Links, View};

/// The bundle's reason, with its real cause in place of "no route" or "queued" where one shows.
pub fn with_obstacle(links: Links, case: &Case, searches: &mut Searches) -> Reason {
    let mut blocked = |state| match state {
        CopyState::Held(Hold::NoRoute) => {
            let cause = missed_session(links, case).or_else(|| obstacle(links, case, searches));
            cause.map_or(state, CopyState::Blocked)
        }
        CopyState::Unrouted
            if case.stops.last().is_some_and(|it| links.context.network.is_foreign(it.node)) =>
        {
            obstacle(links, case, searches).map_or(state, CopyState::Blocked)
        }
        CopyState::Queued(to) | CopyState::Sending(to) => {
            let link = case.stops.last().and_then(|stop| links.context.network.link(stop.node, to));
            let refusal = link.and_then(|link| links.context.gauges.sessions[link]);
            refusal.map_or(state, |refusal| CopyState::Blocked(Obstacle::NoSession(to, refusal)))
        }
        _ => state,
    };
    match case.reason {
        Reason::Stored { node, state } => Reason::Stored { node, state: blocked(state) },
        Reason::Missing { node, state } => Reason::Missing { node, state: blocked(state) },
        Reason::Expired { node, state } => Reason::Expired { node, state: blocked(state) },
        Reason::Dropped { node, reason: Discard::NoRoute } => {
            match blocked(CopyState::Held(Hold::NoRoute)) {
                CopyState::Blocked(obstacle) => Reason::Unroutable { node, obstacle },
                _ => case.reason,
            }
        }
        other => other,
    }
}

/// A bundle that waited for a session which never came about has no route once that contact is over.
fn missed_session(links: Links, case: &Case) -> Option<Obstacle> {
    let stop = case.stops.last().filter(|stop| stop.requeued.is_some())?;
    let mut neighbours = links.context.network.links_from(stop.node).iter();
    neighbours
        .find_map(|&(to, link)| Some(Obstacle::NoSession(to, links.context.gauges.sessions[link]?)))
}

/// Asks for a route under ever harder conditions. The first under which there is none is the cause.
fn obstacle(links: Links, case: &Case, searches: &mut Searches) -> Option<Obstacle> {
    let (network, stop) = (links.context.network, case.stops.last()?);
    let expiry = case.stops[0].arrived + case.submission.lifetime;
    let payload = stop.fragments.map_or(case.submission.size, |it| it.arrived);
    let contacts =
        if network.follows_plan(stop.node) { Contacts::Foreseen } else { Contacts::Actual };
    let ends = [stop.node, case.destination];
    let mut none = |view, payload, limit| {
        searches.is_too_late(
            links,
            Question { view, load: case.load(payload), ends, ready: stop.arrived },
            limit,
        )
    };
    let (idle, never) = (View::idle(contacts), PlanTime::NEVER);
    if stop.node == case.destination {
        None
    } else if none(idle, Bytes(1), expiry) {
        Some(match (none(View::HOPE, Bytes(1), expiry), none(idle, Bytes(1), never)) {
            (false, _) if links.room.any_failed => Obstacle::ContactsFailed,
            // The contacts may be too short only for the allowances.
            (false, _) if network.is_foreign(stop.node) => return None,
            (_, true) => Obstacle::NoContacts,
            (_, false) => Obstacle::TooLate,
        })
    } else if none(idle, payload, expiry) {
        let too_large = Obstacle::TooLarge { fragments: network.fragments(stop.node) };
        Some(if none(idle, payload, never) { too_large } else { Obstacle::TooLate })
    } else {
        none(View::real(contacts, case.submission.priority), payload, expiry)
            .then_some(Obstacle::NoRoom)
    }
}
