//! What is wrong with an input, where, and how to mend it.

use std::fmt;
use std::path::PathBuf;

/// A place in an input file. Lines and columns count from 1.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Place {
    /// The file, if the input came from one.
    pub file: Option<PathBuf>,
    /// The line, if it is known.
    pub line: Option<usize>,
    /// The column, if it is known.
    pub column: Option<usize>,
}

/// An error in an input, or a warning about one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    /// Where the fault is.
    pub place: Place,
    /// What is wrong.
    pub cause: String,
    /// What the user can do about it.
    pub remedy: Option<String>,
}

impl Problem {
    /// A problem with no place or remedy yet.
    pub fn new(cause: impl Into<String>) -> Self {
        Self { place: Place::default(), cause: cause.into(), remedy: None }
    }

    /// Sets the file, unless it is set already.
    pub fn in_file(mut self, file: impl Into<PathBuf>) -> Self {
        self.place.file.get_or_insert_with(|| file.into());
        self
    }

    /// Sets the line.
    pub fn at_line(mut self, line: usize) -> Self {
        self.place.line = Some(line);
        self
    }

    /// Sets the column.
    pub fn at_column(mut self, column: usize) -> Self {
        self.place.column = Some(column);
        self
    }

    /// Sets the remedy.
    pub fn remedy(mut self, remedy: impl Into<String>) -> Self {
        self.remedy = Some(remedy.into());
        self
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.place.file, self.place.line) {
            (Some(file), Some(line)) => write!(f, "{}:{line}: ", file.display())?,
            (Some(file), None) => write!(f, "{}: ", file.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.cause)?;
        self.remedy.iter().try_for_each(|remedy| write!(f, "; {remedy}"))
    }
}

impl std::error::Error for Problem {}
