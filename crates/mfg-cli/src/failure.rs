//! Errors, and the exit code of each.

use mfg_models::ModelError;
use mfg_report::ReportError;

/// The exit code after a signal, as shells give it for Ctrl-C.
pub(crate) const INTERRUPTED: u8 = 130;

#[derive(Debug)]
pub(crate) struct Failure {
    pub(crate) code: u8,
    pub(crate) message: String,
}

pub(crate) type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub(crate) fn failed(message: impl Into<String>) -> Self {
        Self { code: 1, message: message.into() }
    }

    pub(crate) fn bad_input(message: impl Into<String>) -> Self {
        Self { code: 2, message: message.into() }
    }

    pub(crate) fn short_of_tolerance(message: String) -> Self {
        Self { code: 3, message }
    }

    pub(crate) fn interrupted(message: &str) -> Self {
        Self { code: INTERRUPTED, message: message.into() }
    }

    /// Names the file that the failure is about, unless the message already begins with it.
    pub(crate) fn about(self, file: &str) -> Self {
        if self.message.starts_with(file) {
            self
        } else {
            Self { message: format!("{file}: {}", self.message), ..self }
        }
    }
}

impl From<ModelError> for Failure {
    fn from(error: ModelError) -> Self {
        Self::bad_input(error.to_string())
    }
}

impl From<mfg_core::Error> for Failure {
    fn from(error: mfg_core::Error) -> Self {
        match error {
            mfg_core::Error::Diverged(message) => Self::failed(message),
            mfg_core::Error::Cancelled => Self::interrupted("interrupted before there was a result"),
            _ => Self::bad_input(error.to_string()),
        }
    }
}

impl From<ReportError> for Failure {
    fn from(error: ReportError) -> Self {
        if matches!(error, ReportError::WrongFolder { .. }) {
            Self::bad_input(error.to_string())
        } else {
            Self::failed(error.to_string())
        }
    }
}
