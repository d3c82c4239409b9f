//! What a node's kind of routing holds it to.

use lightlag_plan::{PlanTime, Span, Window};

use super::accusation::Inquiry;
use super::searches::Searches;
use crate::account::Exit;
use crate::network::NodeIndex;
use crate::room::{Leg, Route};

/// The neighbours to which a node is expected to send a bundle, when that would help.
pub enum Promise {
    /// Whichever the plan makes best.
    Plan,
    /// Any that has no copy.
    Anything,
    /// The one that its static route names.
    Only(NodeIndex),
    /// One on a path of fewest hops.
    FewestHops,
    /// The one that it chose in the end.
    Chosen,
    /// The destination, when it meets it.
    Direct,
}

impl Promise {
    pub fn of(inquiry: &Inquiry) -> Self {
        let (network, stop) = (inquiry.links.context.network, inquiry.stop);
        let routes = &network.node(stop.node).static_routes;
        let listed = |to| routes.iter().find(|route| route.to == to);
        let listed = listed(Some(inquiry.case.submission.to)).or_else(|| listed(None));
        let undecided = stop.exit == Exit::Stayed(None);
        match listed.and_then(|route| network.index(route.via)) {
            Some(via)
                if !network.replicates(stop.node)
                    && stop.bound_for().is_none_or(|to| to == via) =>
            {
                Self::Only(via)
            }
            _ if network.follows_plan(stop.node) => Self::Plan,
            _ if network.floods(stop.node) => Self::Anything,
            _ if network.replicates(stop.node) => Self::Direct,
            _ if undecided => Self::FewestHops,
            _ => Self::Chosen,
        }
    }

    pub fn follows_plan(&self) -> bool {
        matches!(self, Self::Plan)
    }

    /// Whether the node could be expected to take `link`.
    pub fn covers(&self, inquiry: &Inquiry, link: usize) -> bool {
        let Inquiry { case, stop, .. } = inquiry;
        let to = inquiry.links.context.network.ends(link)[1];
        let chosen = to == case.destination || Some(to) == stop.bound_for();
        // Those later in its own chain got their copy through this very stop.
        let aside = !case.stops.contains(stop);
        let mut holders = case.copies.iter().chain(case.stops.iter().filter(|_| aside));
        match self {
            Self::Only(via) => to == *via,
            Self::Chosen => chosen,
            Self::Direct => to == case.destination,
            _ => chosen || !holders.any(|it| it.node == to),
        }
    }

    /// Whether the node could be expected to take the whole of `witness`.
    pub fn admits(&self, inquiry: &Inquiry, searches: &mut Searches, witness: &Route) -> bool {
        let Self::FewestHops = self else { return true };
        let hop = |link, ready: PlanTime, _| {
            let arrives = ready + Span::from_nanos(1);
            Some(Leg { link, contact: Window::ALWAYS, ready, departs: ready, sent: ready, arrives })
        };
        let (network, ends) =
            (inquiry.links.context.network, [inquiry.stop.node, inquiry.case.destination]);
        let shortest =
            searches.search.earliest(network, ends, [PlanTime::ZERO, PlanTime::NEVER], hop);
        shortest.is_some_and(|shortest| witness.legs.len() <= shortest.legs.len())
    }
}
