//! `lightlag plan show`.

use std::collections::BTreeSet;
use std::fmt::Display;

use lightlag_plan::format::{PlanFile, epoch_text};
use lightlag_plan::quantity::rough_size;
use lightlag_plan::{Contact, PlanTime};
use serde_json::{Value, json};

use super::files::Input;
use super::timeline;
use crate::exit::{self, Outcome};

const NAMES_SHOWN: usize = 12;

/// Summarise a plan and draw its timeline
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    view: timeline::View,
}

pub fn execute(args: &Args) -> Outcome {
    let file = args.input.read()?;
    match args.json {
        true => exit::print(format_args!("{:#}\n", as_json(&file))),
        false => exit::print(summary(&file, args.input.format.is_none()) + &args.view.draw(&file)?),
    }
}

/// The least and the greatest value over the contacts, planned or not.
fn extremes<T: Ord + Copy>(file: &PlanFile, value: impl Fn(&Contact) -> T) -> Option<(T, T)> {
    let values = || file.plan.contacts.iter().chain(&file.unplanned).map(&value);
    values().min().zip(values().max())
}

fn time_covered(file: &PlanFile) -> Option<(PlanTime, PlanTime)> {
    let end = |it: &Contact| if it.every.is_some() { PlanTime::NEVER } else { it.window.end };
    Some((extremes(file, |it| it.window.start)?.0, extremes(file, end)?.1))
}

fn direction_count(file: &PlanFile) -> usize {
    let contacts = file.plan.contacts.iter().chain(&file.unplanned);
    contacts.map(|contact| (contact.from, contact.to)).collect::<BTreeSet<_>>().len()
}

fn as_json(file: &PlanFile) -> Value {
    let (start, end) = time_covered(file).unzip();
    let rates = extremes(file, |it| it.rate.bits_per_sec());
    let delays = extremes(file, |it| it.delay);
    let warnings = file.warnings.iter().map(|it| json!({"line": it.place.line, "text": it.cause}));
    json!({
        "format": file.format,
        "nodes": file.nodes.len(),
        "contacts": file.plan.contacts.len(),
        "unplanned": file.unplanned.len(),
        "written": file.written,
        "left_out": file.left_out,
        "directions": direction_count(file),
        "start_s": start.map(PlanTime::secs_f64),
        "end_s": end.filter(|end| *end != PlanTime::NEVER).map(PlanTime::secs_f64),
        "epoch": file.epoch.map(epoch_text),
        "rate_bps": rates.map(|(min, max)| json!({"min": min, "max": max})),
        "delay_s": delays.map(|(min, max)| json!({"min": min.secs_f64(), "max": max.secs_f64()})),
        "reads_alike": file.reads_alike,
        "node_names": file.nodes.iter().map(|node| &node.name).collect::<Vec<_>>(),
        "warnings": warnings.collect::<Vec<_>>(),
    })
}

fn summary(file: &PlanFile, is_detected: bool) -> String {
    let format = match (is_detected, file.reads_alike) {
        (true, Some(other)) => format!("{} (detected; it reads the same as {other})", file.format),
        (true, None) => format!("{} (detected)", file.format),
        (false, _) => file.format.to_string(),
    };
    let names: Vec<_> = file.nodes.iter().take(NAMES_SHOWN).map(|node| &*node.name).collect();
    let more = if file.nodes.len() > NAMES_SHOWN { ", ..." } else { "" };
    let time = time_covered(file);
    let is_finite = time.is_some_and(|(_, end)| end != PlanTime::NEVER);
    let volume =
        || rough_size(file.plan.contacts.iter().chain(&file.unplanned).map(Contact::volume).sum());
    let periods: BTreeSet<_> = file.plan.contacts.iter().filter_map(|it| it.every).collect();
    let lines = [
        ("format", Some(format)),
        ("nodes", Some(format!("{} ({}{more})", file.nodes.len(), names.join(", ")))),
        ("contacts", Some(contact_counts(file))),
        (
            "time",
            time.map(
                |it| if is_finite { range(it) } else { format!("from {}, without end", it.0) },
            ),
        ),
        ("time zero", file.epoch.map(epoch_text)),
        ("repeats", periods.first().zip(periods.last()).map(|it| format!("every {}", range(it)))),
        ("rate", extremes(file, |it| it.rate).map(range)),
        ("delay", extremes(file, |it| it.delay).map(range)),
        ("volume", is_finite.then(volume)),
    ];
    lines.into_iter().filter_map(|(name, value)| Some(format!("{name:<10} {}\n", value?))).collect()
}

fn contact_counts(file: &PlanFile) -> String {
    let mut text = format!("{} one-way", file.plan.contacts.len());
    if !file.unplanned.is_empty() {
        text += &format!(" and {} unplanned", file.unplanned.len());
    }
    text += &format!(", in {} directions", direction_count(file));
    if file.left_out > 0 {
        text += &format!(" ({} of the {} written are left out)", file.left_out, file.written);
    }
    text
}

fn range<T: Display + PartialEq>((least, most): (T, T)) -> String {
    if least == most { least.to_string() } else { format!("{least} to {most}") }
}
