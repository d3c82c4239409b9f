//! Text tables for a terminal or for Markdown, and the numbers in their cells.

use std::fmt::{self, Write};

use crate::Span;
use crate::quantity::rough_span;
use crate::text::printable;

/// Rows of text in aligned columns, two spaces apart. Control characters become spaces.
///
/// ```
/// let mut grid = lightlag_plan::grid::Grid::new("lr");
/// grid.row(["node", "bundles"]);
/// grid.row(["orbiter", "12"]);
/// assert_eq!(grid.to_string(), "node     bundles\norbiter       12\n");
/// assert_eq!(grid.markdown(), "| node | bundles |\n|---|--:|\n| orbiter | 12 |\n");
/// ```
#[derive(Clone, Debug)]
pub struct Grid {
    alignment: &'static str,
    indent: &'static str,
    widest: u16,
    rows: Vec<Vec<String>>,
}

impl Grid {
    /// `alignment` has an `l` or an `r` for each column. Further columns are aligned left.
    pub fn new(alignment: &'static str) -> Self {
        Self { alignment, indent: "", widest: 200, rows: Vec::new() }
    }

    /// Starts each line with two spaces.
    pub fn indented(self) -> Self {
        Self { indent: "  ", ..self }
    }

    /// Pads no column to more than `widest` characters, instead of 200. A longer cell sticks out.
    pub fn widest(self, widest: u16) -> Self {
        Self { widest, ..self }
    }

    /// Adds a row.
    pub fn row<T: AsRef<str>>(&mut self, cells: impl IntoIterator<Item = T>) {
        self.rows.push(cells.into_iter().map(|cell| printable(cell.as_ref())).collect());
    }

    /// Adds several rows.
    pub fn rows(mut self, rows: impl IntoIterator<Item: IntoIterator<Item: AsRef<str>>>) -> Self {
        rows.into_iter().for_each(|cells| self.row(cells));
        self
    }

    /// The table as Markdown, with the first row as its header.
    pub fn markdown(&self) -> String {
        let mut text = String::new();
        for (index, row) in self.rows.iter().enumerate() {
            let cells: Vec<_> = row.iter().map(|cell| escape_markdown(cell)).collect();
            text += &format!("| {} |\n", cells.join(" | "));
            if index == 0 {
                let rule = (0..row.len()).map(|it| if self.is_right(it) { "--:|" } else { "---|" });
                text += &format!("|{}\n", rule.collect::<String>());
            }
        }
        text
    }

    fn is_right(&self, column: usize) -> bool {
        self.alignment.as_bytes().get(column) == Some(&b'r')
    }
}

impl fmt::Display for Grid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| {
            let cells = self.rows.iter().filter_map(|row| row.get(column));
            cells.map(|cell| cell.chars().count().min(self.widest.into())).max()
        };
        let widths: Vec<_> = (0..).map_while(width).collect();
        for row in &self.rows {
            let mut line = self.indent.to_owned();
            for (column, (cell, &width)) in row.iter().zip(&widths).enumerate() {
                match self.is_right(column) {
                    true => write!(line, "{cell:>width$}  ")?,
                    false => write!(line, "{cell:<width$}  ")?,
                }
            }
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

/// `text` on one line, with nothing that Markdown would take for markup.
pub fn escape_markdown(text: &str) -> String {
    let escaped = printable(text);
    let escaped = escaped.chars().flat_map(|character| {
        let special = "\\`*_[]<>|&~$@!".contains(character);
        special.then_some('\\').into_iter().chain([character])
    });
    escaped.collect()
}

/// As in `5,400,000`.
pub fn thousands(number: u64) -> String {
    match number {
        ..1_000 => number.to_string(),
        _ => format!("{},{:03}", thousands(number / 1_000), number % 1_000),
    }
}

/// A time to about three figures, or a dash.
pub fn rough_seconds(seconds: Option<f64>) -> String {
    let span = seconds.map(Span::from_secs_f64);
    span.map_or("-".to_owned(), rough_span)
}

/// A share to a tenth of a percent, which reads 100% or 0% only if it is.
pub fn rough_percent(share: Option<f64>) -> String {
    match share {
        None => "-".to_owned(),
        Some(share) if share <= 0.0 || share >= 1.0 => format!("{:.0}%", share * 100.0),
        Some(share) => format!("{:.1}%", (share * 100.0).clamp(0.1, 99.9)),
    }
}
