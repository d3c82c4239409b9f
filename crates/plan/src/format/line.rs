//! What the formats with one command a line have in common.

use smallvec::SmallVec;

use super::mend::{Kind, Tally};
use crate::quantity::Context;
use crate::text::quoted;
use crate::{Problem, Rate, did_you_mean, nearest};

static TITLE: Kind = Kind::note("line", "of text above the first command", "skipped");
static UNKNOWN: Kind = Kind::flaw("line", "with no command of this format", "skipped");

/// A line that is neither empty nor only a comment.
pub(super) struct Line<'a> {
    pub number: usize,
    /// The words before any comment.
    pub fields: SmallVec<[&'a str; 12]>,
    pub has_comment: bool,
}

impl<'a> Line<'a> {
    pub fn new(text: &'a str, number: usize) -> Option<Self> {
        // A spreadsheet saves each line as a row, with quotes and empty cells.
        let text = text.trim_end_matches([',', ';', ' ', '\t']).trim_matches('"');
        if text.is_ascii() {
            Self::of_words(text.split_ascii_whitespace(), number)
        } else {
            Self::of_words(text.split_whitespace(), number)
        }
    }

    fn of_words(words: impl Iterator<Item = &'a str>, number: usize) -> Option<Self> {
        let mut line = Self { number, fields: SmallVec::new(), has_comment: false };
        for word in words {
            line.has_comment = matches!(word.as_bytes(), [b'#', ..] | [b'/', b'/', ..]);
            if line.has_comment {
                break;
            }
            line.fields.push(word);
        }
        (!line.fields.is_empty()).then_some(line)
    }

    /// The field at `index`, or nothing past the end.
    pub fn field(&self, index: usize) -> &'a str {
        self.fields.get(index).copied().unwrap_or("")
    }

    /// Whether the line starts `a contact`, in any case and with the verb perhaps in full.
    #[inline]
    pub fn is(&self, verb: &str, object: &str) -> bool {
        let first = self.field(0);
        (first.eq_ignore_ascii_case(&verb[..1]) || first.eq_ignore_ascii_case(verb))
            && self.field(1).eq_ignore_ascii_case(object)
    }

    /// The fields after the two words of the command, checked against `usage`, in which brackets
    /// mark those that may be left off. Those are returned empty.
    pub fn arguments<const N: usize>(&self, usage: [&str; N]) -> Result<[&'a str; N], Problem> {
        let required = usage.iter().filter(|name| !name.starts_with('[')).count();
        let given = self.fields.len().saturating_sub(2);
        if (required..=N).contains(&given) {
            return Ok(std::array::from_fn(|index| self.field(index + 2)));
        }
        let command = format!("{} {}", self.field(0), self.field(1));
        let amount = if given < required { "few" } else { "many" };
        Err(Problem::new(format!("{} has too {amount} fields", quoted(&command)))
            .remedy(format!("write `{command} {}`, or name the file's format", usage.join(" "))))
    }

    /// Skips a line that is no command, unless it is a misspelling of one of the format's `objects`.
    pub fn skip(&self, objects: &[&str], is_title: bool, tally: &mut Tally) -> Result<(), Problem> {
        let is_add = self.is("add", self.field(1)) && self.field(2).contains(char::is_numeric);
        if let Some(near) = nearest(self.field(1), objects.iter().copied()).filter(|_| is_add) {
            return Err(Problem::new(format!("{} cannot be added", quoted(self.field(1))))
                .remedy(did_you_mean(&format!("a {near}"))));
        }
        tally.count(if is_title { &TITLE } else { &UNKNOWN }, self.number);
        Ok(())
    }
}

pub(super) fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    text.lines().zip(1..).filter_map(|(text, number)| Line::new(text, number))
}

/// Gives each line to `command`, which says whether it knew it.
pub(super) fn run<'a, S>(
    lines: impl Iterator<Item = Line<'a>>,
    objects: &[&str],
    state: &mut S,
    tally: fn(&mut S) -> &mut Tally,
    command: impl Fn(&mut S, &Line<'a>) -> Result<bool, Problem>,
) -> Result<(), Problem> {
    let mut has_begun = false;
    for line in lines {
        let at_line = |problem: Problem| problem.at_line(line.number);
        if command(state, &line).map_err(at_line)? {
            has_begun = true;
        } else {
            line.skip(objects, !has_begun, tally(state)).map_err(at_line)?;
        }
    }
    if has_begun { Ok(()) } else { Err(Problem::new("no line is a command of this format")) }
}

pub(super) fn node_number(field: &str) -> Result<u64, Problem> {
    field.parse().map_err(|_| {
        Problem::new(format!("{} is not a node number", quoted(field)))
            .remedy("this format numbers its nodes; ccp and csv plans can name them")
    })
}

pub(super) fn bytes_per_sec(field: &str) -> Result<Rate, Problem> {
    Context::bare(8).rate(field)
}
