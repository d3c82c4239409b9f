//! A router's options: how each is declared, checked and read.

use lightlag_plan::{Span, quantity, suggest};
use serde_json::Value;

use crate::RouterSpec;

/// One option of an algorithm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RouterOption {
    /// As a scenario writes it.
    pub name: &'static str,
    /// What it does, in one line.
    pub help: &'static str,
    /// The values that it takes.
    pub kind: OptionKind,
}

/// The type, default and bounds of an option.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OptionKind {
    /// True or false.
    Flag {
        /// The value if none is given.
        default: bool,
    },
    /// The first is the default.
    Choice(&'static [&'static str]),
    /// The bounds are inclusive. It may be written as a percentage.
    Number {
        /// The value if none is given.
        default: f64,
        /// The least value.
        min: f64,
        /// The greatest value.
        max: f64,
    },
    /// A whole number.
    Count {
        /// The value if none is given.
        default: u64,
        /// The least value.
        min: u64,
    },
    /// A positive time, with a unit or in seconds.
    Span {
        /// The value if none is given.
        default: Span,
    },
    /// Text that must be given.
    Text,
}

/// What is wrong with a [`RouterSpec`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}; {remedy}")]
pub struct SpecError {
    /// The option at fault. `None` if it is the router's name.
    pub option: Option<String>,
    /// What is wrong.
    pub cause: String,
    /// What to write instead.
    pub remedy: String,
}

pub(crate) const fn flag(name: &'static str, default: bool, help: &'static str) -> RouterOption {
    RouterOption { name, help, kind: OptionKind::Flag { default } }
}

/// A number from 0 to 1.
pub(crate) const fn share(name: &'static str, default: f64, help: &'static str) -> RouterOption {
    RouterOption { name, help, kind: OptionKind::Number { default, min: 0.0, max: 1.0 } }
}

pub(crate) const fn count(
    name: &'static str,
    default: u64,
    min: u64,
    help: &'static str,
) -> RouterOption {
    RouterOption { name, help, kind: OptionKind::Count { default, min } }
}

pub(crate) const fn span(name: &'static str, default: Span, help: &'static str) -> RouterOption {
    RouterOption { name, help, kind: OptionKind::Span { default } }
}

impl RouterOption {
    pub(crate) fn check(&self, value: Option<&Value>) -> Result<(), SpecError> {
        let cause = match value {
            None if self.kind == OptionKind::Text => format!("the router needs `{}`", self.name),
            Some(value) if !self.accepts(value) => format!("`{}` cannot be {value}", self.name),
            _ => return Ok(()),
        };
        let remedy = match self.kind {
            OptionKind::Flag { .. } => "write true or false".to_owned(),
            OptionKind::Choice(choices) => {
                remedy_for(value.and_then(Value::as_str).unwrap_or_default(), choices)
            }
            OptionKind::Number { min, max, .. } => format!("write a number from {min} to {max}"),
            OptionKind::Count { min, .. } => format!("write a whole number, {min} or more"),
            OptionKind::Span { .. } => "write a time above zero, such as 30s".to_owned(),
            OptionKind::Text => format!("write it as text ({})", self.help),
        };
        Err(SpecError { option: Some(self.name.to_owned()), cause, remedy })
    }

    fn accepts(&self, value: &Value) -> bool {
        match self.kind {
            OptionKind::Flag { .. } => value.is_boolean(),
            OptionKind::Choice(choices) => position(value, choices).is_some(),
            OptionKind::Number { min, max, .. } => {
                read_number(value).is_some_and(|number| (min..=max).contains(&number))
            }
            OptionKind::Count { min, .. } => value.as_u64().is_some_and(|count| count >= min),
            OptionKind::Span { .. } => read_span(value).is_some_and(|span| span > Span::ZERO),
            OptionKind::Text => value.as_str().is_some_and(|text| !text.trim().is_empty()),
        }
    }
}

/// Each reader takes a checked spec, and an option of the kind that it is named for.
impl RouterSpec {
    pub(crate) fn flag(&self, option: &RouterOption) -> bool {
        let default = option.kind == OptionKind::Flag { default: true };
        self.options.get(option.name).and_then(Value::as_bool).unwrap_or(default)
    }

    /// The position of the value among the option's choices.
    pub(crate) fn choice(&self, option: &RouterOption) -> usize {
        let OptionKind::Choice(choices) = option.kind else { return 0 };
        self.options.get(option.name).and_then(|value| position(value, choices)).unwrap_or(0)
    }

    pub(crate) fn number(&self, option: &RouterOption) -> f64 {
        let OptionKind::Number { default, .. } = option.kind else { return 0.0 };
        self.options.get(option.name).and_then(read_number).unwrap_or(default)
    }

    pub(crate) fn count(&self, option: &RouterOption) -> u64 {
        let OptionKind::Count { default, .. } = option.kind else { return 0 };
        self.options.get(option.name).and_then(Value::as_u64).unwrap_or(default)
    }

    pub(crate) fn span(&self, option: &RouterOption) -> Span {
        let OptionKind::Span { default } = option.kind else { return Span::ZERO };
        self.options.get(option.name).and_then(read_span).unwrap_or(default)
    }

    pub(crate) fn text(&self, option: &RouterOption) -> &str {
        self.options.get(option.name).and_then(Value::as_str).unwrap_or_default()
    }
}

fn position(value: &Value, choices: &[&str]) -> Option<usize> {
    let word = value.as_str()?;
    choices.iter().position(|choice| choice.eq_ignore_ascii_case(word))
}

fn read_number(value: &Value) -> Option<f64> {
    match value {
        Value::String(text) if text.ends_with('%') => quantity::share(text).ok(),
        _ => value.as_f64(),
    }
}

fn read_span(value: &Value) -> Option<Span> {
    match value {
        Value::String(text) => quantity::span(text).ok(),
        _ => value.as_f64().map(Span::from_secs_f64),
    }
}

/// The remedy for a word that is not among `known`.
pub(crate) fn remedy_for(word: &str, known: &[&str]) -> String {
    suggest(word, known.iter().copied())
        .unwrap_or_else(|| format!("choose from {}", known.join(", ")))
}
