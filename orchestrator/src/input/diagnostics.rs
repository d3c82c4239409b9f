//! Shows problems on standard error, each with the lines of its file.

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

use lightlag_plan::{Problem, text};
use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, Report};

/// Reading a larger file again would delay its refusal.
const LARGEST_QUOTED_FILE: u64 = 20_000_000;
/// A longer line, as of minified JSON, would bury the message.
const LONGEST_QUOTED_LINE: usize = 200;

#[derive(Clone, Copy, Debug)]
pub enum Severity {
    Error,
    Warning,
}

pub fn show_problems(problems: &[Problem], severity: Severity) {
    // Set once: a sweep may show problems from several threads, and the first hook serves all.
    let _ = miette::set_hook(Box::new(|_| Box::new(handler())));
    let mut file: Option<(PathBuf, Option<String>)> = None;
    for problem in problems {
        if file.as_ref().map(|(path, _)| path) != problem.place.file.as_ref() {
            file = problem.place.file.clone().map(|path| (path.clone(), quotable(&path)));
        }
        let shown = render(problem, severity, file.as_ref().and_then(|(_, text)| text.as_deref()));
        // If standard error is closed, the failure cannot be reported anywhere.
        let _ = writeln!(std::io::stderr(), "{}", shown.trim());
    }
}

/// Whether standard error may be written in colour.
pub fn has_colour() -> bool {
    std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none()
}

fn handler() -> GraphicalReportHandler {
    let mut theme = if has_colour() { GraphicalTheme::unicode() } else { GraphicalTheme::none() };
    theme.characters.error = "error:".to_owned();
    theme.characters.warning = "warning:".to_owned();
    // One message to a line, for grep and for editors.
    GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).with_context_lines(1)
}

/// A pipe cannot be read twice.
fn quotable(path: &Path) -> Option<String> {
    let file = path.metadata().ok()?;
    (file.is_file() && file.len() <= LARGEST_QUOTED_FILE).then(|| text::read(path).ok())?
}

fn render(problem: &Problem, severity: Severity, source: Option<&str>) -> String {
    let headline = Problem { remedy: None, ..problem.clone() }.to_string();
    let mut diagnostic =
        MietteDiagnostic::new(printable(&headline)).with_severity(match severity {
            Severity::Error => miette::Severity::Error,
            Severity::Warning => miette::Severity::Warning,
        });
    diagnostic.help = problem.remedy.as_deref().map(printable);
    let place = &problem.place;
    let report = match source.and_then(|source| excerpt(source, place.line?, place.column)) {
        Some((text, label)) => Report::new(diagnostic.with_label(label)).with_source_code(text),
        None => Report::new(diagnostic),
    };
    format!("{report:?}")
}

/// The file with every line emptied but this one and its short neighbours, and the word to mark.
fn excerpt(source: &str, line: usize, column: Option<usize>) -> Option<(String, LabeledSpan)> {
    let quoted = |number: usize| {
        let text = source.lines().nth(number.checked_sub(1)?)?;
        (text.len() <= LONGEST_QUOTED_LINE).then(|| printable(text))
    };
    let own = quoted(line).filter(|text| !text.trim().is_empty())?;
    let mut text = "\n".repeat(line.saturating_sub(2));
    if line > 1 {
        text += &(quoted(line - 1).unwrap_or_default() + "\n");
    }
    let (start, length) = match column.and_then(|column| own.char_indices().nth(column.max(1) - 1))
    {
        Some((start, first)) => (start, word_length(&own[start..]).max(first.len_utf8())),
        None => (own.len() - own.trim_start().len(), own.trim().len()),
    };
    let label = LabeledSpan::underline((text.len() + start, length));
    Some((text + &own + "\n" + &quoted(line + 1).unwrap_or_default(), label))
}

fn word_length(text: &str) -> usize {
    let end = match text.chars().next() {
        Some('[') => text.rfind(']').map(|end| end + 1),
        Some('{') => text.rfind('}').map(|end| end + 1),
        _ => text.find([',', ']', '}', '#']).into_iter().chain(text.find(": ")).min(),
    };
    text[..end.unwrap_or(text.len())].trim_end().trim_end_matches(':').len()
}

/// A terminal would obey the control characters in a user's file.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', " ")
}
