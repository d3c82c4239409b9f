//! What the user is told of a node that died.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use lightlag_plan::text::printable;
use lightlag_plan::{PlanTime, Problem};

const TAIL_BYTES: u64 = 4096;
const TAIL_LINES: usize = 15;

/// The first line names the node and the cause; the end of its log follows. `at` is `None` if the
/// clock had not started.
pub fn crash_report(name: &str, at: Option<PlanTime>, cause: Option<&str>, log: &Path) -> Problem {
    let mut text = match at {
        Some(at) => format!("node {name} died at {:.3} s", at.secs_f64()),
        None => format!("node {name} could not start"),
    };
    text.extend(cause.map(|cause| format!(": {cause}")));
    match tail(log) {
        Ok(lines) if !lines.is_empty() => {
            text += &format!("\nthe end of its log, {}:", log.display());
            text.extend(lines.iter().map(|line| format!("\n  {line}")));
        }
        Ok(_) => text += &format!("\nits log, {}, is empty", log.display()),
        Err(_) => {}
    }
    Problem::new(text)
}

fn tail(log: &Path) -> io::Result<Vec<String>> {
    let mut file = File::open(log)?;
    let skipped = file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(TAIL_BYTES)))?;
    let mut bytes = Vec::new();
    file.take(TAIL_BYTES).read_to_end(&mut bytes)?;
    let text = String::from_utf8_lossy(&bytes);
    // A stack's escape codes must not reach the user's terminal.
    let mut lines: Vec<_> = text.lines().map(printable).collect();
    let torn = usize::from(skipped > 0 && lines.len() > 1);
    Ok(lines.split_off(lines.len().saturating_sub(TAIL_LINES).max(torn)))
}
