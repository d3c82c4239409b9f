//! A router that is another program, asked over JSON lines.

mod message;

use std::sync::Arc;
use std::time::Duration;

use lightlag_event::RoutingEffort;
use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Span, Window};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use self::message::{Answer, Names, Neighbours};
use crate::options::span;
use crate::search::carry;
use crate::{
    Abilities, Algorithm, Booking, ContactGraph, Context, Decision, Explanation, Framings, Hop,
    OptionKind, Otherwise, PlanChange, Program, Queues, Request, Result, Route, Router,
    RouterError, RouterOption, RouterSpec,
};

pub(crate) const ALGORITHM: Algorithm = Algorithm {
    name: "command",
    help: "your own algorithm in any language, asked over JSON lines",
    abilities: Abilities { follows_plan: true, outside_program: true, ..Abilities::NONE },
    options: &[COMMAND, TIMEOUT],
    build: |spec, context| Ok(Box::new(External::start(spec, context)?)),
};

pub(crate) const COMMAND: RouterOption = RouterOption {
    name: "command",
    help: "a shell command, run in the scenario's folder",
    kind: OptionKind::Text,
};

const TIMEOUT: RouterOption =
    span("timeout", Span::from_secs(10), "the wall time that it may take over one answer");

/// A note travels in every copy of its bundle.
const MAX_NOTE: usize = 4096;

/// The soonest that a bundle is brought back. A program that asks for ever sooner cannot stop the clock.
const MIN_WAIT: Span = Span::from_millis(1);

/// How much of a bad answer an error repeats.
const QUOTED_CHARS: usize = 200;

struct External {
    node: NodeId,
    graph: Arc<ContactGraph>,
    framings: Framings,
    names: Names,
    program: Box<dyn Program>,
    /// Changes of plan wait for the next question, which can report a failure.
    changes: Vec<Value>,
    effort: RoutingEffort,
}

impl External {
    fn start(spec: &RouterSpec, context: &Context) -> Result<Self> {
        let unable = || RouterError("a router's program cannot be started from here".to_owned());
        let launcher = context.launcher.ok_or_else(unable)?;
        let timeout = Duration::from_nanos(spec.span(&TIMEOUT).nanos().unsigned_abs());
        let mut router = Self {
            node: context.node,
            graph: context.graph.clone(),
            framings: context.framings(),
            names: Names::new(launcher, context.node),
            program: launcher.launch(context.node, spec.text(&COMMAND), timeout)?,
            changes: Vec::new(),
            effort: RoutingEffort::default(),
        };
        router.inform(&router.names.start(context.node, context.seed, &context.graph))?;
        Ok(router)
    }

    fn failure(&self, what: &str) -> RouterError {
        RouterError(format!("the router of node `{}` {what}", self.names.node(self.node)))
    }

    fn ask<T: DeserializeOwned>(&mut self, question: &Value) -> Result<T> {
        let line = self.program.exchange(&format!("{question}\n"));
        let line = line.map_err(|what| self.failure(&what))?;
        // Through a map, because serde would also take a struct from an array.
        let answer = serde_json::from_str::<Map<_, _>>(&line).map(Value::Object);
        answer.and_then(serde_json::from_value).map_err(|error| {
            let quoted: String = line.trim_end().chars().take(QUOTED_CHARS).collect();
            self.failure(&format!(
                "answered {} with {quoted:?}: {error}; each answer is one JSON object on one \
                 line, and anything else belongs on standard error",
                question["type"]
            ))
        })
    }

    fn inform(&mut self, message: &Value) -> Result<()> {
        self.ask::<Value>(message).map(drop)
    }

    fn neighbour(&self, name: &str) -> Result<NodeId> {
        self.names.neighbours.get(name).copied().ok_or_else(|| {
            let known: Vec<_> = self.names.neighbours.keys().map(String::as_str).collect();
            self.failure(&format!("chose {name:?}, which is not among its neighbours {known:?}"))
        })
    }

    fn cost(&self, to: NodeId, request: &Request) -> Bytes {
        self.framings.of(self.node, to).data(request.bundle_size()).bytes
    }

    /// The next planned contact in which the bundle could leave.
    fn next_contact(&self, to: NodeId, request: &Request) -> Option<Contact> {
        let (typed, cost) = (Request { excluded: &[], ..*request }, self.cost(to, request));
        self.graph
            .between(self.node, to, request.now)
            .find(|it| typed.may_leave(to, it.link_type) && carry(it, request.now, cost).is_some())
            .copied()
    }

    fn until(&self, answer: &Answer, now: PlanTime) -> Result<Option<PlanTime>> {
        match answer.until_s.map(PlanTime::from_secs_f64) {
            Some(until) if until <= now => Err(self.failure(&format!(
                "gave an `until_s` of {}, which is not after `now_s`, {}",
                until.secs_f64(),
                now.secs_f64()
            ))),
            until => Ok(until.map(|until| until.max(now + MIN_WAIT))),
        }
    }
}

impl Router for External {
    fn route(&mut self, request: &Request, queues: &dyn Queues, out: &mut Decision) -> Result<()> {
        out.clear();
        std::mem::take(&mut self.changes).iter().try_for_each(|changes| self.inform(changes))?;
        self.effort.searches += 1;
        let answer: Answer = self.ask(&self.names.route(request, queues))?;
        let until = self.until(&answer, request.now)?;
        let names = match &answer.to {
            None => &[],
            Some(Neighbours::One(name)) => std::slice::from_ref(name),
            Some(Neighbours::Several(names)) => &names[..],
        };

        for name in names {
            let to = self.neighbour(name)?;
            let contact = self.next_contact(to, request).map_or(Window::ALWAYS, |it| it.window);
            if out.hops.iter().all(|hop| hop.to != to) {
                let booking = Booking::unrecorded(self.cost(to, request), request.priority);
                let forfeit = until.unwrap_or(contact.end);
                out.hops.push(Hop { to, contact, forfeit, fragment: None, booking });
            }
        }
        out.otherwise = match until {
            _ if answer.drop => Otherwise::Refuse,
            Some(until) => Otherwise::AskAgain(until),
            None => Otherwise::Hold,
        };
        out.note.extend(answer.note.as_ref().map_or(request.note, |note| note.as_bytes()));
        if out.note.len() > MAX_NOTE {
            return Err(self.failure(&format!("gave a `note` of more than {MAX_NOTE} bytes")));
        }
        Ok(())
    }

    fn change_plan(&mut self, _: PlanTime, change: &PlanChange) {
        Arc::make_mut(&mut self.graph).apply(change);
        self.changes.push(self.names.change(change));
    }

    fn explain(&mut self, request: &Request, queues: &dyn Queues) -> Result<Explanation> {
        let mut decision = Decision::default();
        self.route(request, queues, &mut decision)?;
        let routes = decision.hops.iter().filter_map(|hop| {
            let contact = self.next_contact(hop.to, request)?;
            Some(Route::idle(vec![contact], request.now, hop.booking.cost))
        });
        let rule = "The router's program chooses, and names only the next hop.";
        Ok(Explanation { routes: routes.collect(), rule: rule.to_owned() })
    }

    fn effort(&self) -> RoutingEffort {
        self.effort
    }
}
