//! Turns the values in a sweep file into overrides of its scenario.

use std::path::Path;

use lightlag_scenario::{Field, Override};
use serde_json::Value;

/// The scenario's keys that name a file.
const FILE_KEYS: [&str; 3] = ["file", "actual", "plan"];

/// Reads a map from paths in the scenario to values. `folder` holds the sweep file.
pub fn read_all(map: Field, folder: &Path) -> Option<Vec<Override>> {
    map.map()?.entries().map(|entry| put_at(entry.key, entry, folder)).collect()
}

/// The override that puts the value of `field` at `path`.
pub fn put_at(path: &str, field: Field, folder: &Path) -> Option<Override> {
    let mut value = field.to_json();
    resolve_files(path.rsplit('.').next().unwrap_or(path), &mut value, folder);
    field.accept(format!("{path}={value}").parse())
}

/// The scenario would look for a file beside itself, but this one was named beside the sweep.
fn resolve_files(key: &str, value: &mut Value, folder: &Path) {
    match value {
        Value::String(name) if FILE_KEYS.contains(&key) => {
            if let Ok(found) = folder.join(&name).canonicalize() {
                *name = found.to_string_lossy().into_owned();
            }
        }
        Value::Array(items) => items.iter_mut().for_each(|it| resolve_files(key, it, folder)),
        Value::Object(map) => map.iter_mut().for_each(|(key, it)| resolve_files(key, it, folder)),
        _ => {}
    }
}
