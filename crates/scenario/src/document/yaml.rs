//! YAML in and out. This is the only module that uses `serde_yaml`, which is archived upstream.

use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt;
use std::path::Path;
use std::rc::Rc;

use lightlag_plan::Problem;
use lightlag_plan::text::{self, quoted};
use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::prescan::{self, Position};
use super::{Author, Content, Entry, Item, Origin};

pub(super) const MERGE_KEY: &str = "<<";

pub(crate) fn read(path: &Path) -> Result<Item, Problem> {
    parse(&text::read(path)?, Author::File(path.to_owned()))
}

/// JSON is YAML too, so this reads both.
pub(crate) fn parse(text: &str, author: Author) -> Result<Item, Problem> {
    let whole = Origin::whole(author);
    let place = |problem: Problem| {
        let number = |number: Option<usize>| number.unwrap_or(0) as u32;
        let (line, column) = (number(problem.place.line), number(problem.place.column));
        Origin { line, column, ..whole.clone() }.locate(problem)
    };
    let text = &*join_surrogates(text);
    let positions = prescan::positions(text).map_err(place)?;
    if positions.is_empty() {
        return Ok(Item::new(Content::Null, &whole));
    }
    let author = Rc::clone(&whole.author);
    let mut builder = Builder { positions: positions.into_iter(), author, refusal: None };
    let built = (&mut builder).deserialize(serde_yaml::Deserializer::from_str(text));
    built.map_err(|error| builder.refusal.unwrap_or_else(|| place(problem_of(&error))))
}

pub(crate) fn print(value: &serde_json::Value) -> String {
    serde_yaml::to_string(value).expect("every JSON value can be written as YAML")
}

/// JSON escapes a character past U+FFFF as two halves (RFC 8259, 7), which YAML's parsers refuse.
fn join_surrogates(text: &str) -> Cow<'_, str> {
    const PAIR_LENGTH: usize = r"\uD83D\uDE80".len();
    let has_halves = text.contains(r"\ud") || text.contains(r"\uD");
    if !has_halves || serde_json::from_str::<IgnoredAny>(text).is_err() {
        return text.into();
    }
    let (mut joined, mut rest) = (String::new(), text);
    while let Some((before, escape)) = rest.find('\\').map(|at| rest.split_at(at)) {
        let pair = escape
            .get(..PAIR_LENGTH)
            .and_then(|pair| serde_json::from_str::<char>(&format!(r#""{pair}""#)).ok());
        joined += before;
        // In JSON, which this is, a backslash is followed by an ASCII character.
        joined += &pair.map_or_else(|| escape[..2].to_owned(), String::from);
        rest = &escape[pair.map_or(2, |_| PAIR_LENGTH)..];
    }
    (joined + rest).into()
}

fn problem_of(error: &serde_yaml::Error) -> Problem {
    let problem = Problem::new(format!("this is not YAML: {error}"));
    match error.location() {
        Some(at) => problem.at_line(at.line()).at_column(at.column()),
        None => problem,
    }
}

/// Builds the tree, giving each value the next of the positions that the prescan found.
struct Builder {
    positions: std::vec::IntoIter<Position>,
    author: Rc<Author>,
    refusal: Option<Problem>,
}

impl Builder {
    fn refuse<E: Error>(&mut self, origin: &Origin, problem: Problem) -> E {
        self.refusal = Some(origin.locate(problem));
        E::custom("refused")
    }
}

impl<'de> DeserializeSeed<'de> for &mut Builder {
    type Value = Item;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Item, D::Error> {
        let (line, column) = self.positions.next().unwrap_or_default();
        let origin = Origin { author: Rc::clone(&self.author), line, column };
        Ok(Item { content: deserializer.deserialize_any(self)?, origin })
    }
}

impl<'de> Visitor<'de> for &mut Builder {
    type Value = Content;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value, a list or a map")
    }

    fn visit_unit<E>(self) -> Result<Content, E> {
        Ok(Content::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Content, E> {
        Ok(Content::Flag(flag))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Content, E> {
        Ok(Content::Number(number.into()))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Content, E> {
        Ok(Content::Number(number.into()))
    }

    fn visit_i128<E>(self, number: i128) -> Result<Content, E> {
        Ok(Content::Text(number.to_string()))
    }

    fn visit_u128<E>(self, number: u128) -> Result<Content, E> {
        Ok(Content::Text(number.to_string()))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Content, E> {
        let finite = serde_json::Number::from_f64(number);
        Ok(finite.map_or_else(|| Content::Text(number.to_string()), Content::Number))
    }

    fn visit_str<E>(self, text: &str) -> Result<Content, E> {
        Ok(Content::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Content, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(&mut *self)? {
            items.push(item);
        }
        Ok(Content::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Content, A::Error> {
        let (mut entries, mut merged, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
        while let Some(written) = map.next_key_seed(&mut *self)? {
            let Some(key) = written.scalar().map(String::from) else {
                let problem = Problem::new("a key must be a word or a number");
                return Err(self.refuse(&written.origin, problem.remedy("put it in quotes")));
            };
            let value = map.next_value_seed(&mut *self)?;
            if key == MERGE_KEY && merge(&value, &mut merged) {
                continue;
            }
            if !seen.insert(key.clone()) {
                let problem = Problem::new(format!("{} is given twice", quoted(&key)));
                return Err(self.refuse(&written.origin, problem.remedy("keep one of the two")));
            }
            entries.push(Entry { key, origin: written.origin, value });
        }
        entries.extend(merged.into_iter().filter(|entry| seen.insert(entry.key.clone())));
        Ok(Content::Map(entries))
    }
}

/// Collects the entries that a merge key brings in, if it names maps.
fn merge(value: &Item, merged: &mut Vec<Entry>) -> bool {
    match &value.content {
        Content::Map(entries) => merged.extend_from_slice(entries),
        Content::List(maps) => return maps.iter().all(|map| merge(map, merged)),
        _ => return false,
    }
    true
}
