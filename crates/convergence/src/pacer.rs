//! Keeps a link busy without overflowing its queue, by following what its serialiser is doing.

use std::time::Duration;

use lightlag_plan::{Bytes, Contact, PlanTime, Rate, Span};

use crate::path::LEAD;
use crate::{Client, Path};

/// How early the next bundle is chosen. An urgent one that comes later waits its turn.
const CHOICE_LEAD: Duration = Duration::from_millis(4);

/// A packet reaches the link a little after it is sent, so the end of a contact is left unused.
const GUARD: Duration = Duration::from_millis(1);

/// On the fastest links, the most that is handed over at once.
const LARGEST_BURST: Bytes = Bytes(2 << 20);

/// The carrier's contact, with the allowances that its rate and length give.
#[derive(Clone, Copy, Debug)]
struct Carrier {
    contact: Contact,
    lead: Span,
    choice_lead: Span,
    guard: Span,
}

impl Carrier {
    fn new(contact: Contact, path: &Path) -> Self {
        let spare = (path.queue - Bytes(path.mtu.into())).0 / 2;
        let lead = path.span(LEAD).min(contact.rate.time_to_send(LARGEST_BURST.min(Bytes(spare))));
        let guard = path.span(GUARD).min(share(contact.window.length(), 1, 100));
        Self { contact, lead, choice_lead: lead.min(path.span(CHOICE_LEAD)), guard }
    }

    /// When `size` has been serialised, if that is within this contact and those that touch it.
    fn finish(&self, mut at: PlanTime, mut size: Bytes, client: &impl Client) -> Option<PlanTime> {
        let mut contact = self.contact;
        while contact.rate.bits_per_sec() > 0 {
            let (finish, end) = (at + contact.rate.time_to_send(size), contact.window.end);
            if finish + self.guard <= end {
                return Some(finish);
            }
            let next = client.carrier(end).filter(|next| next.window.contains(end))?;
            if finish <= end {
                return Some(finish);
            }
            size -= contact.rate.volume(end - at);
            (at, contact) = (end, next);
        }
        None
    }
}

fn share(span: Span, numerator: i64, denominator: i64) -> Span {
    Span::from_nanos(span.nanos() / denominator * numerator)
}

/// How a link's time has gone while there was something to send on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LinkUse {
    /// The link was serialising packets.
    pub busy: Span,
    /// The link stood idle because the layer was called too late.
    pub starved: Span,
}

#[derive(Debug)]
pub(crate) struct Pacer {
    path: Path,
    open: bool,
    carrier: Option<Carrier>,
    /// When the link will have serialised all that it has been given.
    free_at: PlanTime,
    /// When the link starts on the first packet that has been admitted and not yet sent.
    batch_start: Option<PlanTime>,
    wake: Option<PlanTime>,
    /// Whether this round, and the one before it, stopped to let the link catch up.
    holds_back: bool,
    held_back: bool,
    usage: LinkUse,
}

impl Pacer {
    pub fn new(path: Path) -> Self {
        Self {
            path,
            open: false,
            carrier: None,
            free_at: PlanTime::from_nanos(i64::MIN),
            batch_start: None,
            wake: None,
            holds_back: false,
            held_back: false,
            usage: LinkUse::default(),
        }
    }

    pub fn is_open(&self) -> bool {
        self.open
    }

    pub fn open(&mut self) {
        self.open = true;
    }

    /// The link drops its backlog.
    pub fn close(&mut self) {
        *self = Self { usage: self.usage, ..Self::new(self.path) };
    }

    /// Starts a round of sending. The call that stops the round sets the next wake-up.
    pub fn begin(&mut self) {
        self.wake = None;
        self.held_back = std::mem::take(&mut self.holds_back);
    }

    /// Asks for another round at `at`, to go on where this one stops.
    pub fn resume(&mut self, at: PlanTime) {
        (self.wake, self.holds_back) = (Some(at), true);
    }

    pub fn usage(&self) -> LinkUse {
        self.usage
    }

    pub fn wake(&self) -> Option<PlanTime> {
        self.wake
    }

    pub fn rate(&self) -> Rate {
        self.carrier.map_or(Rate::default(), |carrier| carrier.contact.rate)
    }

    /// The contact in which the link would start on a packet that is sent now, and when.
    fn next_start(&mut self, now: PlanTime, client: &impl Client) -> Option<(Carrier, PlanTime)> {
        if !self.open {
            return None;
        }
        let start = self.free_at.max(now);
        if self.carrier.is_none_or(|carrier| carrier.contact.window.end <= start) {
            self.carrier = client.carrier(start).map(|contact| Carrier::new(contact, &self.path));
        }
        let carrier = self.carrier?;
        if start < carrier.contact.window.start {
            self.wake = Some(carrier.contact.window.start);
            return None;
        }
        Some((carrier, start))
    }

    /// Whether it is time to choose the next bundle and, if so, how much of the contact from now
    /// on is not that bundle's to use.
    pub fn wants_bundle(&mut self, now: PlanTime, client: &impl Client) -> Option<Span> {
        let (carrier, start) = self.next_start(now, client)?;
        if start - now > carrier.choice_lead {
            self.resume(start - share(carrier.choice_lead, 3, 4));
            return None;
        }
        Some(start - now + carrier.guard)
    }

    /// Takes `size` bytes of IP packets if they may go now, and says when they will have left.
    pub fn admit(&mut self, now: PlanTime, size: Bytes, client: &impl Client) -> Option<PlanTime> {
        let (carrier, start) = self.next_start(now, client)?;
        if start - now > carrier.lead {
            self.resume(start - share(carrier.lead, 3, 4));
            return None;
        }
        let Some(finish) = carrier.finish(start, size, client) else {
            self.wake = Some(carrier.contact.window.end);
            return None;
        };
        self.starve(start - self.free_at);
        self.usage.busy = self.usage.busy + (finish - start);
        self.batch_start.get_or_insert(start);
        self.free_at = finish;
        Some(finish)
    }

    /// What was admitted went out at `now`. If the link had fallen idle by then, it is that late.
    pub fn sent(&mut self, now: PlanTime) {
        if let Some(start) = self.batch_start.take() {
            let late = (now - start).max(Span::ZERO);
            self.starve(late);
            self.free_at += late;
        }
    }

    fn starve(&mut self, idle: Span) {
        if self.held_back {
            self.usage.starved = self.usage.starved + idle;
        }
    }
}
