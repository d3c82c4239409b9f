//! "Did you mean ...?"

use crate::text::printable;

/// Longer words are not typing errors, and comparing them takes quadratic time.
const LONGEST_WORD: usize = 128;

/// The candidate that `word` is most likely a misspelling of, if any is close. Letter case is ignored.
///
/// ```
/// assert_eq!(lightlag_plan::nearest("dealy", ["rate", "delay"]), Some("delay"));
/// assert_eq!(lightlag_plan::nearest("colour", ["rate", "delay"]), None);
/// ```
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if word.len() > LONGEST_WORD {
        return None;
    }
    let word = word.to_lowercase();
    let length = word.chars().count();
    let allowed = (length / 3).max(1);
    let distance = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let edits = strsim::damerau_levenshtein(&word, &candidate);
        let is_part = length.min(candidate.len()) >= 3
            && (candidate.contains(&word) || word.starts_with(&candidate));
        (edits <= allowed || is_part).then_some(edits)
    };
    candidates
        .into_iter()
        .filter(|candidate| candidate.len() <= LONGEST_WORD)
        .filter_map(|candidate| Some((distance(candidate)?, candidate)))
        .min_by_key(|(edits, _)| *edits)
        .map(|(_, candidate)| candidate)
}

/// The remedy that offers `word` in place of what the user wrote.
pub fn did_you_mean(word: &str) -> String {
    format!("did you mean `{}`?", printable(word))
}

/// The remedy that offers the [`nearest`] candidate, if any is close.
pub fn suggest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    nearest(word, candidates).map(did_you_mean)
}

/// Like [`suggest`], but lists the `known` words if none is close.
///
/// ```
/// use lightlag_plan::suggest_or_list;
///
/// assert_eq!(suggest_or_list("dealy", &["rate", "delay"]), "did you mean `delay`?");
/// assert_eq!(suggest_or_list("colour", &["rate", "delay"]), "use one of rate, delay");
/// ```
pub fn suggest_or_list(word: &str, known: &[&str]) -> String {
    const LISTED: usize = 20;
    suggest(word, known.iter().copied()).unwrap_or_else(|| match known.split_at_checked(LISTED) {
        Some((first, rest @ [_, ..])) => {
            format!("use one of {} and {} more", first.join(", "), rest.len())
        }
        _ if known.is_empty() => "there is none".to_owned(),
        _ => format!("use one of {}", known.join(", ")),
    })
}
