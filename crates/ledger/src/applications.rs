//! The flows of the user's own applications: one for each pair of endpoints, made as they show.
//!
//! They are added to the ledger's copy of the scenario, after its traffic, so that whatever judges
//! a bundle need not know where it came from. What the testbed could not see of one is kept here.

use std::ops::Range;
use std::sync::Arc;

use lightlag_event::{ApplicationBundle, FlowId, Label, Priority};
use lightlag_plan::{Bytes, NodeId, PlanTime, Span};
use lightlag_scenario::{Flow, Scenario, Schedule, Submission};
use rustc_hash::{FxHashMap, FxHashSet};

/// The pairs of endpoints that get a flow, beside those that an expectation names.
pub const MOST_FLOWS: usize = 1_000;
/// The bytes in an endpoint that has a flow.
pub const LONGEST_ENDPOINT: usize = 1_024;

/// Stands for the node of a destination that names none. No node has this number.
const NOWHERE: NodeId = NodeId(0);

pub struct Applications {
    /// The number of the first flow, which is how many the scenario has of its own.
    first: u32,
    flows: Vec<ApplicationFlow>,
    by_name: FxHashMap<String, FlowId>,
    /// How many of the flows no expectation names.
    unnamed: usize,
    /// The source, destination, service and size of the traffic that other stacks are handed.
    traffic: Option<FxHashSet<(NodeId, NodeId, u64, Bytes)>>,
    /// The bundles that have a flow, and those that the limits left without one.
    pub listed: u64,
    pub unlisted: u64,
}

pub struct ApplicationFlow {
    pub source: Box<str>,
    pub destination: Box<str>,
    to: NodeId,
    /// By `seq`.
    bundles: Vec<Known>,
}

/// What is known of one bundle.
#[derive(Clone, Copy, Debug)]
pub struct Known {
    pub priority: bool,
    /// When it was created, and so when it expires. If not, it counts from when it was first seen.
    pub creation: bool,
    /// Every stack can pass it on: it is for an ipn endpoint, and needs no extension.
    routable: bool,
    /// RFC 9171 allows none above 255, which also stands for no limit.
    hop_limit: u8,
    /// A built-in destination had all of it, and only an application was lacking.
    pub arrived: bool,
    /// An application was seen to take it.
    pub taken: bool,
}

impl Known {
    /// Whether the network surely still owes the delivery of a bundle that has taken `hops`.
    pub fn is_owed(self, hops: usize) -> bool {
        self.creation && self.routable && !self.arrived && hops < self.hop_limit.into()
    }
}

/// Why a bundle gets no row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unlisted {
    /// It may be the scenario's own, with a label that cannot be read on the wire.
    LikeTraffic,
    PastLimit,
}

