//! `--set PATH=VALUE`: a change to a scenario, made before it is checked.

use std::fmt;
use std::str::FromStr;

use lightlag_plan::Problem;
use lightlag_plan::text::quoted;

use super::{Author, Content, Entry, Item, Origin, unknown, yaml};
use crate::limits;
use crate::schema::Shape;

/// Stands for every item of a list or map.
const EVERY: &str = "*";
/// Stands for a new item at the end of a list.
const APPEND: &str = "+";

/// A dotted path and the YAML value to put there, such as `traffic.images.count=30`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Override {
    text: String,
    path: Vec<String>,
    value: String,
}

impl FromStr for Override {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self, Problem> {
        let (path, value) = split(text).ok_or_else(|| {
            Problem::new(format!("{} is not PATH=VALUE", quoted(text)))
                .remedy("write it as in time_scale=10 or traffic.images.count=30")
        })?;
        Ok(Self { text: text.to_owned(), path, value: value.to_owned() })
    }
}

impl fmt::Display for Override {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// Steps are separated by dots or brackets, except inside double quotes.
fn split(text: &str) -> Option<(Vec<String>, &str)> {
    let (mut steps, mut quoted, mut last) = (vec![String::new()], false, ' ');
    for (index, character) in text.char_indices() {
        match character {
            '"' => quoted = !quoted,
            '=' if !quoted => {
                let path: Vec<_> = steps.iter().map(|step| step.trim().to_owned()).collect();
                let sound = path.len() <= limits::NESTING && !path.contains(&String::new());
                return sound.then(|| (path, &text[index + 1..]));
            }
            '[' if !quoted && last == '.' => {}
            '.' | '[' if !quoted => steps.push(String::new()),
            ']' if !quoted => {}
            _ => steps.last_mut()?.push(character),
        }
        last = character;
    }
    None
}

impl Override {
    pub(crate) fn apply(&self, root: &mut Item, shape: &'static Shape) -> Result<(), Problem> {
        let value = yaml::parse(&self.value, Author::Override(self.text.clone()))?;
        put(root, shape, &self.path, &value).map_err(|problem| value.origin.locate(problem))
    }
}

fn put(item: &mut Item, shape: &'static Shape, path: &[String], new: &Item) -> Result<(), Problem> {
    let Some((step, rest)) = path.split_first() else {
        *item = new.clone();
        shape.spell_out(item);
        return Ok(());
    };
    if item.is_null() {
        let empty = match shape {
            Shape::List(_) => Content::List(Vec::new()),
            _ => Content::Map(Vec::new()),
        };
        *item = Item::new(empty, &new.origin);
    }
    let chosen = match &mut item.content {
        Content::Map(entries) => choose_entries(entries, step, &new.origin),
        Content::List(items) => choose_items(items, step, &new.origin)?,
        _ => return Err(Problem::new(format!("a single value has no `{step}` inside it"))),
    };
    if chosen.is_empty() {
        return Err(Problem::new(format!("`{step}` matches nothing here")));
    }
    chosen.into_iter().try_for_each(|child| put(child, shape.child(step), rest, new))
}

fn choose_entries<'a>(entries: &'a mut Vec<Entry>, step: &str, new: &Origin) -> Vec<&'a mut Item> {
    if step != EVERY && entries.iter().all(|entry| entry.key != step) {
        entries.push(Entry::implied(step, Item::new(Content::Null, new)));
    }
    let chosen = entries.iter_mut().filter(|entry| step == EVERY || entry.key == step);
    chosen.map(|entry| &mut entry.value).collect()
}

/// A name comes before an index, since it keeps its meaning when the list is reordered.
fn choose_items<'a>(
    items: &'a mut Vec<Item>,
    step: &str,
    new: &Origin,
) -> Result<Vec<&'a mut Item>, Problem> {
    let matches = |item: &Item| step == EVERY || names(item).iter().any(|name| name == step);
    if step == EVERY || items.iter().any(matches) {
        return Ok(items.iter_mut().filter(|item| matches(item)).collect());
    }
    let count = items.len();
    let Ok(index) = (if step == APPEND { Ok(count) } else { step.parse() }) else {
        let known: Vec<_> = items.iter().flat_map(names).collect();
        return Err(unknown("item", step, &known.iter().map(String::as_str).collect::<Vec<_>>()));
    };
    if index == count {
        items.push(Item::new(Content::Null, new));
    }
    items.get_mut(index).map(|item| vec![item]).ok_or_else(|| {
        Problem::new(format!("there is no item {index} in a list of {count}"))
            .remedy(format!("count from 0, or use `{APPEND}` to add an item"))
    })
}

/// The names that select a list item: its name, the flow that it is about, or its two ends as `a-b`.
fn names(item: &Item) -> Vec<String> {
    let text = |key: &str| item.get(key).and_then(Item::scalar);
    let mut names: Vec<String> =
        text("name").or(text("flow")).map(String::from).into_iter().collect();
    if let (Some(from), Some(to)) = (text("from"), text("to")) {
        names.push(format!("{from}-{to}"));
    }
    if let Some(Content::List(ends)) = item.get("between").or(item.get("link")).map(|e| &e.content)
        && let [a, b] = &ends[..]
        && let (Some(a), Some(b)) = (a.scalar(), b.scalar())
    {
        names.extend([format!("{a}-{b}"), format!("{b}-{a}")]);
    }
    names
}
