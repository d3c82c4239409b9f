//! The room that the links really had left, and when a bundle could have crossed them in it.
//!
//! Room is a link's contacts less the time that it spent sending: the transfers in the events, by
//! the overhead model, and whatever more its counters show.

mod best;
mod contacts;
mod cover;
mod crossing;
mod index;
mod route;
mod withdrawals;

use std::sync::OnceLock;

use lightlag_event::{FlowId, Priority};
use lightlag_plan::{Bytes, PlanTime, Span, Window};
use rangemap::RangeSet;
use smallvec::SmallVec;

pub use best::BestRoutes;
pub use contacts::{Contacts, Graphs, LinkContacts};
pub use route::{Route, RouteSearch};

use crate::account::BundleTable;
use crate::gauges::Context;
use crate::network::NodeIndex;
use crate::usage::Traffic;
use cover::Cover;
use index::RoomIndex;
use withdrawals::Withdrawals;

type Indexes = [[OnceLock<RoomIndex>; Traffic::SETS]; 4];

/// The network's links over the whole run.
pub struct Room {
    pub graphs: Graphs,
    /// In the scenario's order.
    pub links: Vec<LinkContacts>,
    /// For each link, and in it for each kind of contact and set of traffic. Made when needed.
    indexes: Vec<OnceLock<Box<Indexes>>>,
    /// For each link, the time that witnesses have taken.
    booked: Vec<RangeSet<PlanTime>>,
    /// For each node, when a restart would have cost it its store.
    wiped: Vec<Cover>,
    /// For each node, from when to when its store may have been full.
    pub full: Vec<Option<Window>>,
    /// For each link, the longest that a bundle could still be under way after crossing it.
    pub transit: Vec<Span>,
    /// For each link.
    pub withdrawals: Vec<Withdrawals>,
    /// Whether any planned contact failed.
    pub any_failed: bool,
}

/// The room, with the run that it belongs to.
#[derive(Clone, Copy)]
pub struct Links<'a> {
    pub context: Context<'a>,
    pub room: &'a Room,
}

/// A bundle or a part of one, for which room is sought.
#[derive(Clone, Copy)]
pub struct Load<'a> {
    pub flow: FlowId,
    pub payload: Bytes,
    pub priority: Priority,
    /// Its real transfers, each with its link. Their time is room to it.
    pub own: &'a [(usize, Window)],
}

/// What is assumed of the links.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct View {
    contacts: Contacts,
    /// The traffic that takes room.
    behind: Traffic,
    /// Whether every doubt counts against the bundle. If not, every doubt counts for it.
    cautious: bool,
    booked: bool,
}

impl View {
    /// The plan, with idle links and no overhead: no router can expect more.
    pub const HOPE: Self =
        Self { contacts: Contacts::Planned, behind: Traffic::NONE, cautious: false, booked: false };

    /// These contacts with idle links, and every allowance.
    pub const fn idle(contacts: Contacts) -> Self {
        Self { contacts, cautious: true, ..Self::HOPE }
    }

    /// What was really left to `priority`, with every allowance.
    pub fn real(contacts: Contacts, priority: Priority) -> Self {
        Self { behind: Traffic::at_least(priority), ..Self::idle(contacts) }
    }

    /// The plan, behind the bundles of `priority` and none that came to overtake them.
    pub fn queued(priority: Priority) -> Self {
        Self { behind: Traffic::only(priority), ..Self::HOPE }
    }

    /// The same, less what witnesses have taken.
    pub fn unbooked(self) -> Self {
        Self { booked: true, ..self }
    }
}

/// One crossing of one link.
#[derive(Clone, Copy, Debug)]
pub struct Leg {
    pub link: usize,
    pub contact: Window,
    /// From when it waited for the link in that contact.
    pub ready: PlanTime,
    pub departs: PlanTime,
    /// When its last byte has left.
    pub sent: PlanTime,
    pub arrives: PlanTime,
}

pub type Legs = SmallVec<[Leg; 4]>;

impl Room {
    pub fn new(context: Context, table: &BundleTable) -> Self {
        let Context { network, gauges } = context;
        let graphs = Graphs::new(context);
        let links = network.scenario.links.iter().enumerate().map(|(index, link)| {
            LinkContacts::new(&graphs, link, network.follows_plan(network.ends(index)[0]))
        });
        let mut wiped = vec![Vec::new(); network.scenario.nodes.len()];
        for down in gauges.downtimes.iter().filter(|down| !network.node(down.node).persist) {
            wiped[down.node as usize].push(down.window);
        }
        let links: Vec<_> = links.collect();
        // A foreign stack does not say when it is full, so it is taken to be once it nearly is.
        let full = (0..).zip(&table.sample.storage).map(|(node, level)| {
            let unseen = network.is_foreign(node) && network.profile(node).honours_storage;
            let storage = network.node(node).storage.filter(|_| unseen);
            let since = storage.and_then(|storage| level.first_reaching(storage.0 as f64 * 0.9));
            // A full store would still have had something to send.
            let sends = |&since: &PlanTime| {
                let mut ways = network.links_from(node).iter();
                ways.any(|&(_, link)| gauges.usage[link].busy_until() > since)
            };
            let unseen = since.filter(sends).map(|since| Window::new(since, PlanTime::NEVER));
            gauges.full[node as usize].or(unseen)
        });
        Self {
            any_failed: links.iter().any(|link| link.failed.first(graphs.within).is_some()),
            withdrawals: gauges.usage.iter().map(|it| Withdrawals::new(&it.withdrawn)).collect(),
            full: full.collect(),
            transit: table.itineraries.transit.clone(),
            links,
            indexes: network.scenario.links.iter().map(|_| OnceLock::new()).collect(),
            booked: vec![RangeSet::new(); network.scenario.links.len()],
            wiped: wiped.into_iter().map(Cover::from_iter).collect(),
            graphs,
        }
    }

    /// Gives a witness its room, so that one gap convicts a node of no more than fits in it.
    pub fn book(&mut self, route: &Route) {
        for leg in route.legs.iter().filter(|leg| leg.ready < leg.sent) {
            self.booked[leg.link].insert(leg.ready..leg.sent);
        }
    }
}

impl<'a> Links<'a> {
    pub fn contacts(self, link: usize) -> &'a LinkContacts {
        &self.room.links[link]
    }

    /// The time that `link` may have spent within `window` on other things than bundles.
    #[inline]
    pub fn other_traffic(self, link: usize, window: Window) -> Span {
        let usage = &self.context.gauges.usage[link];
        let sending = match usage.other_bytes.within(window) {
            0 => None,
            bytes => {
                self.contacts(link).near(window.start).map(|it| it.rate.time_to_send(Bytes(bytes)))
            }
        };
        sending.unwrap_or_default() + usage.grain * 2
    }

    /// Whether a restart within `stay` would have cost `node` its store.
    pub fn is_wiped(self, node: NodeIndex, stay: Window) -> bool {
        self.room.wiped[node as usize].first(stay).is_some()
    }

    /// Whether the link, or its way back, lost a packet by chance around `window`.
    pub fn lost_packets(self, link: usize, window: Window) -> bool {
        let Context { network, gauges } = self.context;
        let [from, to] = network.ends(link);
        let answered = network.scenario.links[link].protocol != lightlag_scenario::Protocol::Udp;
        let links = [Some(link), network.link(to, from).filter(|_| answered)];
        links.into_iter().flatten().any(|link| gauges.usage[link].lost.within(window) > 0)
    }
}
