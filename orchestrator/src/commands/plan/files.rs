//! The options that name a plan to read, and a place to write one.

use std::io::{ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use lightlag_plan::format::{self, Format, Options, PlanFile, PlanNode};
use lightlag_plan::{ContactPlan, OrCannot, Problem, Rate, Span};

use crate::exit::{self, Failure};
use crate::input::{Severity, show_problems};

#[derive(clap::Args)]
pub struct Input {
    /// The contact plan
    file: PathBuf,
    /// ion, dtnsim, hdtn, ccp, csv, tvg or one [default: detected]
    #[arg(long)]
    pub format: Option<Format>,
    /// The rate of contacts that state none, or state "unlimited", as in 2Mbit/s
    #[arg(long)]
    rate: Option<Rate>,
    /// Refuse a plan that needs mending
    #[arg(long)]
    strict: bool,
    /// The UTC date of time zero, for plans with dates [default: the earliest start]
    #[arg(long, value_name = "DATE", value_parser = format::epoch)]
    epoch: Option<Span>,
    /// Which host's section of a combined ION file to read
    #[arg(long)]
    tag: Option<String>,
}

impl Input {
    pub fn read(&self) -> Result<PlanFile, Problem> {
        let Self { format, rate, strict, epoch, .. } = *self;
        let options = Options { format, rate, strict, epoch, tag: self.tag.clone() };
        let file = format::read(&self.file, &options)?;
        show_problems(&file.warnings, Severity::Warning);
        Ok(file)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// csv, ion or hdtn [default: by the ending of --out, else csv]
    #[arg(long, value_name = "FORMAT")]
    to: Option<Format>,
    /// The file to write [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long, requires = "out")]
    force: bool,
    /// In CSV, write one row for both directions where they are alike
    #[arg(long)]
    symmetric: bool,
}

impl Output {
    fn format(&self) -> Format {
        let ending = self.out.as_deref().and_then(Path::extension).unwrap_or_default();
        self.to.unwrap_or(match ending.to_string_lossy().to_lowercase().as_str() {
            "ionrc" | "rc" | "ion" => Format::Ion,
            "json" => Format::Hdtn,
            _ => Format::Csv,
        })
    }

    pub fn write(&self, nodes: &[PlanNode], plan: &ContactPlan) -> Result<(), Failure> {
        let text = match (self.format(), self.symmetric) {
            (Format::Csv, true) => format::write_symmetric_csv(nodes, plan),
            (_, true) => return Err(Problem::new("--symmetric applies only to csv").into()),
            (format, false) => {
                let written = format::write(format, nodes, plan)?;
                show_problems(&written.warnings, Severity::Warning);
                written.text
            }
        };
        match &self.out {
            Some(path) => self.save(path, &text),
            None => exit::print(text).map(drop),
        }
    }

    /// A failure leaves any earlier file, which may be the input, as it was.
    fn save(&self, path: &Path, text: &str) -> Result<(), Failure> {
        let attempt = format!("write {}", path.display());
        let existing = std::fs::symlink_metadata(path).ok();
        if existing.is_some() && !self.force {
            let problem = Problem::new("the file exists").remedy("give --force to replace it");
            return Err(problem.in_file(path).into());
        }
        // A device, a pipe or a link is written through, not replaced.
        if existing.is_some_and(|metadata| !metadata.is_file()) {
            return Ok(std::fs::write(path, text).or_cannot(attempt)?);
        }
        let file = tempfile::Builder::new()
            .permissions(std::fs::Permissions::from_mode(0o666))
            .tempfile_in(path.parent().unwrap_or(path));
        if file.as_ref().is_err_and(|error| error.kind() == ErrorKind::NotFound) {
            return Err(Problem::new("its folder does not exist").in_file(path).into());
        }
        let mut file = file.or_cannot(&attempt)?;
        file.write_all(text.as_bytes()).or_cannot(&attempt)?;
        Ok(file.persist(path).map(drop).or_cannot(&attempt)?)
    }
}
