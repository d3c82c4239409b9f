//! Telling formats apart. Four begin their lines with `a contact`, and disagree on the rest.

use super::date::is_date;
use super::line::{Line, lines};
use super::{Format, csv, foreign, ion, one};
use crate::Problem;
use crate::table::Table;

/// A title is no longer than this, so a format must show itself by then.
const OPENING_LINES: usize = 1000;

pub(super) enum Detected {
    Certain(Format),
    /// Nothing in the file is peculiar to either.
    IonOrDtnSim,
}

/// `has_ion_name` says that the file's name ends as only ION's do.
pub(super) fn detect(text: &str, has_ion_name: bool) -> Result<Detected, Problem> {
    let Some(first) = lines(text).next() else {
        return Err(Problem::new("the file is empty, or has only comments"));
    };
    if first.field(0).starts_with('{') {
        let is_graph = ["\"edges\"", "\"Edges\"", "\"EDGES\""].iter().any(|key| text.contains(key))
            && !text.contains("\"startTime\"");
        return Ok(Detected::Certain(if is_graph { Format::Tvg } else { Format::Hdtn }));
    }
    if ion::has_sections(text) {
        return Ok(Detected::Certain(Format::Ion));
    }
    let is_command = |line: &Line| {
        let objects = ["contact", "range", "ocontact", "orange", "fixed"];
        objects.iter().any(|object| line.is("add", object)) && line.fields.len() > 4
    };
    let header = Table::parse(text, &csv::REQUIRED);
    if header.is_ok() {
        return Ok(Detected::Certain(Format::Csv));
    }
    match lines(text).take(OPENING_LINES).find(|line| is_command(line) || one::is_event(line)) {
        Some(line) if one::is_event(&line) => Ok(Detected::Certain(Format::One)),
        Some(_) => DialectHints::of(text).dialect(has_ion_name),
        None if has_ion_name => Ok(Detected::Certain(Format::Ion)),
        None => Err(foreign::recognise(text).unwrap_or_else(|| match header {
            // It has some of the columns, so it was meant as CSV.
            Err(problem) if problem.place.line.is_some() => problem,
            _ => Problem::new("the file is in no plan format that lightlag reads").remedy(
                "the formats are ion, dtnsim, hdtn, ccp, tvg, one, and csv with a header row \
                 such as `source,destination,start,end,data_rate,delay`",
            ),
        })),
    }
}

/// What a file has that only some dialects have.
#[derive(Default)]
struct DialectHints {
    ion: bool,
    ccp: bool,
    /// Commands that only DtnSim has.
    dtnsim: bool,
    /// Numbers or comments that DtnSim reads and ION does not.
    lax: bool,
    /// Something that a pyCGR plan never has.
    not_pycgr: bool,
    zero_padded: bool,
    /// The first line with an eighth field, and whether any is not 0.
    eighth: Option<usize>,
    eighth_matters: bool,
}

impl DialectHints {
    fn of(text: &str) -> Self {
        let mut hints = Self::default();
        for line in lines(text) {
            if line.is("add", "contact") {
                hints.note_contact(&line);
            } else if line.is("add", "range") {
                hints.note_numbers(&line);
                hints.not_pycgr = true;
            } else {
                hints.ccp |= line.is("add", "fixed") || line.is("set", "loop");
                hints.dtnsim |= line.is("add", "ocontact") || line.is("add", "orange");
                hints.ion |= line.field(0).starts_with('@')
                    || matches!(line.field(0), "^" | "!" | "c" | "d" | "r")
                    || (line.field(0) == "1" && line.field(1).parse::<u64>().is_ok())
                    || (line.field(0) == "m" && line.field(1) != "horizon");
            }
        }
        hints
    }

    fn note_contact(&mut self, line: &Line) {
        let (start, end, rate, eighth) =
            (line.field(2), line.field(3), line.field(6), line.field(7));
        self.ccp |= line.fields.len() >= 10 || rate.ends_with("bit");
        if start == "-1" || end == "-1" || (start == "0" && rate == "0" && end == "0") {
            self.ion = true;
            return;
        }
        self.note_numbers(line);
        self.not_pycgr |= line.fields.len() != 8 || line.has_comment || eighth.contains('.');
        if let Ok(value) = eighth.parse::<f64>() {
            self.eighth.get_or_insert(line.number);
            self.eighth_matters |= value != 0.0;
            self.lax |= value > 1.0;
        }
    }

    fn note_numbers(&mut self, line: &Line) {
        let times = [line.field(2), line.field(3)];
        if times.into_iter().any(is_date) {
            self.ion = true;
            return;
        }
        let numbers = || line.fields.iter().skip(2).take(5);
        self.zero_padded |= numbers().any(|field| ion::is_octal(field));
        self.lax |= line.has_comment
            || times.iter().any(|time| !time.starts_with('+'))
            || [line.field(4), line.field(5)].contains(&"0")
            || [times[0], times[1], line.field(6)].iter().any(|it| it.contains(['.', ',']));
    }

    fn dialect(&self, has_ion_name: bool) -> Result<Detected, Problem> {
        let could_be_pycgr = !self.not_pycgr && self.eighth.is_some();
        Ok(Detected::Certain(match self {
            Self { ccp: true, .. } => Format::Ccp,
            Self { dtnsim: true, .. } => Format::DtnSim,
            _ if self.ion || has_ion_name => Format::Ion,
            Self { zero_padded: true, .. } if could_be_pycgr => return Err(foreign::pycgr()),
            Self { eighth: Some(line), eighth_matters: true, .. }
                if could_be_pycgr || !self.lax =>
            {
                return Err(ask_for_format(
                    "the eighth field is a confidence to ION, a chance of failure in percent to \
                     DtnSim, and a light time to pyCGR, whose plans lightlag does not read",
                )
                .at_line(*line));
            }
            Self { lax: true, .. } => Format::DtnSim,
            _ => return Ok(Detected::IonOrDtnSim),
        }))
    }
}

pub(super) fn ask_for_format(why: &str) -> Problem {
    Problem::new(format!("the dialect is unclear: {why}"))
        .remedy("set the format to ion or dtnsim (`format` in a scenario's `plan`, or --format)")
}
