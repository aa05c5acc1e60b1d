//! Text inside markup.

/// `text` as it must be written in HTML or SVG to stay text. Characters that XML forbids become spaces.
pub fn escape(text: &str) -> String {
    let is_forbidden = |letter: char| {
        matches!(letter, '\u{fffe}' | '\u{ffff}') || (letter.is_control() && !matches!(letter, '\n' | '\t'))
    };
    text.replace(is_forbidden, " ")
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// `text`, or its start and its end if it has over `most` characters. Names often differ only at the end.
pub(crate) fn abridge(text: &str, most: usize) -> String {
    let length = text.chars().count();
    if length <= most {
        return text.into();
    }
    let tail = most / 3;
    let head = most.saturating_sub(tail + 1);
    let start = text.chars().take(head);
    let end = text.chars().skip(length - tail);
    start.chain(['…']).chain(end).collect()
}

/// A title, a label or a name, as a picture keeps it.
pub(crate) fn as_name(text: &str) -> String {
    abridge(text, 120)
}
