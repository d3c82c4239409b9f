//! Contact-plan files. Reading one never executes anything in it.
//!
//! ```
//! use lightlag_plan::format::{self, Format, Options};
//!
//! let text = "@ +60\na contact +0 +20 1 2 64000\na range +0 +20 1 2 1\n";
//! let file = format::parse(text, &Options::default())?;
//! assert_eq!(file.format, Format::Ion);
//! let csv = format::write(Format::Csv, &file.nodes, &file.plan)?;
//! assert!(csv.text.ends_with("\n1,2,60,80,512000,1,\n"));
//! # Ok::<(), lightlag_plan::Problem>(())
//! ```

mod ccp;
mod csv;
mod date;
mod detect;
mod dtnsim;
mod foreign;
mod hdtn;
mod ion;
mod json;
mod line;
mod mend;
mod one;
mod tvg;
mod write;

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

pub use self::date::{epoch, epoch_text};
use self::detect::Detected;
pub use self::mend::{MAX_CONTACTS, too_many_contacts};
pub use self::write::{Written, write, write_symmetric_csv};
use crate::text::{self, quoted};
use crate::{Contact, ContactPlan, NodeId, Problem, Rate, Span, suggest};

/// A format of contact-plan files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// ION's ionrc scripts.
    Ion,
    /// DtnSim's plans.
    DtnSim,
    /// HDTN's JSON.
    Hdtn,
    /// The core contact plans of NSE2, PONS and ccm.
    Ccp,
    /// CSV with named columns, as in the CCSDS reference scenarios.
    Csv,
    /// The time-varying graphs of dtn-tvg-util.
    Tvg,
    /// Connection traces of the ONE simulator.
    One,
}

impl Format {
    /// Every format that can be read.
    pub const ALL: [Self; 7] =
        [Self::Ion, Self::DtnSim, Self::Hdtn, Self::Ccp, Self::Csv, Self::Tvg, Self::One];

    /// The name that scenarios and `--format` use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ion => "ion",
            Self::DtnSim => "dtnsim",
            Self::Hdtn => "hdtn",
            Self::Ccp => "ccp",
            Self::Csv => "csv",
            Self::Tvg => "tvg",
            Self::One => "one",
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = Problem;

    fn from_str(name: &str) -> Result<Self, Problem> {
        let names = Self::ALL.map(Self::name);
        let found = Self::ALL.into_iter().find(|it| it.name().eq_ignore_ascii_case(name.trim()));
        found.ok_or_else(|| {
            let all = || format!("the formats are {}", names.join(", "));
            Problem::new(format!("{} is not a plan format that lightlag reads", quoted(name)))
                .remedy(suggest(name, names).unwrap_or_else(all))
        })
    }
}

/// Settings for reading a plan file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options {
    /// Detected if absent.
    pub format: Option<Format>,
    /// The rate of contacts that state none, or that state "unlimited".
    pub rate: Option<Rate>,
    /// Refuses a file that needs mending, in place of a warning.
    pub strict: bool,
    /// The Unix time of plan time zero, for files with dates. By default it is the earliest start.
    /// Pass one file's [`PlanFile::epoch`] to put a second file on the same axis.
    pub epoch: Option<Span>,
    /// Which tagged `ionadmin` section of a combined ION file to read.
    pub tag: Option<String>,
}

impl Options {
    fn required_rate(&self, what: &str) -> Result<Rate, Problem> {
        self.rate.ok_or_else(|| {
            Problem::new(format!("{what} states no rate"))
                .remedy("give one, as `rate: 2Mbit/s` in a scenario's `plan` or as --rate 2Mbit/s")
        })
    }
}

/// A plan file, read and mended: no contact is empty or a loopback, and none of a direction overlap.
#[derive(Clone, Debug, PartialEq)]
pub struct PlanFile {
    /// The format that it was read in.
    pub format: Format,
    /// Another dialect that the file could be in, and that gives the same contacts.
    pub reads_alike: Option<Format>,
    /// Every node that the file declares or a contact names, sorted by id.
    pub nodes: Vec<PlanNode>,
    /// Sorted by start, then by sender and receiver.
    pub plan: ContactPlan,
    /// Contacts that happen though routers are not told of them. None overlaps one in `plan`.
    pub unplanned: Vec<Contact>,
    /// The directions for which the file states loss, bit errors or jitter.
    pub impairments: Vec<Impairment>,
    /// The Unix time of plan time zero, if the file has dates or Unix times.
    pub epoch: Option<Span>,
    /// How many one-way contacts the file states, before any is mended or left out.
    pub written: usize,
    /// How many of those are faulty, no link, or wholly hidden by others.
    pub left_out: usize,
    /// One for each kind of fault, with a count and its first line.
    pub warnings: Vec<Problem>,
}

