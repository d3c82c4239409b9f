//! The actor that takes every event to the recorder. It has a thread to itself.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use actix::prelude::*;
use lightlag_event::Event;
use lightlag_ledger::{Progress, Snapshot};
use lightlag_node_agent::clock::virtual_time::{Following, Invitation};
use lightlag_node_agent::clock::{WallTime, host};
use lightlag_plan::OrCannot;
use tokio::sync::mpsc;

use super::after;
use super::life_cycle::End;
use crate::metrics::Exporter;
use crate::results::Recorder;

/// How many batches may queue. When that is full, senders wait, which in the end slows the nodes.
const WAITING_BATCHES: usize = 256;
const METRICS_PERIOD: Duration = Duration::from_millis(500);
/// How long after an event the ledger is asked whether all is settled, which is slow to answer.
const SETTLING: Duration = Duration::from_millis(200);

/// Sends events to the collector. Unlike its mailbox, this lets a plain thread wait for room.
#[derive(Clone)]
pub struct Events(pub mpsc::Sender<Vec<Event>>);

impl Events {
    pub fn channel() -> (Self, mpsc::Receiver<Vec<Event>>) {
        let (sender, receiver) = mpsc::channel(WAITING_BATCHES);
        (Self(sender), receiver)
    }

    /// Waits for room. Events that come after the record is closed are dropped.
    pub async fn report(&self, events: Vec<Event>) {
        if !events.is_empty() {
            let _ = self.0.send(events).await;
        }
    }
}

#[derive(Message)]
#[rtype(result = "()")]
pub struct BroughtUp(pub Duration);

#[derive(Message)]
#[rtype(result = "Option<Progress>")]
pub struct AskProgress;

#[derive(Message)]
#[rtype(result = "Option<Snapshot>")]
pub struct AskSnapshot;

/// From now on, the run is to end once the traffic has created this many bundles and all are settled.
#[derive(Message)]
#[rtype(result = "()")]
pub struct EndWhenSettled(pub u64);

/// Records what is waiting, and gives the recorder back.
#[derive(Message)]
#[rtype(result = "Option<Recorder>")]
pub struct Close;

pub struct Collector {
    /// `None` once it has been given back.
    recorder: Option<Recorder>,
    exporter: Option<Arc<Exporter>>,
    waiting: Rc<RefCell<mpsc::Receiver<Vec<Event>>>>,
    life_cycle: Recipient<End>,
    /// `None` while the run may not end early, and while a check for that is waiting.
    end_when_settled: Option<u64>,
    following: Option<Following>,
}

impl Collector {
    pub fn spawn(
        recorder: Recorder,
        exporter: Option<Arc<Exporter>>,
        waiting: mpsc::Receiver<Vec<Event>>,
        life_cycle: Recipient<End>,
    ) -> Addr<Self> {
        let invitation = Invitation::from_here();
        Self::start_in_arbiter(&Arbiter::new().handle(), move |_| Self {
            following: (invitation.accept("collector").or_cannot("follow the clock"))
                .map_err(|failure| life_cycle.do_send(End::Failed(failure)))
                .ok(),
            recorder: Some(recorder),
            exporter,
            waiting: Rc::new(RefCell::new(waiting)),
            life_cycle,
            end_when_settled: None,
        })
    }

    fn record(&mut self, events: &[Event]) {
        if let Some(Err(failure)) = self.recorder.as_mut().map(|to| to.record(events)) {
            self.life_cycle.do_send(End::Failed(failure));
        }
    }

    fn check_settled(&mut self, ctx: &mut Context<Self>) {
        let ledger = self.recorder.as_ref().map(|it| &it.ledger);
        let created = ledger.map(|it| it.progress().created - it.application_bundles());
        let Some(total) = self.end_when_settled.take_if(|it| created >= Some(*it)) else { return };
        after(ctx, WallTime::now().after(SETTLING).reached(), move |this, _| {
            match this.snapshot().map(|snapshot| snapshot.unfinished) {
                Some(0) => this.life_cycle.do_send(End::Finished),
                _ => this.end_when_settled = Some(total),
            }
        });
    }

    fn export(&mut self, ctx: &mut Context<Self>) {
        if let Some((exporter, recorder)) = self.exporter.as_ref().zip(self.recorder.as_mut()) {
            exporter.update(recorder.ledger.snapshot());
            after(ctx, host::delay(METRICS_PERIOD), Self::export);
        }
    }

    fn snapshot(&mut self) -> Option<Snapshot> {
        self.catch_up();
        self.recorder.as_mut().map(|recorder| recorder.ledger.snapshot())
    }

    /// Records every batch that was sent before this call.
    fn catch_up(&mut self) {
        let waiting = Rc::clone(&self.waiting);
        let batches = std::iter::from_fn(|| waiting.borrow_mut().try_recv().ok());
        batches.take(WAITING_BATCHES).for_each(|batch| self.record(&batch));
    }
}

impl Actor for Collector {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        let waiting = Rc::clone(&self.waiting);
        ctx.add_stream(futures_util::stream::poll_fn(move |cx| waiting.borrow_mut().poll_recv(cx)));
        self.export(ctx);
    }
}

impl StreamHandler<Vec<Event>> for Collector {
    fn handle(&mut self, events: Vec<Event>, ctx: &mut Context<Self>) {
        self.record(&events);
        self.check_settled(ctx);
    }

    fn finished(&mut self, _: &mut Context<Self>) {}
}

impl Handler<BroughtUp> for Collector {
    type Result = ();

    fn handle(&mut self, BroughtUp(took): BroughtUp, _: &mut Context<Self>) {
        self.recorder.iter_mut().for_each(|recorder| recorder.brought_up(took));
    }
}

impl Handler<AskProgress> for Collector {
    type Result = Option<Progress>;

    fn handle(&mut self, _: AskProgress, _: &mut Context<Self>) -> Self::Result {
        self.recorder.as_ref().map(|recorder| recorder.ledger.progress())
    }
}

impl Handler<AskSnapshot> for Collector {
    type Result = Option<Snapshot>;

    fn handle(&mut self, _: AskSnapshot, _: &mut Context<Self>) -> Self::Result {
        self.snapshot()
    }
}

impl Handler<EndWhenSettled> for Collector {
    type Result = ();

    fn handle(&mut self, EndWhenSettled(total): EndWhenSettled, ctx: &mut Context<Self>) {
        self.end_when_settled = Some(total);
        self.check_settled(ctx);
    }
}

impl Handler<Close> for Collector {
    type Result = Option<Recorder>;

    fn handle(&mut self, _: Close, _: &mut Context<Self>) -> Self::Result {
        self.catch_up();
        (self.exporter, self.following) = (None, None);
        self.recorder.take()
    }
}
