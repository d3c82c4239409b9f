//! A router as a scenario names it.

use serde::{Deserialize, Serialize};

use crate::{Abilities, Algorithm, algorithms};

/// An algorithm's name and its options, which only that algorithm understands.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RouterSpec {
    /// `command` for a router that is another program.
    pub name: String,
    /// The values that the scenario gives, by option name.
    pub options: serde_json::Map<String, serde_json::Value>,
}

impl RouterSpec {
    /// The algorithm with its default options.
    pub fn named(name: &str) -> Self {
        Self { name: name.to_owned(), options: serde_json::Map::new() }
    }

    /// The algorithm of that name. A scenario that has been read names only those that exist.
    pub fn algorithm(&self) -> Option<&'static Algorithm> {
        algorithms().find(|it| it.name.eq_ignore_ascii_case(&self.name))
    }

    /// The shell command of a router that is another program.
    pub fn command(&self) -> Option<&str> {
        self.abilities().outside_program.then(|| self.text(&crate::command::COMMAND))
    }

    /// What its algorithm does. One that does not exist does nothing.
    pub fn abilities(&self) -> Abilities {
        self.algorithm().map_or(Abilities::NONE, |it| it.abilities)
    }
}

impl Default for RouterSpec {
    fn default() -> Self {
        Self::named("sabr")
    }
}
