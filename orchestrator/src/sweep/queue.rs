//! Which cases are still to run, which get another try, and how far the sweep has come.

use std::collections::VecDeque;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use lightlag_node_agent::clock::host::HostTime;

use super::attempt::{Job, Status};
use super::{Folder, Study};
use crate::exit::Failure;
use crate::progress::note;

/// Off a terminal, a line of progress comes no more often than this.
const PROGRESS_INTERVAL: Duration = Duration::from_secs(5);

pub struct Queue<'a> {
    study: &'a Study,
    folder: &'a Folder,
    waiting: VecDeque<usize>,
    retries_left: Vec<u32>,
    bar: ProgressBar,
    last_line: HostTime,
}

impl<'a> Queue<'a> {
    pub fn new(study: &'a Study, folder: &'a Folder, retries: u32) -> Result<Self, Failure> {
        let cases = &study.cases;
        let lacks_result = |index: &usize| !folder.job(study, &cases[*index]).has_result();
        let waiting: Vec<_> = (0..cases.len()).filter(lacks_result).collect();
        for alike in waiting.chunk_by(|a, b| cases[*a].combination == cases[*b].combination) {
            folder.save_scenario(study, cases[alike[0]].combination)?;
        }
        let done = cases.len() - waiting.len();
        note(format_args!("{} cases: {done} done already, {} to run", cases.len(), waiting.len()));
        let style =
            ProgressStyle::with_template("{bar:30.cyan/blue} {pos} of {len} cases, {eta} left");
        let bar = ProgressBar::new(waiting.len() as u64)
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        let (waiting, retries_left) = (waiting.into(), vec![retries; cases.len()]);
        Ok(Self { study, folder, waiting, retries_left, bar, last_line: HostTime::now() })
    }

    /// The next case to run, by index.
    pub fn take(&mut self) -> Option<(usize, Job)> {
        let index = self.waiting.pop_front()?;
        Some((index, self.folder.job(self.study, &self.study.cases[index])))
    }

    pub fn ended(&mut self, index: usize, status: Status) {
        if status == Status::Pending {
            return;
        }
        let retries = status.is_worth_retrying() && self.retries_left[index] > 0;
        if retries {
            self.retries_left[index] -= 1;
            self.waiting.push_back(index);
        } else {
            self.bar.inc(1);
        }
        if !status.has_result() {
            let case = self.study.describe_case(&self.study.cases[index]);
            let then = if retries { "it will be tried again" } else { "going on without it" };
            self.say(&format!("{case}: {}; {then}", status.name()));
        } else if self.bar.is_hidden() && self.last_line.elapsed() >= PROGRESS_INTERVAL {
            let (run, all) = (self.bar.position(), self.bar.length().unwrap_or(0));
            self.say(&format!("{run} of {all} cases run"));
            self.last_line = HostTime::now();
        }
    }

    pub fn say(&self, line: &str) {
        self.bar.suspend(|| note(line));
    }
}

impl Drop for Queue<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
