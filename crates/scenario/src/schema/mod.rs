//! The keys of a scenario. One table serves the reader, the overrides and the JSON Schema.

mod json;
// A key to a line reads as a table; rustfmt would spread each over five.
#[rustfmt::skip]
mod keys;
mod hints;

use lightlag_plan::{Problem, did_you_mean, nearest};

use crate::document::{Content, Entry, Item, Report, unknown};

pub use json::json_schema;
pub(crate) use keys::{SCENARIO, STACK_SHAPE};

pub(crate) enum Shape {
    Any,
    Flag,
    Integer,
    Number,
    /// Any single value: a name, a path or a command.
    Text,
    Time,
    Size,
    Rate,
    Share,
    Word(fn() -> Vec<&'static str>),
    /// A lone item may stand for a list of one.
    List(&'static Shape),
    /// A map from names that the user chooses, or a list of names or of maps with a `name`.
    Named(&'static Shape),
    Map(&'static Section),
}

pub(crate) struct Section {
    /// Completes "a key of ...".
    pub title: &'static str,
    /// In groups, since sections share some.
    pub keys: &'static [&'static [Key]],
    /// The key that a lone value stands for, or the keys that the items of a list stand for.
    pub short: &'static [&'static str],
    /// Whether other keys pass, for the table of routers to check.
    pub has_router_options: bool,
}

pub(crate) struct Key {
    pub name: &'static str,
    pub shape: Shape,
    pub about: &'static str,
}

impl Section {
    fn keys(&self) -> impl Iterator<Item = &'static Key> {
        self.keys.iter().copied().flatten()
    }

    fn has(&self, name: &str) -> bool {
        self.keys().any(|key| key.name == name)
    }

    fn shape_of(&self, name: &str) -> &'static Shape {
        self.keys().find(|key| key.name == name).map_or(&Shape::Any, |key| &key.shape)
    }

    /// Whether `items` are the values of this section's short form, as `[60s, 80s]` are a contact's.
    fn is_abbreviated_by(&self, items: &[Item]) -> bool {
        let is_single = |item: &Item| item.scalar().is_some();
        items.len() == self.short.len() && items.len() > 1 && items.iter().all(is_single)
    }

    fn spell_out(&self, item: &mut Item) {
        let values = match &item.content {
            Content::List(items) if self.is_abbreviated_by(items) => items.clone(),
            _ if self.short.len() == 1 && item.scalar().is_some() => vec![item.clone()],
            _ => return,
        };
        let entries = self.short.iter().zip(values).map(|(key, value)| Entry::implied(key, value));
        item.content = Content::Map(entries.collect());
    }

    /// A misspelt key is then mended, so that the errors that would follow from it are not shown.
    fn check_keys(&self, entries: &mut [Entry], report: &Report) {
        for index in 0..entries.len() {
            let Entry { key, origin, .. } = &entries[index];
            if self.has_router_options || report.is_full() || self.has(key) {
                continue;
            }
            let known: Vec<_> = self.keys().map(|key| key.name).collect();
            let mut problem = unknown("key", key, &known);
            problem.cause += &format!(" in {}", self.title);
            let synonym = self.synonym(key);
            let meant = synonym.map(did_you_mean);
            problem.remedy = meant.or_else(|| self.explain(&entries[index])).or(problem.remedy);
            report.error(origin.locate(problem));
            if let Some(near) = synonym.or_else(|| nearest(key, known))
                && entries.iter().all(|entry| entry.key != near)
            {
                entries[index].key = near.to_owned();
                self.shape_of(near).spell_out(&mut entries[index].value);
            }
        }
    }
}

impl Shape {
    /// The shape of what lies one step inside.
    pub fn child(&'static self, step: &str) -> &'static Self {
        match self {
            Self::List(inner) | Self::Named(inner) => inner,
            Self::Map(section) => section.shape_of(step),
            _ => &Self::Any,
        }
    }

    /// Rewrites each short form as its long one, which is all that overrides and readers know.
    pub fn spell_out(&'static self, item: &mut Item) {
        match (self, &item.content) {
            (Self::List(Self::Map(section)), Content::List(items))
                if section.is_abbreviated_by(items) =>
            {
                enlist(item)
            }
            (_, Content::Null) | (Self::List(_), Content::List(_)) => {}
            (Self::List(_), _) => enlist(item),
            (Self::Named(_), Content::List(items)) => {
                let entries: Option<_> = items.iter().map(named_entry).collect();
                item.content = entries.map_or(std::mem::take(&mut item.content), Content::Map);
            }
            (Self::Map(section), _) => section.spell_out(item),
            _ => {}
        }
        self.for_children(item, |shape, child| shape.spell_out(child));
    }

    /// Reports unknown keys, and values that stand where a map should.
    pub fn check(&'static self, item: &mut Item, report: &Report) {
        let refusal = match (self, &mut item.content) {
            (Self::Map(section), Content::Map(entries)) => {
                section.check_keys(entries, report);
                None
            }
            (_, Content::Null) | (Self::Named(_), Content::Map(_)) => None,
            (Self::Map(section), _) => Some(not_a_map(section)),
            (Self::Named(_), _) => Some(
                Problem::new("names are needed here")
                    .remedy("write them as in [sat, gs] or {sat: {id: 1}, gs: {id: 2}}"),
            ),
            _ => None,
        };
        if let Some(problem) = refusal {
            report.error(item.origin.locate(problem));
            item.content = Content::Null;
        }
        self.for_children(item, |shape, child| shape.check(child, report));
    }

    fn for_children(&'static self, item: &mut Item, visit: impl Fn(&'static Self, &mut Item)) {
        match (self, &mut item.content) {
            (Self::List(inner), Content::List(items)) => {
                items.iter_mut().for_each(|item| visit(inner, item));
            }
            (Self::Map(_) | Self::Named(_), Content::Map(entries)) => {
                entries
                    .iter_mut()
                    .for_each(|entry| visit(self.child(&entry.key), &mut entry.value));
            }
            _ => {}
        }
    }
}

fn enlist(item: &mut Item) {
    let only = Item::new(std::mem::take(&mut item.content), &item.origin);
    item.content = Content::List(vec![only]);
}

fn named_entry(item: &Item) -> Option<Entry> {
    let name = item.get("name").unwrap_or(item).scalar()?;
    let settings = item.entries().iter().filter(|entry| entry.key != "name").cloned().collect();
    Some(Entry::implied(&name, Item::new(Content::Map(settings), &item.origin)))
}

fn not_a_map(section: &Section) -> Problem {
    let keys: Vec<_> = section.keys().map(|key| key.name).collect();
    let short = match section.short {
        [first, second] => format!(", or a list [{first}, {second}]"),
        _ => String::new(),
    };
    let example =
        if section.short == ["start", "end"] { "[[60s, 80s], [2min, 3min]], or " } else { "" };
    Problem::new(format!("{} must be a map{short}", section.title))
        .remedy(format!("write it as {example}`key: value`, with keys among {}", keys.join(", ")))
}
