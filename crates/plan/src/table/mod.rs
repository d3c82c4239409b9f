//! CSV as spreadsheets and people save it.
//!
//! The separator may be a comma, semicolon, tab or bar. Title rows, empty rows, `#` comments and
//! repeated headers are skipped. Headings match in any letter case and may state a unit.
//!
//! ```
//! use lightlag_plan::{Span, table::Table};
//!
//! let table = Table::parse("Passes\n\nNode;Delay (ms)\nsat;2,5\n", &[&["node"], &["delay", "owlt"]])?;
//! let delay = table.required(&["delay", "owlt"])?;
//! for row in table.rows() {
//!     assert_eq!(row?.span(&delay)?, Span::from_nanos(2_500_000));
//! }
//! # Ok::<(), lightlag_plan::Problem>(())
//! ```

mod escape;
mod header;
mod row;

use csv::{ReaderBuilder, StringRecord};

pub use self::escape::{cell, unescape};
use self::header::Heading;
pub use self::row::{Column, Row};
use crate::quantity::decimal::{Mark, is_grouped};
use crate::text::quoted;
use crate::{Problem, nearest};

const SEPARATORS: [u8; 4] = *b",;\t|";
/// How many rows with something in them may stand above the header.
const MAX_TITLE_ROWS: usize = 50;
const MAX_HEADER_LENGTH: usize = 64 * 1024;

/// The names that one column may go by. Messages use the first.
pub type Names<'a> = &'a [&'a str];

/// A CSV file whose header has been found.
#[derive(Clone, Debug)]
pub struct Table<'a> {
    headings: Vec<Heading>,
    header_line: usize,
    separator: u8,
    body: &'a str,
}

impl<'a> Table<'a> {
    /// Finds the header: the first row that has all the `required` columns.
    pub fn parse(text: &'a str, required: &[Names]) -> Result<Self, Problem> {
        let found = |table: &Self| required.iter().filter(|names| table.has(names)).count();
        let mut best: Option<Self> = None;
        for table in Self::candidates(text, required.len() <= 1) {
            if found(&table) == required.len() {
                return Ok(table);
            }
            if found(&table) > best.as_ref().map_or(0, found) {
                best = Some(table);
            }
        }
        let lacking = |table: Self| required.iter().find_map(|names| table.required(names).err());
        Err(best.and_then(lacking).unwrap_or_else(|| {
            let names: Vec<_> =
                required.iter().filter_map(|names| names.first().copied()).collect();
            Problem::new("the file has no header row that names its columns")
                .remedy(format!("start it with the row `{}`", names.join(",")))
        }))
    }

    /// Every way to read one of the first rows as the header.
    fn candidates(text: &'a str, has_one_column: bool) -> impl Iterator<Item = Self> {
        let mut end = 0;
        let lines = text.split_inclusive('\n').zip(1..).map(move |(line, number)| {
            end += line.len();
            (line, number, &text[end..])
        });
        lines
            .filter(|(line, ..)| line.contains(char::is_alphanumeric))
            .take(MAX_TITLE_ROWS + 1)
            .filter(|(line, ..)| line.len() <= MAX_HEADER_LENGTH)
            .flat_map(move |(line, header_line, body)| {
                // Making a reader is slow, so only a separator that the line has is tried.
                let present = SEPARATORS.into_iter().filter(|it| line.as_bytes().contains(it));
                let only_column = (present.clone().count() == 0 && has_one_column).then_some(b',');
                present.chain(only_column).filter_map(move |separator| {
                    let cells = reader(line, separator).into_records().next()?.ok()?;
                    let headings = cells.iter().map(|cell| Heading::new(unquoted(cell))).collect();
                    Some(Self { headings, header_line, separator, body })
                })
            })
    }

    fn has(&self, names: Names) -> bool {
        self.headings.iter().any(|heading| heading.is_one_of(names))
    }

    /// The column that goes by one of `names`. Two such columns are an error.
    pub fn optional(&self, names: Names) -> Result<Option<Column>, Problem> {
        let mut matches =
            self.headings.iter().enumerate().filter(|(_, heading)| heading.is_one_of(names));
        match (matches.next(), matches.next()) {
            (Some((_, first)), Some((_, second))) => {
                let (first, second) = (quoted(&first.written), quoted(&second.written));
                Err(Problem::new(format!("the columns {first} and {second} mean the same"))
                    .at_line(self.header_line)
                    .remedy("remove or rename one"))
            }
            (only, _) => Ok(only.map(|(index, heading)| Column::new(index, heading))),
        }
    }

    /// The column that goes by one of `names`. It is an error if there is none.
    pub fn required(&self, names: Names) -> Result<Column, Problem> {
        self.optional(names)?.ok_or_else(|| {
            let name = names.first().copied().unwrap_or_default();
            let written = self.headings.iter().map(|heading| heading.written.as_str());
            let remedy = match nearest(name, written) {
                Some(near) => format!("if it is {}, rename that", quoted(near)),
                None => format!("name one of its columns {}", names.join(" or ")),
            };
            Problem::new(format!("the header has no column `{name}`"))
                .at_line(self.header_line)
                .remedy(remedy)
        })
    }

