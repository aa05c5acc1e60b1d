//! Matching the words that people write, and quoting them in messages.

use mfg_formula::nearest;

/// A message lists at most this many known words, and quotes at most this many characters, so that it stays short.
const MOST_LISTED: usize = 24;
const MOST_QUOTED: usize = 60;

/// Whether two keys differ only in letter case, spaces around them, and `-` for `_`.
pub(crate) fn same_word(a: &str, b: &str) -> bool {
    let fold = |byte: u8| if byte == b'-' { b'_' } else { byte.to_ascii_lowercase() };
    a.trim().bytes().map(fold).eq(b.trim().bytes().map(fold))
}

/// Says that `word` is no known `what`, and what to write.
pub(crate) fn unknown<'a>(what: &str, word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let mend = match nearest(word, known.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None if known.is_empty() => "there are none".into(),
        None if known.len() > MOST_LISTED => format!("use one of {}, ...", known[..MOST_LISTED].join(", ")),
        None => format!("use one of {}", known.join(", ")),
    };
    format!("unknown {what} `{}`; {mend}", shorten(word))
}

pub(super) fn shorten(text: &str) -> String {
    match text.char_indices().nth(MOST_QUOTED) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.into(),
    }
}

/// The path of the member or item `key` of the field at `parent`.
pub(super) fn child_path(parent: &str, key: &str) -> String {
    match (parent, key.parse::<usize>()) {
        ("", _) => shorten(key),
        (_, Ok(index)) => format!("{parent}[{index}]"),
        _ => format!("{parent}.{}", shorten(key)),
    }
}
