//! Suggestions for misspelt words.

/// The known word that `word` most resembles, if any comes close.
pub(crate) fn nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    let word: String = word.to_lowercase().chars().take(64).collect();
    known
        .iter()
        .rev()
        .map(|&other| (strsim::jaro_winkler(&word, &other.to_lowercase()), other))
        .filter(|&(likeness, _)| likeness >= 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, other)| other)
}

/// Whether `word` is `wanted` but for a slip of the fingers. Stricter than [`nearest`], because it
/// is asked about keys that may yet turn out to be right.
pub(crate) fn is_slip(word: &str, wanted: &str) -> bool {
    word.len().min(wanted.len()) >= 3
        && word.len() <= 2 * wanted.len()
        && strsim::damerau_levenshtein(&word.to_lowercase(), wanted) <= wanted.len() / 3
}

/// The fix for a `word` that is not among the `known` ones, which are called `plural`.
pub(crate) fn suggest(word: &str, plural: &str, known: &[&str]) -> String {
    match nearest(word, known) {
        Some(near) => format!("did you mean `{near}`?"),
        None if known.is_empty() => format!("there are no {plural}"),
        None => format!("the {plural} are {}", list(known, "and")),
    }
}

/// "`a`, `b` or `c`".
pub(crate) fn list(words: &[&str], conjunction: &str) -> String {
    match words {
        [] => String::new(),
        [only] => format!("`{only}`"),
        [most @ .., last] => format!("`{}` {conjunction} `{last}`", most.join("`, `")),
    }
}
