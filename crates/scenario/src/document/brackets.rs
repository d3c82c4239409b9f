//! Counts what stands inside YAML's brackets, without parsing it.
//!
//! A parser holds every token of a bracket until it closes, since the whole might be a key. One
//! huge bracket would therefore exhaust memory before the prescan saw its first value.

use crate::limits;

/// The line on which there come to be more values in brackets than a file may have in all.
pub(super) fn excess(text: &str) -> Option<usize> {
    if text.len() <= limits::VALUES {
        return None;
    }
    let mut scan = Scan::default();
    text.lines().position(|line| scan.line(line).is_none()).map(|index| index + 1)
}

#[derive(Default)]
struct Scan {
    depth: usize,
    values: usize,
    quote: Option<u8>,
    /// The indentation of the line that began the block of text that is being skipped.
    block: Option<usize>,
}

impl Scan {
    fn line(&mut self, line: &str) -> Option<()> {
        let content = line.trim_start();
        let indentation = line.len() - content.len();
        if self.block.is_some_and(|parent| indentation > parent || content.is_empty()) {
            return Some(());
        }
        let (mut previous, mut escaped) = (b' ', false);
        for byte in content.bytes() {
            let begins_value = previous == b' ' || (self.depth > 0 && b"[{,:".contains(&previous));
            match (self.quote, byte) {
                (Some(quote), _) => {
                    self.quote = (byte != quote || escaped).then_some(quote);
                    escaped = quote == b'"' && byte == b'\\' && !escaped;
                }
                (None, b'#') if previous == b' ' => break,
                (None, b'"' | b'\'') if begins_value => self.quote = Some(byte),
                (None, b'[' | b'{') if begins_value => {
                    self.depth += 1;
                    self.values += 1;
                }
                (None, b']' | b'}') => self.depth = self.depth.saturating_sub(1),
                (None, b',' | b':') if self.depth > 0 => self.values += 1,
                _ => {}
            }
            previous = byte;
            if self.values > limits::VALUES {
                return None;
            }
        }
        let header =
            content.trim_end().trim_end_matches(|c: char| matches!(c, '+' | '-' | '1'..='9'));
        self.block = (self.depth == 0 && header.ends_with(['|', '>'])).then_some(indentation);
        // Outside brackets a quotation mark may be part of plain text, and open nothing.
        self.quote = self.quote.filter(|_| self.depth > 0);
        Some(())
    }
}
