//! The stretches of a run in which a node is meant to be up, and what it must send in each.

use std::collections::VecDeque;

use lightlag_event::Label;
use lightlag_plan::timeline::Gaps;
use lightlag_plan::{NodeId, PlanTime, Window};
use lightlag_scenario::Fault;

pub struct Lives {
    run: Window,
    /// When the current life began, or when the next begins if the node is down.
    born: PlanTime,
    /// When the life before that ended.
    died: PlanTime,
    /// Those still to come, in order, and neither overlapping nor touching.
    outages: VecDeque<Window>,
    /// Submissions that the agent has not been given, in order of time.
    held: VecDeque<(PlanTime, Label)>,
}

impl Lives {
    /// A node that is down from the start is still started once, to check that it can be.
    pub fn new(node: NodeId, faults: &[Fault], run: Window) -> Self {
        let own = |fault: &Fault| match fault {
            Fault::Node { node: victim, window } if *victim == node => window.overlap(run),
            _ => None,
        };
        let outages = faults.iter().filter_map(own).collect::<Gaps>();
        let outages = outages.after(run.start).iter().copied().collect();
        Self { run, born: run.start, died: run.start, outages, held: VecDeque::new() }
    }

    /// The current life, or the next if the node is down.
    pub fn life(&self) -> Window {
        Window::new(self.born, self.outages.front().map_or(self.run.end, |outage| outage.start))
    }

    /// Moves on to the next life if a fault has ended this one by `now`, and returns that outage.
    pub fn begin_outage(&mut self, now: PlanTime) -> Option<Window> {
        let outage = self.outages.pop_front_if(|outage| outage.start <= now)?;
        (self.died, self.born) = (outage.start, outage.end);
        Some(outage)
    }

    /// The run has ended before the node was up again, so its outage lasts to the end.
    pub fn stay_down(&mut self) {
        self.born = self.run.end;
        self.outages.clear();
    }

    pub fn hold(&mut self, submissions: Vec<(PlanTime, Label)>) {
        self.held.extend(submissions);
    }

    /// Takes the submissions that came due, by `now`, while the node was down.
    pub fn take_missed(&mut self, now: PlanTime) -> Vec<(PlanTime, Label)> {
        let count = self.held.partition_point(|(at, _)| *at < self.born && *at <= now);
        // One that was due before the outage was missed by the testbed, so it is not counted here.
        self.held.drain(..count).filter(|(at, _)| *at >= self.died).collect()
    }

    /// Takes the submissions that fall in the current life.
    pub fn take_current(&mut self) -> Vec<Label> {
        let end = self.life().end;
        let count = self.held.partition_point(|(at, _)| *at < end);
        self.held.drain(..count).map(|(_, label)| label).collect()
    }
}

#[cfg(test)]
mod tests {
    use lightlag_event::FlowId;

    use super::*;

    const NODE: NodeId = NodeId(1);

    fn window(start: i64, end: i64) -> Window {
        Window::new(PlanTime::from_secs(start), PlanTime::from_secs(end))
    }

    fn lives(outages: &[(i64, i64)]) -> Lives {
        let fault = |&(start, end)| Fault::Node { node: NODE, window: window(start, end) };
        Lives::new(NODE, &outages.iter().map(fault).collect::<Vec<_>>(), window(10, 100))
    }

    #[test]
    fn faults_are_joined_and_clipped_to_the_run() {
        let mut lives = lives(&[(90, 200), (30, 40), (0, 15), (20, 30), (25, 28)]);
        assert_eq!(lives.life(), window(10, 10));
        let outages: Vec<_> = std::iter::from_fn(|| lives.begin_outage(PlanTime::NEVER)).collect();
        assert_eq!(outages, [window(10, 15), window(20, 40), window(90, 100)]);
    }

    #[test]
    fn each_submission_goes_to_the_life_or_the_outage_that_it_falls_in() {
        let at = |seq: u64| (PlanTime::from_secs(seq as i64), Label { flow: FlowId(0), seq });
        let mut lives = lives(&[(20, 30)]);
        lives.hold([19, 20, 29, 30].map(at).into());
        assert_eq!(lives.take_current(), [at(19).1]);
        assert_eq!(lives.begin_outage(at(19).0), None);
        assert_eq!(lives.begin_outage(at(20).0), Some(window(20, 30)));
        assert_eq!(lives.take_missed(at(25).0), [at(20)]);
        assert_eq!(lives.take_missed(at(35).0), [at(29)]);
        assert_eq!(lives.take_current(), [at(30).1]);
    }
}
