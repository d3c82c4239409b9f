//! A file that a scenario names, or holds in place.

use std::path::Path;

use lightlag_plan::text;
use lightlag_plan::{Problem, suggest};

use super::path_of;
use crate::document::{Field, Origin};

#[derive(Clone, Copy)]
pub(super) enum Attachment<'a> {
    Named(Field<'a>),
    Held(Field<'a>),
}

impl<'a> Attachment<'a> {
    /// From the key for a file's name or the key for its content. An override replaces the other.
    pub fn of(entry: Field<'a>, [file_key, text_key]: [&'a str; 2]) -> Option<Self> {
        match (entry.get(file_key), entry.get(text_key)) {
            (Some(file), Some(_)) if !file.origin().is_override() => {
                entry.forbid(&[text_key], &format!("beside `{file_key}`"));
                Some(Self::Named(file))
            }
            (file, text) => file.map(Self::Named).or(text.map(Self::Held)),
        }
    }

    /// Reads the text with `parse`, which is also given any path, and puts its error and warnings in their places.
    pub fn parse<T>(
        self,
        folder: &Path,
        parse: impl FnOnce(&str, &Path, &mut Vec<Problem>) -> Result<T, Problem>,
    ) -> Option<T> {
        let (Self::Named(field) | Self::Held(field)) = self;
        let mut warnings = Vec::new();
        let (parsed, path) = match self {
            Self::Named(_) => {
                let path = path_of(field, folder)?;
                if !path.exists() {
                    return field.fail(missing(&path));
                }
                field.report.note_file(&path);
                (text::read(&path).and_then(|text| parse(&text, &path, &mut warnings)), Some(path))
            }
            Self::Held(_) => (parse(&field.text()?, Path::new(""), &mut warnings), None),
        };
        let place = |problem: Problem| match &path {
            Some(path) => problem.in_file(path),
            None => within(field.origin(), problem),
        };
        warnings.into_iter().for_each(|warning| field.report.warn(place(warning)));
        parsed.map_err(|problem| field.report.error(place(problem))).ok()
    }
}

/// The first line of a block of text stands at `origin`.
fn within(origin: &Origin, problem: Problem) -> Problem {
    let line = origin.line + problem.place.line.map_or(0, |line| line.saturating_sub(1) as u32);
    Origin { line, column: 0, ..origin.clone() }.locate(problem)
}

fn missing(path: &Path) -> Problem {
    let beside = path.parent().and_then(|folder| folder.read_dir().ok()).into_iter().flatten();
    let names: Vec<_> =
        beside.filter_map(|entry| entry.ok()?.file_name().into_string().ok()).collect();
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let remedy = suggest(&name, names.iter().map(String::as_str));
    let remedy = remedy.unwrap_or_else(|| "paths are relative to the scenario's file".to_owned());
    Problem::new(format!("there is no file {}", path.display())).remedy(remedy)
}
