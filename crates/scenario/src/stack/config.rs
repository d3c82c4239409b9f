//! What a scenario adds to the configuration that an adapter generates.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// What one part of a stack's configuration takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartKind {
    /// Text, to follow the generated lines.
    Lines,
    /// A map, to be merged over the generated keys.
    Keys,
}

/// The additions, by the name of the part. The stack's profile lists its parts.
// It is held as JSON text, as the messages between processes cannot carry a value of unknown shape.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct StackConfig(String);

impl StackConfig {
    pub(crate) const NONE: &Self = &Self(String::new());

    pub(crate) fn new(parts: Map<String, Value>) -> Self {
        Self(if parts.is_empty() { String::new() } else { Value::from(parts).to_string() })
    }

    /// Every part.
    pub fn parts(&self) -> Map<String, Value> {
        serde_json::from_str(&self.0).unwrap_or_default()
    }

    /// The lines for `part`, each with its line break.
    pub fn lines(&self, part: &str) -> String {
        self.parts().get(part).and_then(Value::as_str).unwrap_or_default().to_owned()
    }

    /// `generated`, with the keys for `part` merged over it as in RFC 7396: maps merge, other
    /// values replace, and null removes.
    pub fn merged(&self, part: &str, mut generated: Value) -> Value {
        if let Some(keys) = self.parts().remove(part) {
            merge(&mut generated, keys);
        }
        generated
    }
}

fn merge(target: &mut Value, patch: Value) {
    match (target, patch) {
        (Value::Object(target), Value::Object(patch)) => {
            for (key, value) in patch {
                if value.is_null() {
                    target.shift_remove(&key);
                } else {
                    merge(target.entry(key).or_insert(Value::Null), value);
                }
            }
        }
        (target, patch) => *target = patch,
    }
}
