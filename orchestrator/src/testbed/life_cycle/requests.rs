//! What a run answers on its control socket.

use actix::prelude::*;
use lightlag_clock::Sharing;
use lightlag_node_agent::clock::virtual_time;
use lightlag_node_agent::{applications, environment};
use lightlag_plan::Problem;

use super::LifeCycle;
use crate::control::{Answer, Ask, Identity, Location, Phase, Request, Status};
use crate::input::find_node;
use crate::testbed::collector::AskSnapshot;
use crate::testbed::scheduler::CutLink;
use crate::testbed::supervisor::Locate;

impl Handler<Ask> for LifeCycle {
    type Result = ResponseFuture<Answer>;

    fn handle(&mut self, Ask { request, client }: Ask, _: &mut Context<Self>) -> Self::Result {
        // A request comes at any moment, perhaps as the clock is about to jump.
        let _hold = virtual_time::hold();
        let answer = match request {
            Request::Identify => Ok(at_once(Answer::Identity(self.identity()))),
            Request::Status => Ok(self.status()),
            Request::Locate { node } => self.locate(&node, client),
            Request::Link { between, cut } => self.cut(&between, cut),
        };
        answer.unwrap_or_else(|problem| at_once(problem.into()))
    }
}

impl LifeCycle {
    fn identity(&self) -> Identity {
        Identity {
            pid: std::process::id(),
            scenario: self.shared.scenario.name.clone(),
            results: self.shared.folders.results().display().to_string(),
        }
    }

    fn status(&self) -> ResponseFuture<Answer> {
        let phase = match (&self.engine, self.clock) {
            (None, _) => Phase::Stopping,
            (Some(_), None) => Phase::Starting,
            (Some(_), Some(_)) => Phase::Running,
        };
        let (run, now, scenario) = (self.identity(), self.now(), self.shared.scenario.clone());
        let snapshot = self.collector.send(AskSnapshot);
        Box::pin(async move {
            let Ok(Some(seen)) = snapshot.await else { return ended().into() };
            Answer::Status(Box::new(Status::new(run, phase, now, &scenario, &seen)))
        })
    }

    fn locate(&self, name: &str, client: Option<u32>) -> Result<ResponseFuture<Answer>, Problem> {
        let node = find_node(&self.shared.scenario, name)?;
        let folder = self.shared.folders.working(node);
        let of_node = environment::of_node(node, &self.shared.scenario.folder, &folder);
        let all = of_node.into_iter().chain(self.clock.iter().flat_map(environment::of_clock));
        let processor = virtual_time::with(|clock| {
            let index = self.shared.scenario.index_of(node.id);
            index
                .zip(client)
                .into_iter()
                .for_each(|(at, pid)| clock.watch(at, pid, Sharing::Everything));
            clock.processor()
        });
        let all = all.chain(environment::of_clock_kind(self.shared.scenario.clock));
        let all = all.chain(applications::socket_variable(node));
        let environment = all.map(|(name, value)| (name.to_owned(), value)).collect();
        let down = Problem::new(format!("node {} is down", node.name));
        let located = self.supervisors[&node.id].send(Locate);
        Ok(Box::pin(async move {
            let Ok(Some(whereabouts)) = located.await else { return down.into() };
            Answer::Location(Location {
                whereabouts,
                folder: folder.into(),
                environment,
                processor,
            })
        }))
    }

    fn cut(&self, [a, b]: &[String; 2], cut: bool) -> Result<ResponseFuture<Answer>, Problem> {
        let (a, b) = (find_node(&self.shared.scenario, a)?, find_node(&self.shared.scenario, b)?);
        if self.shared.scenario.link(a.id, b.id).is_none() {
            return Err(Problem::new(format!(
                "there is no link between {} and {}",
                a.name, b.name
            )));
        }
        let engine = self.engine.as_ref().ok_or_else(ended)?;
        self.clock.ok_or_else(|| Problem::new("the run is still starting"))?;
        let (between, at) = ([a.id, b.id], self.now());
        engine.set_cut(between, cut);
        let recorded = self.scheduler.send(CutLink { between, cut, at });
        Ok(Box::pin(async move {
            let Ok(changed) = recorded.await else { return ended().into() };
            Answer::Link { changed, at_s: at.secs_f64() }
        }))
    }
}

fn at_once(answer: Answer) -> ResponseFuture<Answer> {
    Box::pin(std::future::ready(answer))
}

fn ended() -> Problem {
    Problem::new("the run has ended")
}
