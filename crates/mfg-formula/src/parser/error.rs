//! A fault in a formula, with the text around it.

// How much a message quotes, so that a huge formula still gives a short one.
const CHARACTERS_BEFORE: usize = 40;
const CHARACTERS_AFTER: usize = 30;

/// A fault in a formula. It prints the text around the fault, with a mark under the character.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error(
    "at character {position}{}: {message}\n    {before}{after}\n    {}^",
    definition.as_ref().map_or(String::new(), |name| format!(" of `define.{name}`")),
    " ".repeat(before.chars().count())
)]
#[non_exhaustive]
pub struct FormulaError {
    /// The character at fault, counted from 1.
    pub position: usize,
    /// The fault and its mend.
    pub message: String,
    before: String,
    after: String,
    /// The named formula whose text holds the fault, if it is not the one that was parsed.
    definition: Option<String>,
    pub(super) is_circle: bool,
}

impl FormulaError {
    /// The fault at the byte `at` of `text`.
    pub(super) fn new(text: &str, at: usize, message: String, definition: Option<&str>) -> Self {
        let (before, after) = text.split_at(at);
        let count = before.chars().count();
        let visible = |letter: char| if letter.is_control() { ' ' } else { letter };
        let shown = before.chars().skip(count.saturating_sub(CHARACTERS_BEFORE));
        Self {
            position: count + 1,
            message,
            before: shown.map(visible).collect(),
            after: after.chars().take(CHARACTERS_AFTER).map(visible).collect(),
            definition: definition.map(str::to_string),
            is_circle: false,
        }
    }

    /// Whether the fault is that named formulas use each other.
    #[doc(hidden)]
    pub fn is_circle(&self) -> bool {
        self.is_circle
    }
}