impl Applications {
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            first: scenario.flows.len() as u32,
            flows: Vec::new(),
            by_name: FxHashMap::default(),
            unnamed: 0,
            traffic: None,
            listed: 0,
            unlisted: 0,
        }
    }

    /// Whether `flow` comes after the scenario's own.
    #[inline]
    pub fn has(&self, flow: FlowId) -> bool {
        flow.0 >= self.first
    }

    /// The numbers of the flows. The scenario's own are those below.
    pub fn numbers(&self) -> Range<u32> {
        self.first..self.first + self.flows.len() as u32
    }

    pub fn flow(&self, flow: FlowId) -> Option<&ApplicationFlow> {
        self.flows.get(flow.0.checked_sub(self.first)? as usize)
    }

    /// By [`ApplicationBundle::flow_name`].
    pub fn named(&self, name: &str) -> Option<FlowId> {
        self.by_name.get(name).copied()
    }

    /// `None` for a bundle of the scenario's.
    #[inline]
    pub fn known(&self, label: Label) -> Option<Known> {
        self.flow(label.flow)?.bundles.get(label.seq.checked_sub(1)? as usize).copied()
    }

    /// Whether the bundle's class of service is only assumed.
    #[inline]
    pub fn lacks_priority(&self, label: Label) -> bool {
        self.known(label).is_some_and(|known| !known.priority)
    }

    /// `label` must be one that [`Applications::adopt`] gave.
    pub fn known_mut(&mut self, label: Label) -> &mut Known {
        &mut self.flows[(label.flow.0 - self.first) as usize].bundles[label.seq as usize - 1]
    }

    /// Adds a bundle that showed at `seen` to its flow in `scenario`. Gives its label, and the time
    /// from which its source surely had it.
    pub fn adopt(
        &mut self,
        scenario: &mut Arc<Scenario>,
        seen: PlanTime,
        bundle: &ApplicationBundle,
    ) -> Result<(Label, PlanTime), Unlisted> {
        let is_foreign = scenario.node(bundle.node).is_some_and(|node| node.stack.is_foreign());
        if is_foreign && self.is_like_traffic(scenario, bundle) {
            return Err(Unlisted::LikeTraffic);
        }
        let id = self.flow_for(scenario, bundle).ok_or(Unlisted::PastLimit)?;
        let created = bundle.created.unwrap_or(seen).min(seen).max(scenario.window.start);
        // A stack that stamps whole seconds may have got the payload at the end of one.
        let is_coarse = is_foreign && bundle.bundle.creation_ms.is_multiple_of(1000);
        let doubt = Span::from_secs_f64(if is_coarse { scenario.time_scale } else { 0.0 });
        let handed = (created + doubt).min(seen).max(created);

        let own = &mut self.flows[(id.0 - self.first) as usize];
        own.bundles.push(Known {
            priority: bundle.priority.is_some(),
            creation: bundle.created.is_some(),
            routable: bundle.to.is_some() && !bundle.needs_extension,
            hop_limit: bundle.hop_limit.and_then(|it| it.try_into().ok()).unwrap_or(u8::MAX),
            arrived: false,
            taken: false,
        });
        let flow = &mut Arc::make_mut(scenario).flows[id.0 as usize];
        flow.critical |= bundle.critical;
        if let Schedule::Listed(all) = &mut flow.schedule {
            all.push(Submission {
                at: created,
                from: bundle.node,
                to: own.to,
                size: bundle.size,
                // The least urgent class has the least claim on any node.
                priority: bundle.priority.unwrap_or(Priority::Bulk),
                lifetime: bundle.expires - handed,
            });
        }
        self.listed += 1;
        Ok((Label { flow: id, seq: own.bundles.len() as u64 }, handed))
    }

    fn flow_for(
        &mut self,
        scenario: &mut Arc<Scenario>,
        bundle: &ApplicationBundle,
    ) -> Option<FlowId> {
        let ApplicationBundle { source, destination, .. } = bundle;
        let name = ApplicationBundle::flow_name(source, destination);
        if let Some(id) = self.named(&name) {
            return Some(id);
        }
        if !scenario.expectations.iter().any(|it| it.application_flow.as_ref() == Some(&name)) {
            if self.unnamed == MOST_FLOWS || source.len().max(destination.len()) > LONGEST_ENDPOINT
            {
                return None;
            }
            self.unnamed += 1;
        }
        let id = FlowId(self.numbers().end);
        self.flows.push(ApplicationFlow {
            source: source.clone(),
            destination: destination.clone(),
            to: bundle.to.or_else(|| node_named_in(scenario, destination)).unwrap_or(NOWHERE),
            bundles: Vec::new(),
        });
        self.by_name.insert(name.clone(), id);
        let flows = &mut Arc::make_mut(scenario).flows;
        let is_taken = flows.iter().any(|flow| flow.name == name);
        flows.push(Flow {
            name: if is_taken { format!("{name} (application)") } else { name },
            schedule: Schedule::Listed(Vec::new()),
            services: [0, 0],
            critical: false,
            custody: false,
            restrictions: Vec::new(),
        });
        Some(id)
    }

    /// A payload may be too short for its label, or encrypted on the wire.
    fn is_like_traffic(&mut self, scenario: &Scenario, bundle: &ApplicationBundle) -> bool {
        let traffic = self.traffic.get_or_insert_with(|| {
            let flows = scenario.flows[..self.first as usize].iter();
            let each = flows.flat_map(|flow| {
                flow.batches().map(|(it, ..)| (it.from, it.to, flow.services[1].into(), it.size))
            });
            each.filter(|it| scenario.node(it.0).is_some_and(|node| node.stack.is_foreign()))
                .collect()
        });
        let service = bundle.destination.rsplit('.').next().and_then(|it| it.parse().ok());
        let ends = bundle.to.zip(service);
        ends.is_some_and(|(to, service)| traffic.contains(&(bundle.node, to, service, bundle.size)))
    }
}

/// The node of `dtn://NAME/…`, if another stack runs under that name.
fn node_named_in(scenario: &Scenario, endpoint: &str) -> Option<NodeId> {
    let name = endpoint.strip_prefix("dtn://")?.split('/').next()?;
    scenario.node_named(name).filter(|node| node.stack.is_foreign()).map(|node| node.id)
}