    /// The headings that are none of the `known` columns, for a warning.
    pub fn unknown(&self, known: &[Names]) -> Vec<&str> {
        let is_known = |heading: &Heading| known.iter().any(|names| heading.is_one_of(names));
        let unknown = self.headings.iter().filter(|heading| !is_known(heading));
        unknown.map(|heading| heading.written.as_str()).filter(|name| !name.is_empty()).collect()
    }

    /// The line that the header is on, from 1.
    pub fn header_line(&self) -> usize {
        self.header_line
    }

    /// The rows below the header. One with more cells than the header is an error.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row, Problem>> {
        let mark = self.decimal_mark();
        let body = self.body.as_bytes();
        reader(self.body, self.separator).into_records().filter_map(move |cells| {
            let cells = match cells {
                Ok(cells) => cells,
                Err(error) => return Some(Err(Problem::new(error.to_string()))),
            };
            // A record's position is that of the empty lines before it.
            let line = cells.position().map_or(0, |at| {
                let rest = body.iter().skip(at.byte() as usize);
                at.line() as usize + rest.take_while(|byte| **byte == b'\n').count()
            });
            let row = Row { line: self.header_line + line, cells, mark };
            self.is_data(&row.cells).then(|| self.check_width(row))
        })
    }

    fn is_data(&self, cells: &StringRecord) -> bool {
        let mut pairs = cells.iter().map(str::trim).zip(&self.headings);
        let is_header = pairs.all(|(cell, heading)| cell == heading.written);
        let first = cells.iter().map(str::trim).find(|cell| !cell.is_empty());
        !is_header && first.is_some_and(|cell| !cell.starts_with('#') || is_spreadsheet_error(cell))
    }

    fn check_width(&self, row: Row) -> Result<Row, Problem> {
        let width = self.headings.len();
        if row.cells.iter().skip(width).all(|cell| cell.trim().is_empty()) {
            return Ok(row);
        }
        Err(Problem::new(format!(
            "the row has {} cells, but the header has {width}",
            row.cells.len()
        ))
        .at_line(row.line)
        .remedy("write decimals with a point, and put quotes round text that holds the separator"))
    }

    /// Semicolons suggest decimal commas. A number that can be read only one way proves its mark.
    fn decimal_mark(&self) -> Mark {
        let is_proved = |mark: char| {
            let proves = |cell: &str| {
                let is_digits = |it: &str| !it.is_empty() && it.bytes().all(|b| b.is_ascii_digit());
                cell.split_once(mark)
                    .is_some_and(|(whole, part)| is_digits(whole) && is_digits(part))
                    && !is_grouped(cell, |c| c == mark)
            };
            match self.separator {
                b',' => self.body.split('"').skip(1).step_by(2).any(proves),
                other => self.body.split([char::from(other), '\n', '"', ' ']).any(proves),
            }
        };
        let is_comma = is_proved(',') || (self.separator == b';' && !is_proved('.'));
        if is_comma { Mark::Comma } else { Mark::Unknown }
    }
}

/// `#N/A` and `#REF!` look like comments, but their rows must be refused rather than skipped.
pub(crate) fn is_spreadsheet_error(cell: &str) -> bool {
    cell == "#N/A" || (cell.starts_with('#') && cell.ends_with(['!', '?']) && !cell.contains(' '))
}

/// Quotes that follow a blank are not quotes to a CSV reader, but were meant as such.
fn unquoted(cell: &str) -> &str {
    cell.trim().trim_matches('"')
}

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    let mut builder = ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Span;

    fn delays(text: &str) -> Result<Vec<(usize, i64)>, Problem> {
        let table = Table::parse(text, &[&["node"], &["delay"]])?;
        let delay = table.required(&["delay"])?;
        let read = |row: Row| Ok((row.line, row.span(&delay).map(Span::millis)?));
        table.rows().map(|row| read(row?)).collect()
    }

    #[test]
    fn rows_keep_their_line_numbers_among_titles_and_gaps() {
        let text =
            "sep=;\nMy plan;\n\nNODE; Delay_ms\n\n\na;1500\n;\n# note\nNODE;Delay_ms\nb;2s;;";
        assert_eq!(delays(text), Ok(vec![(7, 1500), (11, 2000)]));
    }

    #[test]
    fn the_rest_of_the_file_settles_a_doubtful_comma() {
        assert_eq!(delays("node;delay\na;1,500"), Ok(vec![(2, 1500)]));
        assert_eq!(delays("node\tdelay\na\t1,500\nb\t0,5"), Ok(vec![(2, 1500), (3, 500)]));
        assert_eq!(delays("node;delay\na;1.500\nb;0.5"), Ok(vec![(2, 1500), (3, 500)]));
        for text in ["node,delay\na,\"1,500\"", "node;delay\na;1.500\nb;0,5", "node;delay\na;1.500"]
        {
            assert!(delays(text).unwrap_err().cause.contains("ambiguous"), "{text}");
        }
    }

    #[test]
    fn faults_name_their_cause() {
        let message = |text| delays(text).unwrap_err().to_string();
        assert!(message("node,dealy\na,1").contains("if it is `dealy`"));
        assert!(message("node,delay\na,1,5").starts_with("line 2: the row has 3 cells"));
        assert!(message("node,delay,Delay (s)\n").contains("mean the same"));
        assert!(message("delay,node\n#N/A,a").contains("`#N/A` is not a time"));
        assert!(message("a,1\n").contains("no header row"));
    }
}
