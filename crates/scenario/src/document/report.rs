//! Collects what is wrong with a scenario, so that one reading can show several errors.

use std::cell::RefCell;
use std::path::Path;

use lightlag_plan::text::quoted;
use lightlag_plan::{Problem, suggest_or_list};

use crate::{Sources, limits};

#[derive(Default)]
pub(crate) struct Report {
    errors: RefCell<Vec<Problem>>,
    warnings: RefCell<Vec<Problem>>,
    files: RefCell<Sources>,
}

impl Report {
    pub fn error(&self, problem: Problem) {
        note(&self.errors, problem);
    }

    pub fn warn(&self, problem: Problem) {
        note(&self.warnings, problem);
    }

    pub fn note_file(&self, path: &Path) {
        self.files.borrow_mut().0.extend(std::path::absolute(path).map(Into::into));
    }

    /// The files that have been read.
    pub fn sources(&self) -> Sources {
        self.files.take()
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.borrow().is_empty()
    }

    /// Further errors would not be shown, so there is no need to spend time on their wording.
    pub fn is_full(&self) -> bool {
        self.errors.borrow().len() >= limits::ERRORS
    }

    /// The errors and the warnings, each in the order of their files and lines.
    pub fn finish(self) -> (Vec<Problem>, Vec<Problem>) {
        let [errors, warnings] = [self.errors, self.warnings].map(|problems| {
            let mut problems = problems.into_inner();
            problems.sort_by_key(|it| (it.place.file.clone(), it.place.line, it.place.column));
            problems
        });
        (errors, warnings)
    }
}

fn note(problems: &RefCell<Vec<Problem>>, problem: Problem) {
    let mut problems = problems.borrow_mut();
    // A default or an alias is read once for each use, and would be reported as often.
    if problems.len() < limits::ERRORS && !problems.contains(&problem) {
        problems.push(problem);
    }
}

/// Says that `word` names no `kind` of thing, and which of the `known` ones may have been meant.
pub(crate) fn unknown(kind: &str, word: &str, known: &[&str]) -> Problem {
    let remedy = match known {
        [] => "the scenario has none".to_owned(),
        _ => suggest_or_list(word, known),
    };
    Problem::new(format!("unknown {kind} {}", quoted(word))).remedy(remedy)
}
