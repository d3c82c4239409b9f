//! `junit.xml`: a case for the run itself, and one for each expectation.

use super::summary::{Outcome, Summary};
use lightlag_report::escape_markup;

/// The most commands, and kinds of drop, that are listed.
const ROWS: usize = 1_000;

impl Summary {
    /// The text of `junit.xml`.
    pub fn junit(&self) -> String {
        let suite = escape_markup(&self.scenario);
        let case = |name: &str, element: &str, message: &str| {
            let message = escape_markup(message);
            let body = match element {
                "system-out" => format!("<system-out>{message}</system-out>"),
                _ => format!("<{element} message=\"{message}\">{message}</{element}>"),
            };
            let name = escape_markup(name);
            format!(
                "    <testcase classname=\"{suite}\" name=\"{name}\">\n      {body}\n    </testcase>\n"
            )
        };

        // A run that is invalid or cut short has neither met nor failed its expectations.
        let valid = matches!(self.outcome, Outcome::Passed | Outcome::Failed);
        let state = self.detail.iter().fold(self.verdict(), |it, detail| format!("{it}: {detail}"));
        let mut cases =
            case("the run is valid", if valid { "system-out" } else { "error" }, &state);
        for it in &self.expectations {
            let seen = format!("expected {} {}, and found {}", it.check, it.expected, it.actual);
            cases += &match (valid, it.passed) {
                (false, _) => case(&it.name, "skipped", &state),
                (true, false) => case(&it.name, "failure", &seen),
                (true, true) => case(&it.name, "system-out", &seen),
            };
        }

        // These are no cases, as only an expectation says whether they are faults.
        let mut notes = String::new();
        let _ = self.show_commands(&mut notes, ROWS).and(self.show_drops(&mut notes, ROWS));
        if !notes.is_empty() {
            let lines: Vec<_> = notes.trim_end().lines().map(escape_markup).collect();
            cases += &format!("    <system-out>{}</system-out>\n", lines.join("\n"));
        }

        let tests = 1 + self.expectations.len();
        let failures = self.expectations.iter().filter(|it| valid && !it.passed).count();
        let (errors, skipped) = if valid { (0, 0) } else { (1, self.expectations.len()) };
        let counts = format!("tests=\"{tests}\" failures=\"{failures}\" errors=\"{errors}\"");
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
             <testsuites name=\"lightlag\" {counts}>\n  \
             <testsuite name=\"{suite}\" {counts} skipped=\"{skipped}\">\n\
             {cases}  </testsuite>\n\
             </testsuites>\n"
        )
    }
}
