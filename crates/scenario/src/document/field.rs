//! Walks the tree and reports errors at their place. `scalar.rs` reads the single values.

use std::collections::HashSet;

use lightlag_plan::Problem;
use lightlag_plan::text::quoted;

use super::{Content, Item, Origin, Report, unknown};

/// A value in a scenario or sweep file, which knows its line.
///
/// A method that cannot read the value reports why and gives `None`, so that one pass over a file
/// finds several errors.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub(crate) item: &'a Item,
    /// The nearest key above the value.
    pub key: &'a str,
    pub(crate) report: &'a Report,
}

impl<'a> Field<'a> {
    pub(crate) fn origin(self) -> &'a Origin {
        &self.item.origin
    }

    /// Reports an error at this value.
    pub fn fail<T>(self, problem: Problem) -> Option<T> {
        self.report.error(self.origin().locate(problem));
        None
    }

    /// Reports an error at one of this map's keys, which may be a line above its value.
    pub fn fail_at_key<T>(self, key: &str, problem: Problem) -> Option<T> {
        let entry = self.item.entries().iter().find(|entry| entry.key == key);
        self.report.error(entry.map_or(self.origin(), |it| &it.origin).locate(problem));
        None
    }

    /// Reports an error with a remedy.
    pub fn refuse<T>(self, cause: impl Into<String>, remedy: impl Into<String>) -> Option<T> {
        self.fail(Problem::new(cause).remedy(remedy))
    }

    /// The value of `result`. Its error is reported here.
    pub fn accept<T>(self, result: Result<T, Problem>) -> Option<T> {
        result.map_or_else(|problem| self.fail(problem), Some)
    }

    /// Reports that this key `fault`, as in "must be longer than 0s", unless it `is_valid`.
    pub fn check(self, is_valid: bool, fault: impl std::fmt::Display) -> Option<()> {
        if is_valid {
            Some(())
        } else {
            self.fail(Problem::new(format!("{} {fault}", quoted(self.key))))
        }
    }

    pub(crate) fn warn(self, problem: Problem) {
        self.report.warn(self.origin().locate(problem));
    }

    /// Reports that this value names no `kind` of thing.
    pub(crate) fn unknown<'k, T>(
        self,
        kind: &str,
        word: &str,
        known: impl Iterator<Item = &'k str>,
    ) -> Option<T> {
        if self.report.is_full() {
            return None;
        }
        self.fail(unknown(kind, word, &known.collect::<Vec<_>>()))
    }

    /// The value under `key`. A key without a value counts as absent.
    pub fn get(self, key: &'a str) -> Option<Self> {
        Some(Self { item: self.item.get(key)?, key, ..self })
    }

    /// Reads the value of an optional key.
    pub fn read<T>(self, key: &'a str, read: impl FnOnce(Self) -> Option<T>) -> Option<T> {
        self.get(key).and_then(read)
    }

    pub(crate) fn require(self, key: &'a str) -> Option<Self> {
        // A value that was not a map has been reported already, and replaced by null.
        if self.item.is_null() && self.report.has_errors() {
            return None;
        }
        self.get(key).or_else(|| {
            self.fail(Problem::new(format!("this entry of `{}` has no `{key}`", self.key)))
        })
    }

    /// Reports each of `keys` that is given. `circumstance` completes "has no meaning ...".
    pub(crate) fn forbid(self, keys: &[&'a str], circumstance: &str) {
        for field in keys.iter().filter_map(|key| self.get(key)) {
            let cause = format!("`{}` has no meaning {circumstance}", field.key);
            field.refuse::<()>(cause, "remove it");
        }
    }

    /// This value, if it is a map.
    pub fn map(self) -> Option<Self> {
        self.check(matches!(self.item.content, Content::Map(_)), "takes a map").map(|()| self)
    }

    /// This value, if it is a map with no keys but the `known` ones.
    pub fn map_of(self, known: &[&str]) -> Option<Self> {
        let other = self.map()?.entries().find(|entry| !known.contains(&entry.key));
        other.map_or(Some(self), |it| self.fail_at_key(it.key, unknown("key", it.key, known)))
    }

    /// The items of a list. Anything else has none.
    pub(crate) fn items(self) -> impl Iterator<Item = Self> {
        let items = match &self.item.content {
            Content::List(items) => &items[..],
            _ => &[],
        };
        items.iter().map(move |item| Self { item, ..self })
    }

    /// Reads each item of a list, or a lone value as a list of one.
    pub fn each<T>(self, read: impl FnMut(Self) -> Option<T>) -> Option<Vec<T>> {
        let lone = (!matches!(self.item.content, Content::List(_))).then_some(self);
        self.items().chain(lone).map(read).collect()
    }

    /// Reports the first of `texts` that repeats an earlier one.
    pub fn distinct<'t>(self, texts: impl IntoIterator<Item = &'t String>) -> Option<()> {
        let mut seen = HashSet::new();
        let Some(text) = texts.into_iter().find(|text| !seen.insert(*text)) else {
            return Some(());
        };
        self.fail(Problem::new(format!("{} is listed twice", quoted(text))))
    }

    /// The items of the list under `key`, if there is one.
    pub(crate) fn list(self, key: &'a str) -> impl Iterator<Item = Self> {
        self.get(key).into_iter().flat_map(Self::items)
    }

    /// The values of a map, each under its own key.
    pub fn entries(self) -> impl Iterator<Item = Self> {
        let entries = self.item.entries().iter();
        entries.map(move |entry| Self { item: &entry.value, key: &entry.key, ..self })
    }

    pub(crate) fn pair(self, example: &str) -> Option<[Self; 2]> {
        self.items().collect::<Vec<_>>().try_into().ok().or_else(|| {
            let cause = format!("`{}` takes two values", self.key);
            self.refuse(cause, format!("write it as in {example}"))
        })
    }

    /// The value as JSON.
    pub fn to_json(self) -> serde_json::Value {
        self.item.to_json()
    }
}
