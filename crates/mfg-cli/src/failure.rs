//! Errors, and the exit code of each.

use mfg::ErrorKind;

pub(crate) const FAILED: u8 = 1;
pub(crate) const BAD_INPUT: u8 = 2;
const SHORT_OF_TOLERANCE: u8 = 3;

/// The exit code after a signal, as shells give it for Ctrl-C.
pub(crate) const INTERRUPTED: u8 = 130;

#[derive(Debug)]
pub(crate) struct Failure {
    pub(crate) code: u8,
    pub(crate) message: String,
}

pub(crate) type Result<T> = std::result::Result<T, Failure>;

impl From<mfg::Error> for Failure {
    fn from(error: mfg::Error) -> Self {
        let code = match error.kind() {
            ErrorKind::Model | ErrorKind::Input => BAD_INPUT,
            ErrorKind::Tolerance => SHORT_OF_TOLERANCE,
            ErrorKind::Cancelled => INTERRUPTED,
            _ => FAILED,
        };
        Self {
            code,
            message: error.to_string(),
        }
    }
}

impl From<mfg::ModelError> for Failure {
    fn from(error: mfg::ModelError) -> Self {
        mfg::Error::from(error).into()
    }
}
