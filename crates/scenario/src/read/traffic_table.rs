//! Traffic as CSV: one bundle to a row.

use lightlag_event::Priority;
use lightlag_plan::table::{Names, Row, Table, unescape};
use lightlag_plan::text::quoted;
use lightlag_plan::{NodeId, Problem, Span};

use super::node_table::NodeTable;
use super::traffic::payload;
use crate::document::unknown;
use crate::{Submission, limits, vocabulary};

const TIME: Names = &["time", "at", "start", "created"];
const FROM: Names = &["from", "source", "src"];
const TO: Names = &["to", "destination", "dst", "dest"];
const SIZE: Names = &["size", "bytes"];
const PRIORITY: Names = &["priority"];
const LIFETIME: Names = &["lifetime", "ttl"];

/// `model` fills empty cells. `room` is how many more rows all tables together may have.
pub(super) fn parse(
    text: &str,
    model: Submission,
    nodes: &NodeTable,
    room: &mut u64,
    warnings: &mut Vec<Problem>,
) -> Result<Vec<Submission>, Problem> {
    let table = Table::parse(text, &[TIME, FROM, TO])?;
    let (time, from, to) = (table.required(TIME)?, table.required(FROM)?, table.required(TO)?);
    let (size, class) = (table.optional(SIZE)?, table.optional(PRIORITY)?);
    let lifetime = table.optional(LIFETIME)?;
    let known = [TIME, FROM, TO, SIZE, PRIORITY, LIFETIME];
    for heading in table.unknown(&known) {
        let mut warning = unknown("column", heading, &known.map(|names| names[0]));
        warning.cause += " is ignored";
        warnings.push(warning.at_line(table.header_line()));
    }
    // Counting lines refuses a huge table in a fraction of the time that reading it would take.
    let filled = text.lines().skip(table.header_line()).filter(|line| !line.is_empty());
    *room = room.checked_sub(filled.take(*room as usize + 1).count() as u64).ok_or_else(|| {
        let cause =
            format!("traffic tables have more rows than the limit of {}", limits::LISTED_BUNDLES);
        Problem::new(cause).remedy("give regular traffic as a flow with `count` and `every`")
    })?;
    let submission = |row: &Row| {
        let bundle = Submission {
            at: row.time(&time)?,
            from: node(row.text(&from), nodes)?,
            to: node(row.text(&to), nodes)?,
            size: row.filled(&size).map_or(Ok(model.size), |it| payload(row.size(it)?))?,
            priority: row.filled(&class).map_or(Ok(model.priority), |it| priority(row.text(it)))?,
            lifetime: row.filled(&lifetime).map_or(Ok(model.lifetime), |it| row.span(it))?,
        };
        checked(bundle, nodes)
    };
    let located = |row: Row| submission(&row).map_err(|problem| problem.at_line(row.line));
    let mut rows = table.rows().map(|row| located(row?)).collect::<Result<Vec<_>, _>>()?;
    if rows.is_empty() {
        warnings.push(Problem::new("the table has no bundles").at_line(table.header_line()));
    }
    rows.sort_by_key(|row| row.at);
    Ok(rows)
}

fn checked(bundle: Submission, nodes: &NodeTable) -> Result<Submission, Problem> {
    if bundle.from == bundle.to {
        let name = quoted(nodes.name(bundle.from));
        return Err(Problem::new(format!("this bundle goes from {name} to itself")));
    }
    if bundle.lifetime == Span::ZERO {
        return Err(Problem::new("a lifetime must be longer than 0s"));
    }
    Ok(bundle)
}

fn node(name: &str, nodes: &NodeTable) -> Result<NodeId, Problem> {
    let name = unescape(name);
    nodes.find(name).ok_or_else(|| unknown("node", name, &nodes.names().collect::<Vec<_>>()))
}

/// A word, or the class of service as RFC 5050, 4.2 numbers it.
fn priority(text: &str) -> Result<Priority, Problem> {
    let numbered = || Priority::ALL.get(text.parse::<usize>().ok()?).copied();
    let priority = vocabulary::meaning_of(vocabulary::PRIORITIES, text).or_else(numbered);
    priority.ok_or_else(|| unknown("priority", text, &vocabulary::words(vocabulary::PRIORITIES)))
}
