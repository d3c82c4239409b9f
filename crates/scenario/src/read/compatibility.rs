//! Whether the stacks can do what the scenario asks of them.

use lightlag_event::Label;
use lightlag_plan::Problem;
use lightlag_plan::quantity::rough_span;
use lightlag_plan::text::quoted;

use super::network::Network;
use crate::convergence::{self, Pair, TCP_ROUND_TRIP};
use crate::document::Field;
use crate::{Flow, Node, Protocol, Scenario, Submission};

/// Gives each link the protocol that was asked for, or else the best that both ends speak.
pub(super) fn choose_protocols(root: Field, network: &Network, scenario: &mut Scenario) {
    let pairs = convergence::pairs(scenario);
    let choose = |direction: &super::network::Direction| {
        let (from, to) = (direction.link.from, direction.link.to);
        let pair = &pairs[&(from.min(to), from.max(to))];
        let protocol = direction
            .protocol
            .map(|(protocol, _)| protocol)
            .or_else(|| pair.best())
            .unwrap_or_default();
        let place = direction.protocol.map(|(_, field)| field).or(direction.entry);
        if from < to {
            check_protocol(pair, protocol, place.or(root.get("plan")).unwrap_or(root));
        }
        protocol
    };
    let chosen: Vec<_> = network.directions.values().map(choose).collect();
    scenario.links.iter_mut().zip(chosen).for_each(|(link, protocol)| link.protocol = protocol);
}

fn check_protocol(pair: &Pair, protocol: Protocol, place: Field) {
    let [a, b] = pair.ends;
    let names = || format!("{} and {}", quoted(&a.name), quoted(&b.name));
    let Some(best) = pair.best() else {
        let speaks = |node: &Node| {
            let layers: Vec<_> = node.stack.profile().layers.names().collect();
            format!("{} speaks {}", node.stack.label(), layers.join(", "))
        };
        let cause = format!(
            "{} have no convergence layer in common: {}; {}",
            names(),
            speaks(a),
            speaks(b)
        );
        place.refuse::<()>(cause, "put a node between them whose stack shares a layer with each");
        return;
    };
    if !pair.speaks(protocol) {
        let speaks = |node: &Node| match node.stack.profile().layers.version_of(protocol) {
            Some((_, version)) => format!("{} speaks {version}", node.stack.label()),
            None => format!("{} has no {}", node.stack.label(), protocol.name()),
        };
        let mut reasons = vec![speaks(a), speaks(b)];
        reasons.dedup();
        let (name, reasons) = (protocol.name(), reasons.join(", and "));
        let cause = format!("{} have no `{name}` in common: {reasons}", names());
        let remedy = format!("use `protocol: {}`, or leave `protocol` out", best.name());
        place.refuse::<()>(cause, remedy);
    } else if protocol.is_stream() && !pair.two_way {
        let cause = format!("the link between {} is one-way, so tcp cannot connect", names());
        place.warn(Problem::new(cause).remedy("use ltp or udp"));
    } else if protocol.is_stream() && pair.round_trip > TCP_ROUND_TRIP {
        let round_trip = rough_span(pair.round_trip);
        let cause = format!(
            "the round trip between {} takes {round_trip} of wall time, which defeats TCP's timers: \
             it resends after 1s, and gives up connecting after about 2min",
            names()
        );
        place.warn(Problem::new(cause).remedy("use ltp, or raise `time_scale`"));
    }
}

pub(super) fn check_traffic(root: Field, scenario: &Scenario) {
    for (flow, entry) in scenario.flows.iter().zip(root.list("traffic")) {
        if let Some((key, problem)) =
            flow.batches().find_map(|(it, ..)| obstacle(flow, it, scenario))
        {
            entry.get(key).unwrap_or(entry).fail::<()>(problem);
        }
    }
}

/// Why the bundle cannot be sent, and the key to blame.
fn obstacle(
    flow: &Flow,
    bundle: &Submission,
    scenario: &Scenario,
) -> Option<(&'static str, Problem)> {
    [("from", bundle.from), ("to", bundle.to)].into_iter().find_map(|(key, id)| {
        let Node { name, stack, endpoints, .. } = scenario.node(id)?;
        let (title, stack) = (stack.title(), stack.profile());
        let limits = [stack.largest_payload, stack.largest_submission.filter(|_| key == "from")];
        let passed = limits.into_iter().flatten().min().filter(|limit| bundle.size > *limit);
        let (key, cause, remedy) = if !stack.carries_bundles() {
            let cause = format!("node {} has `stack: none`, so no bundle can go {key} it", quoted(name));
            (key, cause, "give it a stack, or send plain IP with `commands`".to_owned())
        } else if !stack.originates && key == "from" {
            let cause = format!("the stack of node {} has no `send` command", quoted(name));
            (key, cause, "give it one".to_owned())
        } else if stack.is_foreign() && bundle.size.0 < Label::MAX_LENGTH as u64 {
            let cause = format!(
                "a payload of {} has no room for the label by which it is followed through stack `{}`",
                bundle.size, stack.name
            );
            ("size", cause, format!("send at least {} bytes", Label::MAX_LENGTH))
        } else if let Some(limit) = passed {
            let verb = if key == "from" { "send" } else { "receive" };
            let cause = format!(
                "node {} runs {title}, which cannot {verb} a payload of {}",
                quoted(name), bundle.size
            );
            ("size", cause, format!("send at most {} bytes", limit.0))
        } else if key == "to" && endpoints.contains(&flow.services[1]) {
            let cause = format!(
                "the flow is for service {} of node {}, which `endpoints` keeps for your own application",
                flow.services[1], quoted(name)
            );
            ("services", cause, "give the flow other `services`, or the application another number".to_owned())
        } else {
            return None;
        };
        Some((key, Problem::new(cause).remedy(remedy)))
    })
}
