//! Which convergence layers two stacks have in common, and which of them suits their link.

use lightlag_plan::{NodeId, Span};
use rustc_hash::FxHashMap;

use crate::{LayerVersion, Link, Node, Protocol, Scenario};

/// Past this much wall time a handshake is sent four times over (RFC 6298, 2.1 and 5.5).
pub(crate) const TCP_ROUND_TRIP: Span = Span::from_secs(7);

/// Two neighbours, and the link between them.
pub(crate) struct Pair<'a> {
    pub ends: [&'a Node; 2],
    pub two_way: bool,
    /// The longest, in wall time.
    pub round_trip: Span,
}

/// By their ids, the lower first.
pub(crate) fn pairs(scenario: &Scenario) -> FxHashMap<(NodeId, NodeId), Pair<'_>> {
    let mut delays = FxHashMap::<_, Span>::default();
    for contact in scenario.planned.contacts.iter().chain(&scenario.actual.contacts) {
        let longest = delays.entry((contact.from, contact.to)).or_default();
        *longest = contact.delay.max(*longest);
    }
    let pair = |(a, b)| {
        let [there, back] = [(a, b), (b, a)].map(|direction| delays.get(&direction).copied());
        let round_trip = there.unwrap_or_default() + back.unwrap_or_default();
        let pair = Pair {
            ends: [scenario.node(a)?, scenario.node(b)?],
            two_way: there.is_some() == back.is_some(),
            round_trip: Span::from_secs_f64(round_trip.secs_f64() / scenario.time_scale),
        };
        Some(((a, b), pair))
    };
    let directions = scenario.links.iter().map(|link| (link.from, link.to));
    directions.filter(|(a, b)| a < b).filter_map(pair).collect()
}

impl Scenario {
    /// The version of its `protocol` that the two ends of `link` speak.
    pub fn layer(&self, link: &Link) -> Option<LayerVersion> {
        let [a, b] =
            [self.node(link.from)?, self.node(link.to)?].map(|it| it.stack.profile().layers);
        a.shared(b).version_of(link.protocol).map(|(layer, _)| layer)
    }
}

impl Pair<'_> {
    /// Whether both ends have one version of `protocol`.
    pub fn speaks(&self, protocol: Protocol) -> bool {
        let [a, b] = self.ends.map(|node| node.stack.profile().layers);
        a.shared(b).version_of(protocol).is_some()
    }

    /// A reliable layer if there is one that works here, and else any that both ends speak.
    pub fn best(&self) -> Option<Protocol> {
        use Protocol::{Ltp, Mtcp, Stcp, Tcp, Udp};
        let suits_tcp = self.two_way && self.round_trip <= TCP_ROUND_TRIP;
        let order =
            if suits_tcp { [Ltp, Tcp, Stcp, Mtcp, Udp] } else { [Ltp, Udp, Tcp, Stcp, Mtcp] };
        order.into_iter().find(|protocol| self.speaks(*protocol))
    }
}
