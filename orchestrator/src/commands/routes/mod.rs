//! `lightlag routes`.

mod listing;

use std::sync::Arc;

use lightlag_node_agent::interruption;
use lightlag_node_agent::router_process::RouterLauncher;
use lightlag_plan::{Bytes, NodeId, OrCannot, PlanTime, Problem, Span, Window, quantity};
use lightlag_routing::{ContactGraph, Context, Explanation, Framings, Idle, Request, RouterError};
use lightlag_scenario::{Node, Scenario};

use self::listing::Listing;
use crate::exit::{Exit, Failure, Outcome, print};
use crate::input::programs::announce_routers;
use crate::input::{ScenarioArgs, Severity, find_node, show_problems};

const USES: &str = "\
Examples:
  lightlag routes leo-relay --from sat --to moc
  lightlag routes leo-relay --from sat --to moc --at 70s --size 1MB --json
  lightlag routes route-tables --from A --to E --set defaults.router.table=first-ending";

/// Show the routes that a node's router has for a bundle, and why it picks one
#[derive(clap::Args)]
#[command(after_help = USES)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,

    /// The node whose router is asked, by name or number
    #[arg(long, value_name = "NODE")]
    from: String,

    /// The destination
    #[arg(long, value_name = "NODE")]
    to: String,

    /// The plan time at which the bundle is ready [default: the scenario's start]
    #[arg(long, value_name = "TIME", value_parser = quantity::time)]
    at: Option<PlanTime>,

    /// The bundle's size [default: that of the first flow between the two nodes, or else 0]
    #[arg(long, value_parser = quantity::size)]
    size: Option<Bytes>,

    /// How long the bundle lives [default: for ever]
    #[arg(long, value_name = "TIME", value_parser = quantity::span)]
    lifetime: Option<Span>,

    /// Print the routes as JSON, best first
    #[arg(long)]
    json: bool,
}

pub fn execute(args: Args) -> Outcome {
    let scenario = args.scenario.load()?;
    let (from, to) = (find_node(&scenario, &args.from)?, find_node(&scenario, &args.to)?);
    if from.id == to.id {
        let problem = Problem::new(format!("--from and --to are both `{}`", from.name));
        return Err(problem.remedy("name two different nodes").into());
    }
    if !from.stack.profile().is_builtin() {
        let cause = format!("`{}` does not run the built-in stack", from.name);
        let problem =
            Problem::new(cause).remedy("these are the routes that it would have if it did");
        show_problems(&[problem], Severity::Warning);
    }
    let now = args.at.unwrap_or(scenario.window.start);
    let size = args.size.or_else(|| usual_size(&scenario, from.id, to.id)).unwrap_or_default();
    let expires = args.lifetime.map_or(PlanTime::NEVER, |lifetime| now + lifetime);
    let request = Request { expires, ..Request::new(now, from.id, to.id, size) };
    if from.router.command().is_some() {
        announce_routers([from]);
        interruption::hold().or_cannot("watch for Ctrl-C")?;
    }
    let ask = |request| {
        explain(&scenario, from, &request).map_err(|error| match interruption::is_pending() {
            true => Failure { exit: Exit::Interrupted, problems: Vec::new() },
            false => Failure::testbed(Problem::new(error.to_string())),
        })
    };
    let has_route = |it: &Explanation| it.routes.iter().any(|route| route.objection.is_none());
    let explanation = ask(request)?;
    let is_too_large = !args.json
        && !has_route(&explanation)
        && has_route(&ask(Request { size: Bytes::ZERO, ..request })?);

    let listing = Listing { scenario: &scenario, node: from, request, explanation, is_too_large };
    if args.json { print(format_args!("{:#}\n", listing.json())) } else { print(listing) }
}

fn usual_size(scenario: &Scenario, from: NodeId, to: NodeId) -> Option<Bytes> {
    let mut firsts = scenario.flows.iter().filter_map(|flow| flow.submission(1));
    firsts.find(|first| (first.from, first.to) == (from, to)).map(|first| first.size)
}

fn explain(
    scenario: &Scenario,
    node: &Node,
    request: &Request,
) -> Result<Explanation, RouterError> {
    // A time outside the run gets as long a view of the plan as the run's own start does.
    let outside = !scenario.window.contains(request.now);
    let view = scenario.horizon - scenario.window.start;
    let horizon = if outside { scenario.horizon.max(request.now + view) } else { scenario.horizon };
    let graph = ContactGraph::new(&scenario.planned.contacts, Window::new(request.now, horizon));
    let launcher = RouterLauncher(scenario);
    let framings = scenario.links.iter().map(|link| ((link.from, link.to), link.framing()));
    let context = Context {
        seed: scenario.seed,
        framings: Some(Framings::new(framings)),
        launcher: Some(&launcher),
        ..Context::new(node.id, Arc::new(graph))
    };
    let mut router = lightlag_routing::build(&node.router, &context)?;

    let listed = |to| node.static_routes.iter().find(|route| route.to == to);
    let Some(fixed) = listed(Some(request.destination)).or_else(|| listed(None)) else {
        return router.explain(request, &Idle);
    };
    let neighbours = scenario.links_from(node.id).iter().map(|link| link.to);
    let others: Vec<_> = neighbours.filter(|&neighbour| neighbour != fixed.via).collect();
    let routes = router.explain(&Request { excluded: &others, ..*request }, &Idle)?.routes;
    let via = listing::name(scenario, fixed.via);
    Ok(Explanation {
        routes,
        rule: format!("A static route through {via} comes before the router."),
    })
}
