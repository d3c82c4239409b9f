//! Reading a large JSON plan one item at a time, knowing which line each is on.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::Problem;

/// A value whose strings point into the file where they can, so that their lines can be found.
#[derive(Debug)]
pub(super) enum Json<'a> {
    Other,
    Integer(i128),
    Real(f64),
    Text(Cow<'a, str>),
    List(Vec<Json<'a>>),
    Object(Vec<(Json<'a>, Json<'a>)>),
}

impl<'a> Json<'a> {
    /// A number or a string as text, so that numbers in quotes read alike.
    pub fn text(&self) -> Result<Cow<'_, str>, Problem> {
        match self {
            Self::Integer(number) => Ok(number.to_string().into()),
            Self::Real(number) => Ok(number.to_string().into()),
            Self::Text(text) => Ok(Cow::Borrowed(text)),
            _ => Err(Problem::new("a number or a name is expected here")),
        }
    }

    pub fn list(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { &[] }
    }

    /// The first of `keys` that an object has, in any letter case and not null.
    pub fn get(&self, keys: &[&str]) -> Option<&Self> {
        let Self::Object(members) = self else { return None };
        keys.iter().find_map(|key| {
            let (_, value) = members.iter().find(|(name, _)| name.is_word(key))?;
            (!matches!(value, Self::Other)).then_some(value)
        })
    }

    fn is_word(&self, word: &str) -> bool {
        matches!(self, Self::Text(text) if text.eq_ignore_ascii_case(word))
    }

    fn first_borrowed(&self) -> Option<&'a str> {
        match self {
            Self::Text(Cow::Borrowed(text)) => Some(text),
            Self::List(items) => items.iter().find_map(Self::first_borrowed),
            Self::Object(members) => members.iter().find_map(|(key, _)| key.first_borrowed()),
            _ => None,
        }
    }
}

/// Turns places in a file into lines, for places in rising order.
pub(super) struct Lines<'a> {
    rest: &'a [u8],
    line: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text.as_bytes(), line: 1 }
    }

    /// The line of the first string in `value`, or failing that the last line found.
    pub fn of(&mut self, value: &Json<'a>) -> usize {
        let address = value.first_borrowed().map_or(0, |text| text.as_ptr().addr());
        let offset = address.saturating_sub(self.rest.as_ptr().addr()).min(self.rest.len());
        let (passed, rest) = self.rest.split_at(offset);
        self.line += passed.iter().filter(|byte| **byte == b'\n').count();
        self.rest = rest;
        self.line
    }
}

/// Gives `each` the items of the array that the top-level object has under `key`, and returns
/// the rest of that object.
pub(super) fn for_each_item<'a>(
    text: &'a str,
    key: &str,
    mut each: impl FnMut(Json<'a>) -> Result<(), Problem>,
) -> Result<Json<'a>, Problem> {
    let mut failure = None;
    let mut each = |item| each(item).map_err(|problem| failure = Some(problem)).is_ok();
    let mut parser = serde_json::Deserializer::from_str(text);
    let found = parser.deserialize_map(Top { key, items: Items(&mut each) });
    match (found.and_then(|found| parser.end().map(|()| found)), failure) {
        (_, Some(problem)) => Err(problem),
        (Ok(Some(rest)), None) => Ok(rest),
        (Ok(None), None) => Err(Problem::new(format!("the file has no array `{key}`"))),
        (Err(error), None) => {
            let message = error.to_string();
            let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
            let problem = Problem::new(format!("the JSON is faulty: {cause:.200}"));
            Err(problem.at_line(error.line()).at_column(error.column().max(1)))
        }
    }
}

struct Top<'k, 'f, 'a> {
    key: &'k str,
    items: Items<'f, 'a>,
}

impl<'a> Visitor<'a> for Top<'_, '_, 'a> {
    type Value = Option<Json<'a>>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "an object with the array `{}`", self.key)
    }

    fn visit_map<A: MapAccess<'a>>(self, mut members: A) -> Result<Self::Value, A::Error> {
        let (mut found, mut rest) = (false, Vec::new());
        while let Some(name) = members.next_key::<Json>()? {
            if name.is_word(self.key) {
                members.next_value_seed(Items(&mut *self.items.0))?;
                found = true;
            } else {
                rest.push((name, members.next_value()?));
            }
        }
        Ok(found.then_some(Json::Object(rest)))
    }
}

/// Passes on each item of an array, for as long as the receiver returns true.
struct Items<'f, 'a>(&'f mut dyn FnMut(Json<'a>) -> bool);

impl<'a> DeserializeSeed<'a> for Items<'_, 'a> {
    type Value = ();

    fn deserialize<D: Deserializer<'a>>(self, parser: D) -> Result<(), D::Error> {
        parser.deserialize_seq(self)
    }
}

impl<'a> Visitor<'a> for Items<'_, 'a> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut items: A) -> Result<(), A::Error> {
        while let Some(item) = items.next_element()? {
            if !(self.0)(item) {
                return Err(de::Error::custom("stopped"));
            }
        }
        Ok(())
    }
}

impl<'a> de::Deserialize<'a> for Json<'a> {
    fn deserialize<D: Deserializer<'a>>(parser: D) -> Result<Self, D::Error> {
        parser.deserialize_any(Any)
    }
}

struct Any;

impl<'a> Visitor<'a> for Any {
    type Value = Json<'a>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<Json<'a>, E> {
        Ok(Json::Other)
    }

    fn visit_bool<E>(self, _: bool) -> Result<Json<'a>, E> {
        Ok(Json::Other)
    }

    fn visit_u64<E>(self, number: u64) -> Result<Json<'a>, E> {
        Ok(Json::Integer(number.into()))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Json<'a>, E> {
        Ok(Json::Integer(number.into()))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Json<'a>, E> {
        Ok(Json::Real(number))
    }

    fn visit_borrowed_str<E>(self, text: &'a str) -> Result<Json<'a>, E> {
        Ok(Json::Text(Cow::Borrowed(text)))
    }

    fn visit_str<E>(self, text: &str) -> Result<Json<'a>, E> {
        Ok(Json::Text(Cow::Owned(text.to_owned())))
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut items: A) -> Result<Json<'a>, A::Error> {
        let items = std::iter::from_fn(|| items.next_element().transpose());
        items.collect::<Result<_, _>>().map(Json::List)
    }

    fn visit_map<A: MapAccess<'a>>(self, mut members: A) -> Result<Json<'a>, A::Error> {
        // Room for one of HDTN's contacts.
        let mut object = Vec::with_capacity(8);
        while let Some(member) = members.next_entry()? {
            object.push(member);
        }
        Ok(Json::Object(object))
    }
}
