//! The entries of `vary`.

use std::path::Path;

use lightlag_plan::text::{printable, quoted};
use lightlag_plan::{Problem, quantity};
use lightlag_scenario::{Field, Override};
use serde_json::Value;

use super::overrides;
use crate::sweep::metric;

/// Reads one kind of quantity as a number.
type Measure = fn(&str) -> Result<f64, Problem>;

/// Something that a sweep varies. It is a column of the results.
#[derive(Debug)]
pub struct Factor {
    pub name: String,
    pub levels: Vec<Level>,
}

#[derive(Debug)]
pub struct Level {
    pub label: String,
    pub overrides: Vec<Override>,
}

impl Factor {
    /// The levels as numbers, if there are several and all are quantities of one kind.
    pub fn numbers(&self) -> Option<Vec<f64>> {
        let kinds: [Measure; 5] = [
            quantity::number,
            quantity::share,
            |text| quantity::size(text).map(|size| size.0 as f64),
            |text| quantity::rate(text).map(|rate| rate.bits_per_sec() as f64),
            |text| quantity::span(text).map(|span| span.secs_f64()),
        ];
        let read =
            |kind: Measure| self.levels.iter().map(|level| kind(&level.label).ok()).collect();
        kinds.into_iter().find_map(read).filter(|numbers: &Vec<_>| numbers.len() > 1)
    }
}

/// Reads one `entry` of the map `vary`. `folder` holds the sweep file.
pub(super) fn read(vary: Field, entry: Field, folder: &Path) -> Option<Factor> {
    let (name, value) = (entry.key, entry.to_json());
    let refuse = |cause: String| vary.fail_at_key(name, Problem::new(cause));
    if name == "seed" {
        return refuse("seeds go under `seeds`, so that the report averages over them".into());
    }
    if metric::is_column(name) || name.contains(char::is_control) {
        return refuse(format!("{} cannot name a column of the results", quoted(name)));
    }
    let levels = match entry.get("values") {
        Some(values) => {
            let paths = entry.map_of(&["path", "values"])?.read("path", |it| it.each(Field::line));
            listed(values, &paths.unwrap_or_else(|| vec![name.to_owned()]), folder)?
        }
        None if value.is_object() => {
            entry.entries().map(|it| labelled(it, folder)).collect::<Option<_>>()?
        }
        None => listed(entry, &[name.to_owned()], folder)?,
    };
    if levels.is_empty() || value.is_null() {
        return refuse(format!("{} has no values", quoted(name)));
    }
    entry.distinct(levels.iter().map(|level| &level.label))?;
    Some(Factor { name: name.to_owned(), levels })
}

/// Each value goes to all the `paths`, and is its own label.
fn listed(values: Field, paths: &[String], folder: &Path) -> Option<Vec<Level>> {
    values.each(|value| {
        let overrides = paths.iter().map(|path| overrides::put_at(path, value, folder));
        let label = printable(&label(&value.to_json()));
        Some(Level { label, overrides: overrides.collect::<Option<_>>()? })
    })
}

/// A label, and the settings that it stands for.
fn labelled(entry: Field, folder: &Path) -> Option<Level> {
    let remedy = "write `LABEL: {PATH: VALUE}`, or give the entry `path` and `values`";
    let overrides = match entry.to_json() {
        Value::Null => Vec::new(),
        Value::Object(_) => overrides::read_all(entry, folder)?,
        _ => entry.refuse(format!("{} takes a map", quoted(entry.key)), remedy)?,
    };
    Some(Level { label: printable(entry.key), overrides })
}

/// `{name: cgr, eto: true}` reads `cgr eto=true`.
pub(super) fn label(value: &Value) -> String {
    let part = |(key, value): (&String, &Value)| match key.as_str() {
        "name" => label(value),
        _ => format!("{key}={}", label(value)),
    };
    match value {
        Value::String(text) => text.clone(),
        Value::Object(map) => map.iter().map(part).collect::<Vec<_>>().join(" "),
        Value::Array(items) => {
            format!("[{}]", items.iter().map(label).collect::<Vec<_>>().join(" "))
        }
        other => other.to_string(),
    }
}
