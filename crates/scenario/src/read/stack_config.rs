//! `config` under `stack`: additions to a stack's generated configuration.

use serde_json::{Map, Value};

use super::nodes::Settings;
use crate::document::Field;
use crate::{PartKind, StackConfig, limits, vocabulary};

type Parts = &'static [(&'static str, PartKind)];

/// A node's own part replaces the default's of that name. Without `known`, any part is taken as it is.
pub(super) fn read(config: Settings, known: Option<Parts>) -> StackConfig {
    let layers = config.each().filter_map(Field::map).filter(is_short);
    let mut parts = Map::new();
    for part in layers.flat_map(Field::entries) {
        let Some((name, kind)) = known.map_or(Some((part.key, None)), |it| named(part, it)) else {
            continue;
        };
        let value = match kind {
            _ if part.item.is_null() => None,
            Some(PartKind::Lines) => lines(part),
            Some(PartKind::Keys) => part.map().map(Field::to_json),
            None => Some(part.to_json()),
        };
        parts.shift_remove(name);
        parts.extend(value.map(|value| (name.to_owned(), value)));
    }
    StackConfig::new(parts)
}

/// Each node has a copy.
fn is_short(config: &Field) -> bool {
    let (length, limit) = (|| config.to_json().to_string().len(), limits::COMMAND_LENGTH);
    !config.report.is_full()
        && config
            .check(length() <= limit, format_args!("is longer than the limit of {limit} bytes"))
            .is_some()
}

fn named(part: Field<'_>, known: Parts) -> Option<(&'static str, Option<PartKind>)> {
    let names = || known.iter().map(|(name, _)| *name);
    let found = known.iter().find(|(name, _)| vocabulary::is_same_word(name, part.key));
    let found = found.map(|(name, kind)| (*name, Some(*kind)));
    found.or_else(|| part.unknown("part of `config`", part.key, names()))
}

fn lines(part: Field) -> Option<Value> {
    let texts = part.each(Field::string)?;
    let lines = texts.iter().flat_map(|text| text.lines()).flat_map(|line| [line, "\n"]);
    Some(lines.collect::<String>().into())
}
