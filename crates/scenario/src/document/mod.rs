//! A scenario or sweep as it was written: a tree of values, each of which knows where it came from.

mod brackets;
mod field;
mod file;
mod overrides;
mod prescan;
mod report;
mod scalar;
pub(crate) mod yaml;

use std::path::PathBuf;
use std::rc::Rc;

use lightlag_plan::text::quoted;
use lightlag_plan::{Place, Problem};

pub use field::Field;
pub use file::Document;
pub use overrides::Override;
pub(crate) use report::{Report, unknown};
pub(crate) use scalar::checked_name;

/// The source of a value.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Author {
    File(PathBuf),
    /// Text that has no file.
    Text,
    /// The whole `PATH=VALUE`.
    Override(String),
}

#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub author: Rc<Author>,
    pub line: u32,
    pub column: u32,
}

impl Origin {
    /// The whole of what `author` wrote, rather than one line of it.
    pub fn whole(author: Author) -> Self {
        Self { author: Rc::new(author), line: 0, column: 0 }
    }

    pub fn is_override(&self) -> bool {
        matches!(*self.author, Author::Override(_))
    }

    /// Puts `problem` here, unless it lies in another file.
    pub fn locate(&self, mut problem: Problem) -> Problem {
        if problem.place.file.is_some() {
            return problem;
        }
        let known = |number: u32| (number > 0).then_some(number as usize);
        let here = Place { file: None, line: known(self.line), column: known(self.column) };
        problem.place = match &*self.author {
            Author::File(file) => Place { file: Some(file.clone()), ..here },
            Author::Text => here,
            Author::Override(text) => {
                problem.cause = format!("--set {}: {}", quoted(text), problem.cause);
                Place::default()
            }
        };
        problem
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Item {
    pub content: Content,
    pub origin: Origin,
}

#[derive(Clone, Debug, Default)]
pub(crate) enum Content {
    #[default]
    Null,
    Flag(bool),
    Number(serde_json::Number),
    Text(String),
    List(Vec<Item>),
    Map(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub key: String,
    /// Where the key stands.
    pub origin: Origin,
    pub value: Item,
}

impl Item {
    pub fn new(content: Content, origin: &Origin) -> Self {
        Self { content, origin: origin.clone() }
    }

    /// Any single value, as text.
    pub fn scalar(&self) -> Option<std::borrow::Cow<'_, str>> {
        match &self.content {
            Content::Flag(flag) => Some(flag.to_string().into()),
            Content::Number(number) => Some(number.to_string().into()),
            Content::Text(text) => Some(text.into()),
            Content::Null | Content::List(_) | Content::Map(_) => None,
        }
    }

    pub fn entries(&self) -> &[Entry] {
        match &self.content {
            Content::Map(entries) => entries,
            _ => &[],
        }
    }

    /// A key without a value counts as absent, so that an override can take a setting away.
    pub fn get(&self, key: &str) -> Option<&Item> {
        let entry = self.entries().iter().find(|entry| entry.key == key)?;
        (!entry.value.is_null()).then_some(&entry.value)
    }

    pub fn is_null(&self) -> bool {
        matches!(self.content, Content::Null)
    }

    pub fn to_json(&self) -> serde_json::Value {
        match &self.content {
            Content::Null => serde_json::Value::Null,
            Content::Flag(flag) => (*flag).into(),
            Content::Number(number) => number.clone().into(),
            Content::Text(text) => text.as_str().into(),
            Content::List(items) => items.iter().map(Self::to_json).collect(),
            Content::Map(entries) => {
                entries.iter().map(|entry| (&entry.key, entry.value.to_json())).collect()
            }
        }
    }
}

impl Entry {
    /// An entry whose key the user did not write.
    pub fn implied(key: &str, value: Item) -> Self {
        Self { key: key.to_owned(), origin: value.origin.clone(), value }
    }
}
