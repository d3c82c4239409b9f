//! What the author of an unknown key may have meant, other than a key that is spelt much alike.

use super::{SCENARIO, Section, Shape};
use crate::document::Entry;

/// Other tools' words for a key.
const SYNONYMS: &[(&str, &[&str])] = &[
    ("rate", &["bandwidth", "bw", "speed", "bitrate", "datarate", "data_rate"]),
    ("delay", &["latency", "owlt", "light_time"]),
    ("lifetime", &["ttl"]),
    ("from", &["source", "src"]),
    ("to", &["destination", "dest", "dst"]),
    ("every", &["interval", "period"]),
    ("end", &["stop", "until"]),
    ("until", &["stop", "end"]),
    ("traffic", &["flows", "bundles"]),
    ("run", &["command", "cmd"]),
];

impl Section {
    /// The key of this section that `word` is another name for.
    pub(super) fn synonym(&self, word: &str) -> Option<&'static str> {
        let keys = SYNONYMS.iter().filter(|(_, others)| others.contains(&word));
        keys.map(|(key, _)| *key).find(|key| self.has(key))
    }

    /// The remedy for a key that is in the wrong place, or was not meant as a key.
    pub(super) fn explain(&self, entry: &Entry) -> Option<String> {
        let key = entry.key.as_str();
        let is_default = matches!(SCENARIO.child("defaults"), Shape::Map(it) if it.has(key));
        if key.contains(':') {
            Some("put a space after the colon".to_owned())
        } else if entry.value.is_null() && key.starts_with(|it: char| it.is_ascii_digit()) {
            Some("inside { } a comma ends the value; write numbers as in 1.5s or 1000".to_owned())
        } else if is_default && key != "link" && self.has("defaults") {
            Some(format!("put it under `defaults` or a node; its path is then defaults.{key}"))
        } else {
            None
        }
    }
}
