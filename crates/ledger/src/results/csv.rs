//! `bundles.csv` and `findings.csv`.

use std::io::{self, Write};

use lightlag_event::{Label, Priority};
use lightlag_plan::table::cell;
use lightlag_scenario::{FindingKind, Submission};

use super::Results;
use crate::account::Record;
use crate::cause::{Cause, Times};
use crate::kind::{self, Excuse};

const BUNDLE_COLUMNS: &str = "flow,seq,bundle_id,source,destination,size_bytes,priority,created_s,\
                              fate,reason,delivered_s,latency_s,path,copies,best_s";
const FINDING_COLUMNS: &str = "kind,flow,seq,bundle_id,node,time_s,excuse,evidence\n";

/// On a busy network nearly every bundle is late for a good reason; millions of rows add nothing.
const EXCUSED_ROWS_PER_KIND: u64 = 100_000;

/// The text that rows share, made safe once.
struct Cells {
    flows: Vec<String>,
    nodes: Vec<String>,
    /// A reason's fate and reason.
    reasons: Vec<String>,
    paths: Vec<String>,
}

/// Rows are put together by hand: general formatting would take most of a large run's time.
#[derive(Default)]
struct Row(Vec<u8>);

impl Results {
    /// One row for each bundle, by flow and `seq`.
    pub fn write_bundles(&self, mut out: impl Write) -> io::Result<()> {
        const CHUNK: usize = 1 << 16;
        let cells = self.cells();
        let mut rows = Row(BUNDLE_COLUMNS.into());
        Cause::all().try_for_each(|cause| write!(rows.0, ",{}_s", cause.name()))?;
        rows.0.push(b'\n');
        for ((label, record), times) in self.table.register.all().zip(self.audit.times()) {
            if let Some(submission) = self.network.scenario.submission(label) {
                self.bundle_row(&mut rows, &cells, (label, &submission), record);
                rows.times(times);
            }
            if rows.0.len() >= CHUNK {
                out.write_all(&rows.0)?;
                rows.0.clear();
            }
        }
        out.write_all(&rows.0)
    }

    /// One row for each finding, by flow and `seq`.
    pub fn write_findings(&self, mut out: impl Write) -> io::Result<()> {
        out.write_all(FINDING_COLUMNS.as_bytes())?;
        let mut excused = [0; kind::KINDS.len()];
        let mut listed = |&(kind, excuse): &(FindingKind, Option<Excuse>)| {
            excused[kind as usize] += u64::from(excuse.is_some());
            excuse.is_none() || excused[kind as usize] <= EXCUSED_ROWS_PER_KIND
        };
        for (label, record) in self.table.register.all() {
            let raised = record.findings().filter(&mut listed);
            for finding in raised.filter_map(|raised| self.finding(label, raised)) {
                writeln!(
                    out,
                    "{},{},{},{},{},{:.6},{},{}",
                    kind::name(finding.kind),
                    cell(&finding.flow),
                    finding.seq,
                    finding.bundle_id.unwrap_or_default(),
                    cell(&finding.node),
                    finding.time_s,
                    finding.excuse.map_or("", Excuse::name),
                    cell(&finding.evidence),
                )?;
            }
        }
        Ok(())
    }

    fn cells(&self) -> Cells {
        let (network, table) = (&self.network, &self.table);
        let safe = |text: &str| cell(text).to_string();
        let reasons = table.reasons.all().iter().map(|reason| {
            format!("{},{}", reason.fate().name(), cell(&reason.describe(network, &table.paths)))
        });
        Cells {
            flows: network.scenario.flows.iter().map(|flow| safe(&flow.name)).collect(),
            nodes: network.scenario.nodes.iter().map(|node| safe(&node.name)).collect(),
            reasons: reasons.collect(),
            paths: table.paths.all().iter().map(|path| safe(&network.spell(path))).collect(),
        }
    }

    fn bundle_row(
        &self,
        row: &mut Row,
        cells: &Cells,
        (label, submission): (Label, &Submission),
        record: &Record,
    ) {
        let node = |id| self.network.index(id).map_or("", |node| &cells.nodes[node as usize]);
        row.text(&cells.flows[label.flow.0 as usize]).number(label.seq, b',');
        match record.id() {
            Some(id) => {
                row.number(id.source.0, b'-').number(id.creation_ms, b'-').number(id.sequence, b',')
            }
            None => row.text(""),
        };
        row.text(node(submission.from)).text(node(submission.to));
        let priority = self.priority(label, submission).map_or("", Priority::name);
        row.number(submission.size.0, b',').text(priority);
        row.seconds(Some(record.created.nanos()), b',');
        if self.network.applications.has(label.flow) {
            let fate = self.table.reasons[record.reason].fate();
            row.text(fate.name()).text(&cell(&self.reason(label, record)).to_string());
        } else {
            row.text(&cells.reasons[record.reason as usize]);
        }
        row.seconds(record.delivered().map(|at| at.nanos()), b',');
        row.seconds(record.latency().map(|latency| latency.nanos()), b',');
        row.text(&cells.paths[record.path as usize]).number(record.copies.into(), b',');
        row.seconds(record.best().map(|at| at.nanos()), b',');
    }
}

impl Row {
    fn text(&mut self, cell: &str) -> &mut Self {
        self.0.extend_from_slice(cell.as_bytes());
        self.0.push(b',');
        self
    }

    fn number(&mut self, number: u64, then: u8) -> &mut Self {
        self.0.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
        self.0.push(then);
        self
    }

    /// Ends a row. The running sum is rounded, so that the cells add up to the rounded whole.
    fn times(&mut self, times: Times) {
        let (mut sum, mut written) = (0i64, 0);
        for cause in Cause::all() {
            sum = sum.saturating_add(times[cause].nanos());
            let rounded = sum.saturating_add(500) / 1_000 * 1_000;
            self.seconds(Some(rounded - std::mem::replace(&mut written, rounded)), b',');
        }
        self.0.pop();
        self.0.push(b'\n');
    }

    /// To the nearest microsecond, with six decimals.
    fn seconds(&mut self, nanos: Option<i64>, then: u8) -> &mut Self {
        const MICROS: u64 = 1_000_000;
        if let Some(nanos) = nanos {
            let micros = (nanos.unsigned_abs() + 500) / 1_000;
            self.0.extend((nanos < 0 && micros > 0).then_some(b'-'));
            self.number(micros / MICROS, b'.');
            let mut padded = itoa::Buffer::new();
            self.0.extend_from_slice(&padded.format(MICROS + micros % MICROS).as_bytes()[1..]);
        }
        self.0.push(then);
        self
    }
}
