//! What is wrong with a model file.

/// What is wrong with a model file, where, and how to mend it.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{file}: {}{message}", if field.is_empty() { String::new() } else { format!("`{field}`: ") })]
#[non_exhaustive]
pub struct ModelError {
    /// The file's path, or a bundled model's name.
    pub file: String,
    /// The field, such as `initial[0].mass`; empty if the fault is the whole file's.
    pub field: String,
    /// The fault and its mend.
    pub message: String,
}

/// A [`ModelError`] that does not know its file yet.
#[derive(Debug, thiserror::Error)]
#[error("`{field}`: {message}")]
pub(crate) struct Fault {
    field: String,
    message: String,
}

pub(crate) type Read<T> = Result<T, Fault>;

impl Fault {
    pub(crate) fn new(field: &str, message: impl Into<String>) -> Self {
        Self {
            field: field.into(),
            message: message.into(),
        }
    }

    /// The same with `words` before its message.
    pub(crate) fn after(mut self, words: &str) -> Self {
        self.message.insert_str(0, words);
        self
    }

    pub(crate) fn in_file(self, file: &str) -> ModelError {
        ModelError {
            file: file.into(),
            field: self.field,
            message: self.message,
        }
    }
}

/// A fault that shows only once the game is played.
impl From<Fault> for mfg_core::Error {
    fn from(fault: Fault) -> Self {
        Self::InvalidGame(fault.to_string())
    }
}
