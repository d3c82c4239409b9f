//! Gathering the cases' summaries into tables.

use std::fs;

use lightlag_plan::Problem;
use lightlag_plan::grid::Grid;
use lightlag_plan::table::cell;
use serde_json::Value;

use super::attempt::Status;
use super::cases::Case;
use super::folder::CASES;
use super::statistics::Estimate;
use super::{Folder, Study, metric, report};
use crate::exit::{Exit, Failure};
use crate::results::SUMMARY;

pub const RESULTS: &str = "results.csv";
pub const MEANS: &str = "means.csv";
pub const REPORT: &str = "report.html";
const ROWS_PRINTED: usize = 40;
const FAILURES_PRINTED: usize = 10;

pub struct Row<'a> {
    pub case: &'a Case,
    pub status: Status,
    /// One for each of the results' metrics.
    values: Vec<Option<f64>>,
}

pub struct Results<'a> {
    pub(super) study: &'a Study,
    pub(super) rows: Vec<Row<'a>>,
    folder: &'a Folder,
    /// The standard ones, and any other that the sweep asks for.
    metrics: Vec<&'a str>,
}

impl<'a> Results<'a> {
    pub fn gather(study: &'a Study, folder: &'a Folder) -> Self {
        let asked = study.definition.metrics.iter().map(String::as_str);
        let mut metrics: Vec<&str> = metric::standard_names().collect();
        metrics.extend(asked.filter(|name| !metric::is_column(name)));
        let row = |case| {
            let job = folder.job(study, case);
            let status = job.status();
            let text = status.has_result().then(|| fs::read(job.out.join(SUMMARY)).ok()).flatten();
            let summary: Value =
                text.and_then(|it| serde_json::from_slice(&it).ok()).unwrap_or_default();
            let status =
                if status.has_result() && summary.is_null() { Status::Invalid } else { status };
            let values = metrics.iter().map(|it| metric::look_up(&summary, it)).collect();
            Row { case, status, values }
        };
        Self { rows: study.cases.iter().map(row).collect(), study, folder, metrics }
    }

    /// Over the seeds of one combination that have a value.
    pub(super) fn estimate(&self, combination: usize, metric: &str) -> Option<Estimate> {
        let column = self.metrics.iter().position(|name| *name == metric)?;
        let seeds = self.rows.len() / self.study.combinations.len();
        let rows = &self.rows[combination * seeds..][..seeds];
        Estimate::of(&rows.iter().filter_map(|row| row.values[column]).collect::<Vec<_>>())
    }

    pub fn write(&self) -> Result<(), Failure> {
        self.folder.write(RESULTS, &self.cases_csv())?;
        self.folder.write(MEANS, &self.means_csv())?;
        self.folder.write(REPORT, &report::render(self))
    }

    pub fn exit(&self) -> Exit {
        if self.rows.iter().any(|row| !row.status.has_result()) {
            Exit::Testbed
        } else if self.rows.iter().any(|row| row.status == Status::Failed) {
            Exit::Unmet
        } else {
            Exit::Success
        }
    }

    /// A metric that depends on the scenario cannot be checked until there are results.
    pub fn warnings(&self) -> Vec<Problem> {
        let any_result = self.rows.iter().any(|row| row.status.has_result());
        let columns = self.metrics.iter().enumerate().skip(metric::STANDARD.len());
        let empty =
            columns.filter(|(index, _)| self.rows.iter().all(|it| it.values[*index].is_none()));
        let warn =
            |(_, name)| Problem::new(format!("no case's {SUMMARY} has a number at `{name}`"));
        empty.filter(|_| any_result).map(warn).collect()
    }

    pub(super) fn factor_names(&self) -> Vec<String> {
        self.study.definition.factors.iter().map(|factor| factor.name.clone()).collect()
    }

    pub(super) fn labels(&self, combination: usize) -> Vec<String> {
        let levels = self.study.levels(&self.study.combinations[combination].levels);
        levels.map(|level| level.label.clone()).collect()
    }

    fn cases_csv(&self) -> String {
        let fixed =
            [metric::SEED, metric::STATUS].iter().chain(&self.metrics).chain(&[metric::CASE]);
        let mut text = csv_line(&self.factor_names(), fixed.map(|name| cell(name)));
        for Row { case, status, values } in &self.rows {
            let first = [case.seed.to_string(), status.name().to_owned()].into_iter();
            let rest = first.chain(values.iter().copied().map(number)).chain([case.name.clone()]);
            text += &csv_line(&self.labels(case.combination), rest);
        }
        text
    }

    fn means_csv(&self) -> String {
        let fixed = metric::MEANS_COLUMNS.map(String::from);
        let mut text = csv_line(&self.factor_names(), fixed);
        for combination in 0..self.study.combinations.len() {
            let labels = self.labels(combination);
            for metric in &self.metrics {
                let Some(estimate) = self.estimate(combination, metric) else { continue };
                let [low, high] = estimate.interval().map(|end| estimate.deviation.map(|_| end));
                let (count, mean) = (Some(estimate.count as f64), Some(estimate.mean));
                let figures = [count, mean, estimate.deviation, low, high].map(number);
                text += &csv_line(&labels, [cell(metric)].into_iter().chain(figures));
            }
        }
        text
    }

    /// A combination's labels, and then the mean of each metric that the sweep asks for.
    pub(super) fn table_row(&self, combination: usize) -> Vec<String> {
        let mean = |metric: &String| {
            self.estimate(combination, metric).map_or("-".into(), |it| it.to_string())
        };
        let means = self.study.definition.metrics.iter().map(mean);
        self.labels(combination).into_iter().chain(means).collect()
    }

    /// `118 passed, 2 killed`.
    pub(super) fn tally(&self) -> String {
        let mut statuses: Vec<_> = self.rows.iter().map(|row| row.status).collect();
        statuses.sort_by_key(|status| *status as u8);
        let count = |alike: &[Status]| format!("{} {}", alike.len(), alike[0].name());
        statuses.chunk_by(PartialEq::eq).map(count).collect::<Vec<_>>().join(", ")
    }

    /// The cases that came to an end but did not pass.
    pub(super) fn failures(&self) -> impl Iterator<Item = &Row<'a>> {
        self.rows.iter().filter(|row| !matches!(row.status, Status::Passed | Status::Pending))
    }

    /// What the terminal shows at the end.
    pub fn closing(&self) -> String {
        let count = self.study.combinations.len();
        let header = [self.factor_names(), self.study.definition.metrics.clone()].concat();
        let rows = (0..count.min(ROWS_PRINTED)).map(|index| self.table_row(index));
        let mut text = Grid::new("").rows([header]).rows(rows).to_string();
        if count > ROWS_PRINTED {
            text += &format!("and {} more in the report\n", count - ROWS_PRINTED);
        }
        text += &format!("\nCases: {}\n", self.tally());
        let shown = &self.folder.shown;
        for Row { case, status, .. } in self.failures().take(FAILURES_PRINTED) {
            let log = shown.join(CASES).join(&case.name).with_added_extension("log");
            let (case, status) = (self.study.describe_case(case), status.name());
            text += &format!("  {case}: {status}; see {}\n", log.display());
        }
        text + &format!("Results: {}, {MEANS}, {REPORT}\n", shown.join(RESULTS).display())
    }
}

fn number(value: Option<f64>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

/// `texts` are escaped here; `cells` must be escaped already.
fn csv_line(texts: &[String], cells: impl IntoIterator<Item = String>) -> String {
    texts.iter().map(|text| cell(text)).chain(cells).collect::<Vec<_>>().join(",") + "\n"
}
