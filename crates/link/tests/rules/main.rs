//! Each rule of a link, on a made-up clock.

mod examples;
mod properties;

use lightlag_event::{LinkCounters, PacketDrop};
use lightlag_link::{Link, Outcome, Physics};
use lightlag_plan::timeline::Cursor;
use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Rate, Span, Window};

/// A contact in milliseconds and bits per second.
fn contact(start: i64, end: i64, rate: u64, delay: i64) -> Contact {
    let window = Window::new(PlanTime::from_millis(start), PlanTime::from_millis(end));
    let contact = Contact::new(NodeId(1), NodeId(2), window, Rate::from_bits_per_sec(rate));
    Contact { delay: Span::from_millis(delay), ..contact }
}

fn roomy() -> Physics {
    Physics::perfect(Bytes::MAX)
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Story {
    offered: PlanTime,
    size: u16,
    departs: PlanTime,
    arrives: Result<PlanTime, PacketDrop>,
}

impl Story {
    fn was_serialised(&self) -> bool {
        matches!(self.arrives, Ok(_) | Err(PacketDrop::Loss | PacketDrop::BitError))
    }
}

/// Drives a link as an engine does, waking only when the link asks to be woken.
struct Driver {
    link: Link<usize>,
    stories: Vec<Story>,
    /// Each packet's number, and when the driver came to collect it.
    received: Vec<(usize, PlanTime)>,
}

fn note(stories: &mut [Story]) -> impl FnMut(&usize, Outcome) {
    |&number, Outcome { departs, arrives }| {
        let story = &mut stories[number];
        assert_eq!(story.departs, PlanTime::NEVER, "packet {number} was settled twice");
        *story = Story { departs, arrives, ..*story };
    }
}

impl Driver {
    fn new(contacts: &[Contact], physics: Physics) -> Self {
        let link = Link::new(Cursor::new(contacts.iter().copied()), physics);
        Self { link, stories: Vec::new(), received: Vec::new() }
    }

    fn run_until(&mut self, end: PlanTime) {
        while let Some(now) = self.link.next_arrival().filter(|next| *next <= end) {
            self.link.transmit(now, note(&mut self.stories));
            while let Some((_, number)) = self.link.receive(now) {
                self.received.push((number, now));
            }
        }
    }

    fn offer(&mut self, offered: PlanTime, size: u16) {
        self.run_until(offered);
        let number = self.stories.len();
        let mut story = Story { offered, size, departs: PlanTime::NEVER, arrives: Ok(offered) };
        if let Err(reason) = self.link.offer(offered, size, || number, note(&mut self.stories)) {
            story = Story { departs: offered, arrives: Err(reason), ..story };
        }
        self.stories.push(story);
    }

    fn burst(&mut self, at_ms: i64, count: usize, size: u16) -> &mut Self {
        (0..count).for_each(|_| self.offer(PlanTime::from_millis(at_ms), size));
        self
    }

    fn cut(&mut self, at_ms: i64) -> &mut Self {
        self.run_until(PlanTime::from_millis(at_ms));
        self.link.cut(PlanTime::from_millis(at_ms), note(&mut self.stories));
        self
    }

    fn finish(&mut self) -> LinkCounters {
        self.run_until(PlanTime::NEVER);
        self.link.counters()
    }

    /// One line for each packet, in seconds.
    fn timeline(&mut self) -> String {
        self.finish();
        let line = |story: &Story| {
            let (offered, departs) = (story.offered.secs_f64(), story.departs.secs_f64());
            match story.arrives {
                Ok(at) => format!("offered {offered}, left {departs}, arrived {}\n", at.secs_f64()),
                Err(reason) => format!("offered {offered}, {reason:?} at {departs}\n"),
            }
        };
        self.stories.iter().map(line).collect()
    }
}
