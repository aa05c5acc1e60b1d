//! The room that text takes. It is estimated, since only the viewer knows the font.

use crate::markup::abridge;

/// The size of all text but titles, in pixels.
pub(super) const FONT_SIZE: f64 = 13.0;
pub(super) const LINE_HEIGHT: f64 = 17.0;

/// Bold letters are about this much wider.
pub(super) const BOLD: f64 = 1.12;

pub(super) fn width(text: &str) -> f64 {
    let in_ems = |letter: char| match letter {
        ' ' | '.' | ',' | ':' | '\'' | 'i' | 'j' | 'l' | 'f' | 't' | 'r' | '(' | ')' | '-' => 0.36,
        'm' | 'W' | '…' | '%' | '@' => 1.0,
        'w' | 'M' | '=' | '→' | '<' | '>' | '+' => 0.87,
        'A'..='Z' => 0.72,
        '0'..='9' => 0.63,
        // East Asian scripts and emoji.
        '\u{2e80}'.. => 1.1,
        _ => 0.6,
    };
    FONT_SIZE * text.chars().map(in_ems).sum::<f64>()
}

pub(super) fn widest(texts: impl IntoIterator<Item = impl AsRef<str>>) -> f64 {
    texts.into_iter().map(|text| width(text.as_ref())).fold(0.0, f64::max)
}

/// As much of `text` as fits in `room`.
pub(super) fn fit(text: &str, room: f64) -> String {
    let shorter_and_shorter = (1..=text.chars().count()).rev().map(|most| abridge(text, most));
    let mut fitting = shorter_and_shorter.filter(|short| width(short) <= room);
    fitting.next().unwrap_or_default()
}

/// `text` in one line, or in two if it needs them.
pub(super) fn wrap(text: &str, room: f64) -> Vec<String> {
    let mut breaks = text.rmatch_indices(' ').map(|(at, _)| at);
    match breaks.find(|&at| width(&text[..at]) <= room) {
        Some(at) if width(text) > room => vec![text[..at].into(), fit(&text[at + 1..], room)],
        _ => vec![fit(text, room)],
    }
}
