//! What can go wrong, in words for people and in kinds for programs.

use mfg_models::ModelError;
use mfg_report::ReportError;

/// What sort of thing went wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The model is not valid.
    Model,
    /// An option, an argument or a folder cannot be used, or the work is past a limit.
    Input,
    /// The numbers stopped being finite, or mass was lost.
    Diverged,
    /// The run ended short of its tolerance.
    Tolerance,
    /// The observer asked to stop.
    Cancelled,
    /// A file could not be written or read, or is damaged.
    Storage,
    /// A stored result is not what its model and policy give.
    Mismatch,
    /// The system refused something else, such as a thread.
    System,
}

/// A failure. Its message names the file, the field and the mend.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    field: Option<String>,
}

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// What sort of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The model's field or the solver's setting that is at fault, such as `initial[0].mass`, if that is known.
    pub fn field(&self) -> Option<&str> {
        self.field.as_deref()
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
            field: None,
        }
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn storage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Storage, message)
    }

    pub(crate) fn in_field(self, field: impl Into<String>) -> Self {
        Self {
            field: Some(field.into()),
            ..self
        }
    }

    /// Puts `context` in front of the message, unless it is there already.
    pub(crate) fn about(self, context: &str) -> Self {
        if self.message.starts_with(context) {
            return self;
        }
        Self {
            message: format!("{context}: {}", self.message),
            ..self
        }
    }
}

impl From<ModelError> for Error {
    fn from(error: ModelError) -> Self {
        Self {
            kind: ErrorKind::Model,
            message: error.to_string(),
            field: Some(error.field).filter(|field| !field.is_empty()),
        }
    }
}

impl From<mfg_core::Error> for Error {
    fn from(error: mfg_core::Error) -> Self {
        let message = error.to_string();
        match error {
            mfg_core::Error::InvalidGame(_) => Self::new(ErrorKind::Model, message),
            mfg_core::Error::InvalidSetting { name, .. } => Self::input(message).in_field(name),
            mfg_core::Error::Diverged(_) => Self::new(ErrorKind::Diverged, message),
            mfg_core::Error::Cancelled => Self::new(ErrorKind::Cancelled, "interrupted before there was a result"),
            _ => Self::input(message),
        }
    }
}

impl From<ReportError> for Error {
    fn from(error: ReportError) -> Self {
        match error {
            ReportError::WrongFolder { .. } => Self::input(error.to_string()),
            _ => Self::storage(error.to_string()),
        }
    }
}
