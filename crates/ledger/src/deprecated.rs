//! Earlier names, which keep working.

use std::io::{self, Write};

use serde::Serialize;

use crate::{Results, Summary};

/// Makes `text` safe in HTML or XML.
#[deprecated = "use `lightlag_report::escape_markup`"]
pub fn escape_markup(text: &str) -> String {
    lightlag_report::escape_markup(text)
}

impl Results {
    /// Writes `report.html`.
    #[deprecated = "use `for_report`, and `lightlag_report::Run::write`"]
    pub fn write_report(
        &self,
        out: impl Write,
        summary: &Summary,
        manifest: &impl Serialize,
    ) -> io::Result<()> {
        self.for_report(summary).write(out, summary, manifest)
    }
}
