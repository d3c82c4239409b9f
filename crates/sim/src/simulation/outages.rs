//! Links and nodes going down and coming up.

use std::collections::VecDeque;

use lightlag_event::{Happening, Outage};
use lightlag_plan::PlanTime;
use lightlag_scenario::{Fault, Protocol, Scenario};

use super::Simulation;
use super::timers::Timer;

/// Ordered so that a node whose faults touch stays down.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Change {
    at: PlanTime,
    ends: bool,
    position: usize,
}

/// When each node fault starts and ends. Link faults are already out of the actual contacts.
pub(super) fn changes(scenario: &Scenario) -> VecDeque<Change> {
    let mut changes = Vec::new();
    for fault in &scenario.faults {
        if let Fault::Node { node, window } = *fault
            && let (Some(position), Some(down)) =
                (scenario.index_of(node), window.overlap(scenario.window))
        {
            changes.push(Change { at: down.start, ends: false, position });
            let end = Change { at: down.end, ends: true, position };
            changes.extend((down.end < scenario.window.end).then_some(end));
        }
    }
    changes.sort_unstable();
    changes.into()
}

impl Simulation<'_> {
    pub(super) fn pass_edge(&mut self, index: usize) {
        let (now, channel) = (self.now, &mut self.channels[index]);
        let next = channel.timeline.at(now);
        let open = next.filter(|contact| contact.window.start <= now);
        let edge = next.map(|next| next.window.next_edge(now));
        self.timers.set(Timer::Edge, index, edge.filter(|at| *at < self.scenario.window.end));
        let was_open = std::mem::replace(&mut channel.contact, open).is_some();
        let (from, to, sender) = (channel.link.from, channel.link.to, channel.sender);
        if let Some(contact) = open {
            channel.last_rate = contact.rate;
            if !was_open {
                if channel.link.protocol == Protocol::Tcp {
                    channel.busy_until = now + channel.framing.setup_time(contact.delay);
                }
                self.emit(Happening::LinkUp { from, to });
            }
            self.call_node(sender, |node, now| node.link_opened(now, to, contact.rate));
            self.send_reports(index);
            self.idle.push_back(index);
        } else if was_open {
            self.emit(Happening::LinkDown { from, to });
            self.call_node(sender, |node, now| node.link_closed(now, to));
        }
        if open.is_none() {
            self.review_repairs(index);
        }
    }

    pub(super) fn expect_fault(&mut self) {
        self.timers.set(Timer::Fault, 0, self.faults.front().map(|next| next.at));
    }

    pub(super) fn apply_fault(&mut self) {
        let Some(Change { ends, position, .. }) = self.faults.pop_front() else { return };
        self.expect_fault();
        let faults = &mut self.nodes[position].faults;
        *faults = if ends { *faults - 1 } else { *faults + 1 };
        match (ends, *faults) {
            (false, 1) => self.kill(position),
            (true, 0) => self.restart(position),
            _ => {}
        }
    }

    fn links_of(&self, position: usize) -> std::ops::Range<usize> {
        let first = self.nodes[position].first_link;
        first..first + self.scenario.links_from(self.scenario.nodes[position].id).len()
    }

    fn kill(&mut self, position: usize) {
        self.sample_node(position);
        self.nodes[position].node = None;
        self.nodes[position].incarnation += 1;
        let node = self.scenario.nodes[position].id;
        self.emit(Happening::NodeDown { node, reason: Outage::Fault });
        self.links_of(position).for_each(|index| self.forget_sessions(index));
    }

    fn restart(&mut self, position: usize) {
        let id = self.scenario.nodes[position].id;
        self.emit(Happening::NodeUp { node: id });
        if !self.scenario.nodes[position].stack.profile().is_builtin() {
            return;
        }
        match self
            .shared_plan
            .node(id, self.launcher)
            .map(|node| node.with_router(|it| (self.wrap)(id, it)))
        {
            Ok(node) => self.nodes[position].node = Some(Box::new(node)),
            Err(failure) => self.failure = Some(failure),
        }
        let disk = self.nodes[position].disk.clone();
        self.call_node(position, |node, now| {
            disk.into_iter().for_each(|(key, bundle)| node.recover(now, key, bundle));
        });
        for index in self.links_of(position) {
            if let Some(contact) = self.channels[index].contact {
                self.call_node(position, |node, now| {
                    node.link_opened(now, contact.to, contact.rate)
                });
            }
        }
    }
}
