//! Any YAML file, under the limits that hold for a scenario.

use std::path::Path;

use lightlag_plan::Problem;

use super::{Field, Item, Report, yaml};

/// A YAML file that is not a scenario, such as a sweep's.
#[derive(Debug)]
pub struct Document(Item);

impl Document {
    /// Parses the file at `path`.
    pub fn read(path: &Path) -> Result<Self, Problem> {
        yaml::read(path).map(Self)
    }

    /// Gives the top value to `read`, and returns its result or every error that it reported.
    pub fn fields<T>(&self, read: impl FnOnce(Field) -> Option<T>) -> Result<T, Vec<Problem>> {
        let report = Report::default();
        let value = read(Field { item: &self.0, key: "", report: &report });
        let (errors, _) = report.finish();
        value.filter(|_| errors.is_empty()).ok_or(errors)
    }

    /// The whole file as JSON.
    pub fn to_json(&self) -> serde_json::Value {
        self.0.to_json()
    }

    /// Puts `problem` at the deepest of these nested keys that the file has.
    pub fn locate(&self, keys: &[&str], problem: Problem) -> Problem {
        let (mut item, mut origin) = (&self.0, &self.0.origin);
        for key in keys {
            let Some(entry) = item.entries().iter().find(|entry| entry.key == *key) else { break };
            (item, origin) = (&entry.value, &entry.origin);
        }
        origin.locate(problem)
    }
}