/// A node that a plan file names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PlanNode {
    /// Its number in the plan's contacts.
    pub id: NodeId,
    /// As the file names it: `7`, `mr1`, `BRITE-PL2 (HEWELIUSZ)`.
    pub name: String,
    /// Whether `id` is the file's own number. If not, it was free, and the node may take another.
    pub numbered: bool,
}

/// The loss, bit errors and jitter of one direction of a link.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Impairment {
    /// The sending end.
    pub from: NodeId,
    /// The receiving end.
    pub to: NodeId,
    /// The chance that a packet is lost, from 0 to 1.
    pub loss: f64,
    /// The chance that a bit is flipped, from 0 to 1.
    pub bit_error_rate: f64,
    /// How much a packet's delay varies.
    pub jitter: Span,
}

/// Reads a plan file. The error and the warnings name it.
pub fn read(path: &Path, options: &Options) -> Result<PlanFile, Problem> {
    let file = parse_named(&text::read(path)?, path, options);
    let mut file = file.map_err(|problem| problem.in_file(path))?;
    file.warnings = file.warnings.into_iter().map(|warning| warning.in_file(path)).collect();
    Ok(file)
}

/// Reads a plan from text that [`text::decode`] has made.
pub fn parse(text: &str, options: &Options) -> Result<PlanFile, Problem> {
    detect_and_parse(text, false, options)
}

/// Like [`parse`], but a file name that ends as only ION's do settles an unclear dialect.
pub fn parse_named(text: &str, path: &Path, options: &Options) -> Result<PlanFile, Problem> {
    let extension = path.extension().unwrap_or_default();
    let has_ion_name = ["ionrc", "rc", "ion"].iter().any(|it| extension.eq_ignore_ascii_case(it));
    detect_and_parse(text, has_ion_name, options)
}

fn detect_and_parse(
    text: &str,
    has_ion_name: bool,
    options: &Options,
) -> Result<PlanFile, Problem> {
    check_length(text)?;
    if let Some(format) = options.format {
        // For a file of an unsupported format, naming the format helps more than a syntax error.
        return parse_as(format, text, options)
            .map_err(|it| foreign::recognise(text).unwrap_or(it));
    }
    match detect::detect(text, has_ion_name)? {
        Detected::Certain(format) => parse_as(format, text, options),
        Detected::IonOrDtnSim => parse_as_either(text, options),
    }
}

/// Quickly refuses a file that would pass the limit on contacts only after seconds of reading.
fn check_length(text: &str) -> Result<(), Problem> {
    if text.trim_start().starts_with('{') {
        return Ok(());
    }
    let (mut filled, mut contacts) = (0, 0);
    for (line, number) in text.split('\n').zip(1..) {
        filled += usize::from(!line.is_empty());
        contacts += usize::from(line.starts_with("a contact"));
        if contacts > MAX_CONTACTS {
            return Err(too_many_contacts().at_line(number));
        }
        // Each contact may have a range beside it.
        if filled > 2 * MAX_CONTACTS {
            let cause = "the plan has more than the limit of 4,000,000 lines".into();
            return Err(Problem { cause, ..too_many_contacts() });
        }
    }
    Ok(())
}

/// Reads the file both ways, and asks for its format only if that matters.
fn parse_as_either(text: &str, options: &Options) -> Result<PlanFile, Problem> {
    let dtnsim = dtnsim::read(text)?;
    let ion = ion::read(text, options)
        .map_err(|it| Problem { place: it.place, ..detect::ask_for_format(&it.cause) })?;
    let (ours, theirs) = (ion.delays(), dtnsim.delays());
    let differs = |index: &usize| ours.get(*index) != theirs.get(*index);
    if let Some(index) = (0..theirs.len()).find(differs) {
        let why = "ION and DtnSim would read this contact or its range differently";
        return Err(detect::ask_for_format(why).at_line(theirs[index].0));
    }
    // The dialect that gives fewer kinds of warning is the more likely one.
    let (draft, format, other) = match dtnsim.tally.kinds() < ion.tally.kinds() {
        true => (dtnsim, Format::DtnSim, Format::Ion),
        false => (ion, Format::Ion, Format::DtnSim),
    };
    Ok(PlanFile { reads_alike: Some(other), ..draft.finish(format, options)? })
}

fn parse_as(format: Format, text: &str, options: &Options) -> Result<PlanFile, Problem> {
    let draft = match format {
        Format::Ion => ion::read(text, options),
        Format::DtnSim => dtnsim::read(text),
        Format::Hdtn => hdtn::read(text, options),
        Format::Ccp => ccp::read(text, options),
        Format::Csv => csv::read(text, options),
        Format::Tvg => tvg::read(text, options),
        Format::One => one::read(text, options),
    };
    draft?.finish(format, options)
}
