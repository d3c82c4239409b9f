//! The one place where users' files become text.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::Problem;

/// The largest file that is read, in bytes.
pub const MAX_FILE_SIZE: u64 = 256_000_000;

/// Reads a file and [`decode`]s it. Any problem names the file.
pub fn read(path: &Path) -> Result<String, Problem> {
    read_bytes(path).and_then(decode).map_err(|problem| problem.in_file(path))
}

fn read_bytes(path: &Path) -> Result<Vec<u8>, Problem> {
    let unreadable = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => Problem::new("there is no such file"),
        io::ErrorKind::IsADirectory => Problem::new("this is a folder, not a file"),
        _ => Problem::new(format!("cannot read the file: {error}")),
    };
    let too_large = || Problem::new("the file is larger than the limit of 256 MB");
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    if size > MAX_FILE_SIZE {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(size as usize);
    // A pipe states no size.
    file.take(MAX_FILE_SIZE + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > MAX_FILE_SIZE { Err(too_large()) } else { Ok(bytes) }
}

/// Decodes UTF-8, UTF-16 or UTF-32. The result has no byte-order mark, and its lines end in `\n`.
///
/// A legacy code page is refused, because nothing in a file says which one it is.
pub fn decode(bytes: impl Into<Vec<u8>>) -> Result<String, Problem> {
    let bytes = bytes.into();
    let text = match bytes[..] {
        [0x1f, 0x8b, ..] => return Err(not_text("gzip data", "unpack it first")),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err(not_text("a workbook or an archive", "save it as CSV, or unpack it"));
        }
        [0xff, 0xfe, 0, 0, ..] => utf32(&bytes, u32::from_le_bytes)?,
        [0, 0, 0xfe, 0xff, ..] => utf32(&bytes, u32::from_be_bytes)?,
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => utf8(bytes)?,
    };
    if let Some(offset) = text.find('\0') {
        let problem = not_text("binary data", "give a text file");
        return Err(problem.at_line(line_of(text.as_bytes(), offset)));
    }
    Ok(tidy(text))
}

fn not_text(what: &str, remedy: &str) -> Problem {
    Problem::new(format!("the file holds {what}, not text")).remedy(remedy)
}

fn utf8(bytes: Vec<u8>) -> Result<String, Problem> {
    String::from_utf8(bytes).map_err(|error| {
        let (bytes, offset) = (error.as_bytes(), error.utf8_error().valid_up_to());
        if bytes.contains(&0) {
            return not_text("binary data", "give a text file");
        }
        Problem::new(format!("byte 0x{:02X} is not valid in the UTF-8 encoding", bytes[offset]))
            .at_line(line_of(bytes, offset))
            .remedy("save the file as UTF-8")
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Problem> {
    let (units, rest) = bytes.as_chunks();
    let text: Result<String, _> = char::decode_utf16(units.iter().copied().map(unit)).collect();
    text.ok().filter(|_| rest.is_empty()).ok_or_else(|| damaged("UTF-16"))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, Problem> {
    let (units, rest) = bytes.as_chunks();
    let text: Option<String> = units.iter().map(|bytes| char::from_u32(unit(*bytes))).collect();
    text.filter(|_| rest.is_empty()).ok_or_else(|| damaged("UTF-32"))
}

fn damaged(encoding: &str) -> Problem {
    Problem::new(format!("the file starts as {encoding}, but is damaged or cut short"))
        .remedy("save it as UTF-8")
}

fn tidy(mut text: String) -> String {
    // Files joined with `cat` have a byte-order mark at each join.
    if text.contains('\u{feff}') {
        text = text.replace('\u{feff}', "");
    }
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    // The end-of-file mark of DOS.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    unfenced(&text).map(str::to_owned).unwrap_or(text)
}

/// Text that was copied from a Markdown page with its fence. Its lines keep their numbers.
fn unfenced(text: &str) -> Option<&str> {
    let inside = text.strip_prefix("```")?.trim_end().strip_suffix("```")?;
    Some(&inside[inside.find('\n')?..])
}

/// The line, counting from 1, that the byte at `offset` is on.
pub(crate) fn line_of(bytes: &[u8], offset: usize) -> usize {
    1 + bytes.iter().take(offset).filter(|byte| **byte == b'\n').count()
}

/// `text` on one line, without the control characters that a terminal would obey.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// A user's text as a message shows it: in backticks, short, and without control characters.
pub fn quoted(text: &str) -> String {
    const LONGEST: usize = 60;
    let shown = printable(&text.chars().take(LONGEST).collect::<String>());
    let more = if text.chars().nth(LONGEST).is_some() { "..." } else { "" };
    format!("`{shown}{more}`")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let saved = "\u{feff}a,é\r\nb\rc\n";
        let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let wide: Vec<u8> = saved.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
        for bytes in [saved.as_bytes(), &little, &little[2..], &big, &big[2..], &wide] {
            assert_eq!(decode(bytes).unwrap(), "a,é\nb\nc\n");
        }
    }

    #[test]
    fn a_code_page_is_refused_at_its_line() {
        let problem = decode(b"a\nK\xf6ln\n".as_slice()).unwrap_err();
        assert_eq!(problem.place.line, Some(2));
        assert!(problem.cause.contains("0xF6"));
    }

    #[test]
    fn a_workbook_is_named() {
        assert!(decode(b"PK\x03\x04".as_slice()).unwrap_err().cause.contains("workbook"));
    }
}
