//! The evidence of an accusation or an excuse, in words.

use lightlag_plan::quantity::{rough_size, rough_span};
use lightlag_plan::{PlanTime, Window};

use super::Accusation;
use crate::account::{Exit, Reason, Stop};
use crate::case::Case;
use crate::circumstance::{Circumstance, Grounds};
use crate::kind::instant;
use crate::room::Links;

/// What the node did, and what it could have done.
pub fn accusation(links: Links, case: &Case, accusation: &Accusation) -> String {
    let (network, Accusation { stop, at, witness, payload, .. }) =
        (links.context.network, accusation);
    let (name, left) = (network.name(stop.node), instant(stop.left));
    let had = format!("{name} had it at {}", instant(*at));
    let did = match stop.exit {
        _ if matches!(case.reason, Reason::NotTaken { .. }) => {
            format!("it was due at {name} at {}", instant(*at))
        }
        Exit::Sent(to) | Exit::Failed(to) => {
            format!("{had} and sent it to {} at {left}", network.name(to))
        }
        _ if case.is_dropped_at(stop) => format!("{had} and dropped it"),
        _ if stop.node == case.destination => {
            format!("{had} and did not hand it to the application until {left}")
        }
        _ => format!("{had} and had not sent it by {left}"),
    };
    let Some(first) = witness.legs.first() else { return did };
    let part = if *payload < case.submission.size {
        format!(" for its {}", rough_size(*payload))
    } else {
        String::new()
    };
    format!(
        "{did}; {} had room{part} from {} to {}, and by {} it would have arrived by {}",
        network.link_name(first.link),
        instant(first.departs),
        instant(first.sent),
        network.spell(&witness.nodes(network)),
        instant(witness.arrives),
    )
}

/// What happened, where and when.
pub fn excuse(links: Links, case: &Case, Grounds { circumstance, stop }: Grounds) -> String {
    let (network, gauges) = (links.context.network, links.context.gauges);
    let Some(&Stop { node, arrived, left, ended, .. }) = case.stops.get(usize::from(stop)) else {
        return circumstance.noun(network);
    };
    let bound = case.stops[usize::from(stop)].bound_for().and_then(|to| network.link(node, to));
    let (name, place) = (network.name(node), circumstance.place(network).unwrap_or_default());
    let between = |window: Window| {
        format!(
            "from {} to {}",
            instant(window.start),
            instant(window.end.min(gauges.now.max(window.start)))
        )
    };
    let (stay, rest) = (Window::new(arrived, ended), Window::new(arrived, PlanTime::NEVER));
    let when = |window: Option<Window>| window.map(between).unwrap_or_default();
    match circumstance {
        Circumstance::Queue(link) if bound == Some(link as usize) && arrived < left => {
            format!("it waited {} in the queue of {place}", between(Window::new(arrived, left)))
        }
        Circumstance::Queue(_) => format!(
            "when {name} had it at {}, other traffic took the room on {place}",
            instant(arrived)
        ),
        Circumstance::Full(_) => format!("the store of {place} was full"),
        Circumstance::Failed(link) => {
            let contacts = links.contacts(link as usize);
            let failed = contacts
                .failed
                .first(stay)
                .or(contacts.outage.first(stay))
                .or(contacts.failed.first(rest));
            format!("{place} had an outage {}, of which no router was told", when(failed))
        }
        Circumstance::Down(_) => {
            format!("{place} was down at {}, and no router was told", instant(ended))
        }
        Circumstance::Refused(_) => format!("custody was refused on {place}"),
        Circumstance::Unable(_) => format!("the stacks cannot carry it over {place} and on"),
        Circumstance::Unanswered(_) => {
            format!("{place} had no way back, so its arrival could not be seen")
        }
        Circumstance::Unplanned(link) => {
            format!(
                "{place} had a contact {} that was not in the plan",
                when(links.contacts(link as usize).unplanned.first(rest))
            )
        }
        Circumstance::Lost(_) => {
            format!("{place} lost packets while it crossed, {}", between(Window::new(left, ended)))
        }
        Circumstance::Session(_) => format!("{place} was starting its session, {}", between(stay)),
        Circumstance::NoPlan => format!("{name} does not route by the plan"),
        Circumstance::Handover => {
            format!(
                "it waited {} to be handed to the stack of {name}",
                rough_span(arrived - case.record.created)
            )
        }
    }
}
