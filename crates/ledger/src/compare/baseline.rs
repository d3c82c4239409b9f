//! What a comparison reads of a `summary.json`. It passes over keys that it does not know.

use std::collections::BTreeMap;

use lightlag_plan::{Problem, Span};
use serde::Deserialize;

use crate::results::FORMAT;

/// One side of a comparison.
#[derive(Clone, Debug, Deserialize)]
pub struct Baseline {
    pub(super) scenario: String,
    pub(super) outcome: String,
    #[serde(flatten)]
    pub(super) all: Figures,
    pub(super) flows: Vec<Flow>,
    pub(super) expectations: Vec<Expectation>,
    pub(super) findings: Findings,
    fidelity: Fidelity,
}

#[derive(Clone, Copy, Debug, Deserialize)]
struct Fidelity {
    slack_s: f64,
}

#[derive(Clone, Debug, Deserialize)]
pub(super) struct Flow {
    pub name: String,
    #[serde(flatten)]
    pub figures: Figures,
    pub paths: Vec<PathUse>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub(super) struct Figures {
    pub bundles: Bundles,
    pub latency_s: Latency,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub(super) struct Bundles {
    pub created: u64,
    pub delivered: u64,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub(super) struct Latency {
    pub mean: Option<f64>,
    pub median: Option<f64>,
    pub p95: Option<f64>,
}

#[derive(Clone, Debug, Deserialize)]
pub(super) struct PathUse {
    pub path: String,
    pub bundles: u64,
}

#[derive(Clone, Debug, Deserialize)]
pub(super) struct Expectation {
    pub name: String,
    pub passed: bool,
}

#[derive(Clone, Debug, Deserialize)]
pub(super) struct Findings {
    pub kinds: BTreeMap<String, Found>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub(super) struct Found {
    pub unexcused: u64,
}

impl Baseline {
    /// Reads the text of a `summary.json`.
    pub fn from_json(text: &str) -> Result<Self, Problem> {
        #[derive(Deserialize)]
        struct Header {
            format: u32,
        }
        let unreadable = |error: serde_json::Error| {
            Problem::new(format!("this is not a run's summary: {error}"))
                .remedy("give a results folder, or the summary.json from one")
        };
        let Header { format } = serde_json::from_str(text).map_err(unreadable)?;
        if format > FORMAT {
            let reason = format!("this summary has format {format}, and only {FORMAT} is known");
            return Err(Problem::new(reason).remedy("use a newer lightlag"));
        }
        serde_json::from_str(text).map_err(unreadable)
    }

    /// How far the run's times may be off through no fault of a stack.
    pub fn timing_slack(&self) -> Span {
        Span::from_secs_f64(self.fidelity.slack_s)
    }

    /// The run's outcome, if it is one that says nothing about the routing.
    pub fn unsound_outcome(&self) -> Option<&str> {
        (!matches!(&*self.outcome, "passed" | "failed")).then_some(&self.outcome)
    }
}
