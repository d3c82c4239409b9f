//! A first pass over YAML, which finds where each value stands and refuses what is too large to load.

use std::collections::HashMap;
use std::ops::Range;

use lightlag_plan::Problem;
use saphyr_parser::{Event, Marker, Parser, ScalarStyle, ScanError};

use super::brackets;
use crate::limits;

/// A line and a column, from 1.
pub(super) type Position = (u32, u32);

/// The position of each key and value, in the order of the text and with aliases written out.
pub(super) fn positions(text: &str) -> Result<Vec<Position>, Problem> {
    if let Some(line) = brackets::excess(text) {
        return Err(too_many_values().at_line(line));
    }
    let mut prescan = Prescan::default();
    for event in Parser::new_from_str(text) {
        let (event, span) = event.map_err(|error| syntax(&error, text))?;
        prescan.take(&event, span.start).map_err(|problem| at(problem, span.start))?;
    }
    Ok(prescan.positions)
}

#[derive(Default)]
struct Prescan {
    positions: Vec<Position>,
    /// The lists and maps that have begun and not ended, each with its anchor.
    open: Vec<(usize, Extent)>,
    anchors: HashMap<usize, Extent>,
    text_bytes: usize,
    aliased_bytes: usize,
    documents: usize,
}

/// How much one value holds.
#[derive(Clone)]
struct Extent {
    positions: Range<usize>,
    text: Range<usize>,
    depth: usize,
}

impl Prescan {
    fn take(&mut self, event: &Event<'_>, mark: Marker) -> Result<(), Problem> {
        match event {
            Event::DocumentStart(_) => self.documents += 1,
            Event::Scalar(_, _, _, Some(tag))
            | Event::SequenceStart(_, Some(tag))
            | Event::MappingStart(_, Some(tag))
                if !tag.is_yaml_core_schema() =>
            {
                return Err(Problem::new("a value that begins with `!` is a YAML tag")
                    .remedy("put the value in quotes"));
            }
            Event::Scalar(text, style, anchor, _) => {
                // A block's text begins on the line after its `|`.
                let below = Marker::new(mark.index(), mark.line() + 1, 0);
                self.begin(*anchor, if *style == ScalarStyle::Literal { below } else { mark })?;
                self.text_bytes += text.len();
                self.end();
            }
            Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                self.begin(*anchor, mark)?;
            }
            Event::SequenceEnd | Event::MappingEnd => self.end(),
            Event::Alias(anchor) => self.repeat(*anchor)?,
            _ => {}
        }
        Ok(())
    }

    fn begin(&mut self, anchor: usize, mark: Marker) -> Result<(), Problem> {
        if self.documents > 1 {
            return Err(Problem::new("a second YAML document begins here")
                .remedy("keep one scenario in a file, and remove the `---`"));
        }
        self.admit(1, 1)?;
        let (first, text) = (self.positions.len(), self.text_bytes);
        self.open.push((anchor, Extent { positions: first..first, text: text..text, depth: 1 }));
        self.positions.push((mark.line() as u32, mark.col() as u32 + 1));
        Ok(())
    }

    fn end(&mut self) {
        let Some((anchor, mut extent)) = self.open.pop() else { return };
        extent.positions.end = self.positions.len();
        extent.text.end = self.text_bytes;
        self.deepen(extent.depth);
        if anchor != 0 {
            self.anchors.insert(anchor, extent);
        }
    }

    fn repeat(&mut self, anchor: usize) -> Result<(), Problem> {
        let extent = self.anchors.get(&anchor).cloned();
        let extent = extent.ok_or_else(|| Problem::new("an alias stands inside its own anchor"))?;
        self.admit(extent.positions.len(), extent.depth)?;
        self.text_bytes += extent.text.len();
        self.aliased_bytes += extent.text.len();
        if self.aliased_bytes > limits::ALIASED_TEXT {
            let limit = limits::ALIASED_TEXT;
            return Err(Problem::new(format!("aliases repeat more than {limit} bytes of text"))
                .remedy("put shared settings under `defaults`"));
        }
        self.positions.extend_from_within(extent.positions);
        self.deepen(extent.depth);
        Ok(())
    }

    fn deepen(&mut self, child_depth: usize) {
        if let Some((_, parent)) = self.open.last_mut() {
            parent.depth = parent.depth.max(child_depth + 1);
        }
    }

    fn admit(&self, values: usize, depth: usize) -> Result<(), Problem> {
        if self.open.len() + depth > limits::NESTING {
            return Err(too_deep());
        }
        if self.positions.len() + values > limits::VALUES {
            return Err(too_many_values());
        }
        Ok(())
    }
}

fn too_many_values() -> Problem {
    Problem::new(format!("more than {} values, with aliases written out", limits::VALUES))
        .remedy("put contacts in a plan file, and bundles in a traffic file")
}

fn too_deep() -> Problem {
    Problem::new(format!("lists and maps are nested more than {} deep", limits::NESTING))
}

fn at(problem: Problem, mark: Marker) -> Problem {
    problem.at_line(mark.line()).at_column(mark.col() + 1)
}

fn syntax(error: &ScanError, text: &str) -> Problem {
    let mark = *error.marker();
    // The scanner looks ahead through brackets, so it may meet its own limit before ours.
    if error.info().contains("recursion limit") {
        return at(too_deep(), mark);
    }
    let line = text.lines().nth(mark.line().saturating_sub(1)).unwrap_or_default();
    let nearby = || text.lines().skip(mark.line().saturating_sub(3)).take(3);
    let remedy = if text.trim_start().starts_with("```") {
        "remove the ``` lines around it"
    } else if line[..line.len() - line.trim_start().len()].contains('\t') {
        "indent with spaces, not tabs"
    } else if nearby().any(|line| line.contains('\u{a0}')) {
        "replace the no-break spaces, as a web page leaves them, with plain ones"
    } else if nearby().any(|line| line.trim_start().starts_with("//")) {
        "begin comments with #, not //"
    } else {
        "check the indentation, brackets and quotes here and just above"
    };
    at(Problem::new(format!("this is not YAML: {}", error.info())).remedy(remedy), mark)
}
