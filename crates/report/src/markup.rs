//! Keeps users' text from becoming markup.

/// Makes `text` safe in the content or in a quoted attribute of HTML or XML.
///
/// ```
/// assert_eq!(lightlag_report::escape_markup("<b>\"&"), "&lt;b&gt;&quot;&amp;");
/// ```
pub fn escape_markup(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' | '\n' | '\t' => escaped.push_str(&format!("&#{};", u32::from(character))),
            // XML 1.0 cannot hold these, even as references.
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(character),
        }
    }
    escaped
}
