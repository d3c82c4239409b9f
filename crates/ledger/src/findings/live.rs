//! The findings that can be made as a transfer begins.

use lightlag_event::{Label, Priority};
use lightlag_plan::{PlanTime, Span, Window};
use lightlag_routing::ContactGraph;
use lightlag_scenario::Submission;

use crate::account::{Action, BundleTable, Observation, Step};
use crate::gauges::Context;
use crate::network::{Network, at_most};

/// A foreign stack may keep time in whole seconds, and queue in places that priority does not reach.
const FOREIGN_GRACE_WALL_S: f64 = 1.0;

#[derive(Clone, Copy, Default)]
struct Watch {
    /// The planned contact that the last transfer fell in. Most fall in the same one.
    contact: Option<Window>,
    /// The last transfer of each priority.
    last: [Option<(PlanTime, Label)>; Priority::ALL.len()],
}

pub struct LiveChecks {
    /// The plan, with the contacts that updates add to it.
    planned: ContactGraph,
    links: Vec<Watch>,
}

impl LiveChecks {
    pub fn new(network: &Network) -> Self {
        let scenario = &network.scenario;
        let added = scenario.plan_updates.iter().flat_map(|update| &update.add);
        let contacts = scenario.planned.contacts.iter().chain(added);
        Self {
            planned: ContactGraph::new(contacts, scenario.window),
            links: vec![Watch::default(); scenario.links.len()],
        }
    }

    /// Judges `sent` before it joins the bundle's history.
    pub fn watch(
        &mut self,
        context: Context,
        table: &mut BundleTable,
        (label, submission): (Label, &Submission),
        sent: &Step,
    ) {
        let Some(link) = context.network.link(sent.node, sent.peer) else { return };
        let expiry = table.handed_over(label) + submission.lifetime;
        let expired = sent.at > expiry && sent.at > expiry + grace(context, sent);
        let outside = self.is_outside_contact(context, link, sent);
        let overtaken = self.overtaken(context, table, (label, submission), link, sent);
        if !context.network.applications.lacks_priority(label) {
            self.links[link].last[submission.priority as usize] = Some((sent.at, label));
        }

        let mut note = |at, observation| {
            table.observations.note(label, &mut table.register[label], sent.node, at, observation);
        };
        if expired {
            note(sent.at, Observation::SentExpired { to: sent.peer });
        }
        if outside {
            note(sent.at, Observation::SentOutsideContact { to: sent.peer });
        }
        if let Some((at, observation)) = overtaken {
            note(at, observation);
        }
    }

    fn is_outside_contact(&mut self, context: Context, link: usize, sent: &Step) -> bool {
        let Context { network, gauges } = context;
        let known = &mut self.links[link].contact;
        if known.is_some_and(|contact| contact.contains(sent.at)) {
            return false;
        }
        let (link, slack) = (&network.scenario.links[link], gauges.slack(network));
        let open = |graph: &ContactGraph| {
            let near = graph.between(link.from, link.to, sent.at - slack).map(|it| it.window);
            near.take_while(|window| window.start <= sent.at + slack).last()
        };
        // A node that has no plan can only be asked to keep to the contacts that there are.
        let planless = link.discovered || !network.follows_plan(sent.node);
        *known = open(&self.planned).or_else(|| open(&network.actual).filter(|_| planless));
        known.is_none() && sent.at < network.scenario.window.end
    }

    /// Whether a less urgent bundle took this link while the one that now takes it was waiting.
    fn overtaken(
        &self,
        context: Context,
        table: &BundleTable,
        (label, submission): (Label, &Submission),
        link: usize,
        sent: &Step,
    ) -> Option<(PlanTime, Observation)> {
        let network = context.network;
        let lower = &self.links[link].last[..submission.priority as usize];
        let (at, by) = lower.iter().flatten().copied().max()?;
        let created = table.handed_over(label);
        if at <= created || at >= sent.at {
            return None;
        }
        let latest_here = table.steps(label).iter().rfind(|step| step.node == sent.node);
        let waiting_since = match (latest_here, network.is_foreign(sent.node)) {
            (Some(step), false) if step.action == Action::Queued && step.peer == sent.peer => {
                step.at
            }
            (Some(step), true) if step.action == Action::Received => step.at,
            (None, true) if network.id(sent.node) == submission.from => created,
            _ => return None,
        };
        let link = &network.scenario.links[link];
        let contact = network.actual.between(link.from, link.to, at).next()?;
        let sending = contact.rate.time_to_send(at_most(submission.size, link));
        let could_have_gone = waiting_since + grace(context, sent) < at
            && at + sending <= contact.window.end
            && network.permits(label.flow, contact);
        could_have_gone.then_some((at, Observation::Overtaken { to: sent.peer, by, waiting_since }))
    }
}

fn grace(Context { network, gauges }: Context, sent: &Step) -> Span {
    let foreign = Span::from_secs_f64(FOREIGN_GRACE_WALL_S * network.scenario.time_scale);
    let foreign = foreign + network.aggregation[sent.node as usize] * 2;
    gauges.slack(network) + if network.is_foreign(sent.node) { foreign } else { Span::ZERO }
}
