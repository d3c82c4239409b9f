//! What an adapter's thread has still to do.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

use lightlag_event::Label;
use lightlag_plan::NodeId;
use nix::sys::eventfd::EventFd;

use super::handover::Handover;
use crate::clock::{Clock, WallTime};

pub enum Job {
    Begin {
        clock: Clock,
        since: WallTime,
    },
    Send(Label),
    Link {
        neighbour: NodeId,
        open: bool,
        since: WallTime,
    },
    /// Lets the stack stop by itself, and then stops.
    Finish,
    Stop,
}

/// Other jobs go before sends, as news of a link is worth little once its contact is over.
pub struct Backlog {
    waiting: Mutex<Waiting>,
    handover: Mutex<Handover>,
    /// Readable when a job has been added.
    pub added: EventFd,
}

#[derive(Default)]
struct Waiting {
    urgent: VecDeque<Job>,
    sends: VecDeque<Label>,
}

impl Backlog {
    pub fn new(added: EventFd) -> Self {
        Self { waiting: Mutex::default(), handover: Mutex::default(), added }
    }

    pub fn push(&self, job: Job) {
        match job {
            Job::Send(label) => self.lock().sends.push_back(label),
            Job::Finish | Job::Stop => self.lock().urgent.push_front(job),
            _ => self.lock().urgent.push_back(job),
        }
        // The write fails only when the counter is full, and so readable already.
        let _ = self.added.write(1);
    }

    pub fn pop(&self) -> Option<Job> {
        // The read fails only when nothing was added.
        let _ = self.added.read();
        let mut waiting = self.lock();
        waiting.urgent.pop_front().or_else(|| waiting.sends.pop_front().map(Job::Send))
    }

    pub fn sends(&self) -> usize {
        self.lock().sends.len()
    }

    /// The agent closes it at the end, when the adapter may be stuck in a call.
    pub fn handover(&self) -> MutexGuard<'_, Handover> {
        self.handover.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn lock(&self) -> MutexGuard<'_, Waiting> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
