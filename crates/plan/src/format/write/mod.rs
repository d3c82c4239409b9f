//! Writing plans. CSV loses nothing; ION and HDTN hold whole seconds, and numbers for names.

mod csv;
mod hdtn;
mod ion;

use super::mend::{Kind, Tally};
use super::{Format, PlanNode};
use crate::generate::on_grid;
use crate::{Contact, ContactPlan, PlanTime, Problem, Span};

const SECOND: i64 = 1_000_000_000;

static TIME: Kind =
    Kind::note("contact", "not on whole seconds", "shortened to the whole seconds inside");
static VANISHED: Kind = Kind::note("contact", "with no whole second inside", "left out");
static DELAY: Kind =
    Kind::note("contact", "with a delay that is not whole seconds", "rounded to the nearest");
static NAME: Kind =
    Kind::note("node", "without a number", "given a free one, which the file's opening lists");
static LINK_TYPE: Kind = Kind::note("link type", "with no place in this format", "left out");

/// A plan as the text of a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Written {
    /// The file's content.
    pub text: String,
    /// What had to be rounded or left out, once for each kind.
    pub warnings: Vec<Problem>,
}

/// Writes `plan` as CSV, ION or HDTN. Only CSV can hold contacts that repeat.
pub fn write(format: Format, nodes: &[PlanNode], plan: &ContactPlan) -> Result<Written, Problem> {
    let mut tally = Tally::default();
    let text = match format {
        Format::Csv => csv::write(nodes, plan, false),
        Format::Ion => ion::write(nodes, &whole_seconds(nodes, plan, &mut tally)?, &mut tally),
        Format::Hdtn => hdtn::write(nodes, &whole_seconds(nodes, plan, &mut tally)?, &mut tally)?,
        other => {
            let cause = format!("lightlag reads {other} plans, but does not write them");
            return Err(Problem::new(cause).remedy("write csv, ion or hdtn"));
        }
    };
    Ok(Written { text, warnings: tally.warnings() })
}

/// Writes `plan` as CSV in which one row stands for both directions, where they are alike.
pub fn write_symmetric_csv(nodes: &[PlanNode], plan: &ContactPlan) -> String {
    csv::write(nodes, plan, true)
}

/// Windows shrink, so that they come neither to overlap nor to carry more.
fn whole_seconds(
    nodes: &[PlanNode],
    plan: &ContactPlan,
    tally: &mut Tally,
) -> Result<Vec<Contact>, Problem> {
    if plan.contacts.iter().any(|contact| contact.every.is_some()) {
        return Err(Problem::new("the plan repeats without end, which only csv can say")
            .remedy("give --until, to write out the contacts up to that time"));
    }
    renamed(nodes).for_each(|_| tally.count(&NAME, None));
    plan.link_types.iter().for_each(|_| tally.count(&LINK_TYPE, None));
    let round = |contact: &Contact| {
        let Some(window) = on_grid(contact.window, Span::from_secs(1)) else {
            tally.count(&VANISHED, None);
            return None;
        };
        let delay =
            Span::from_secs(contact.delay.nanos().saturating_add(SECOND / 2).div_euclid(SECOND));
        if window != contact.window {
            tally.count(&TIME, None);
        }
        if delay != contact.delay {
            tally.count(&DELAY, None);
        }
        Some(Contact { window, delay, ..*contact })
    };
    Ok(plan.contacts.iter().filter_map(round).collect())
}

/// The nodes whose names are not their numbers.
fn renamed(nodes: &[PlanNode]) -> impl Iterator<Item = &PlanNode> {
    nodes.iter().filter(|node| node.name != node.id.to_string())
}

fn seconds(time: PlanTime) -> i64 {
    time.nanos() / SECOND
}
