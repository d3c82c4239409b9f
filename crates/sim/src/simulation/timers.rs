//! The simulation's timers, by what each is for.

use lightlag_plan::PlanTime;

use crate::agenda::Agenda;

/// In the order in which they go off within one instant.
#[derive(Clone, Copy, Debug)]
pub(super) enum Timer {
    /// An unacknowledged or cut transfer stops.
    Departure,
    /// An actual contact opens or closes.
    Edge,
    Fault,
    /// A node's deadline.
    Wake,
    Report,
    Arrival,
    Overdue,
    Traffic,
    /// A transmitter for which more is waiting becomes free.
    Free,
    Sample,
}

pub(super) struct Timers {
    agenda: Agenda,
    /// The number of the first of each kind.
    first: Vec<usize>,
    /// What each number stands for.
    names: Vec<(Timer, usize)>,
}

impl Timers {
    pub fn new(nodes: usize, channels: usize) -> Self {
        use Timer::*;
        let (mut first, mut names) = (Vec::new(), Vec::new());
        for timer in [Departure, Edge, Fault, Wake, Report, Arrival, Overdue, Traffic, Free, Sample]
        {
            let count = match timer {
                Fault | Traffic | Sample => 1,
                Wake => nodes,
                Departure | Edge | Report | Arrival | Overdue | Free => channels,
            };
            first.push(names.len());
            names.extend((0..count).map(|index| (timer, index)));
        }
        Self { agenda: Agenda::new(names.len()), first, names }
    }

    /// `index` is that of the node or channel. A timer stays due until it is set again; `None`
    /// stops it.
    #[inline]
    pub fn set(&mut self, timer: Timer, index: usize, at: impl Into<Option<PlanTime>>) {
        self.agenda.set(self.first[timer as usize] + index, at.into().unwrap_or(PlanTime::NEVER));
    }

    #[inline]
    pub fn earliest(&self) -> (PlanTime, Timer, usize) {
        let (at, number) = self.agenda.earliest();
        let (timer, index) = self.names[number];
        (at, timer, index)
    }
}
