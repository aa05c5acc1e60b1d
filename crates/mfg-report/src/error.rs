//! What can go wrong with a result folder.

use std::path::{Path, PathBuf};

pub(crate) type Result<T> = std::result::Result<T, ReportError>;

/// A result folder could not be written or read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReportError {
    /// The system refused a read or a write.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The system's error.
        source: std::io::Error,
    },
    /// The folder is not one that can be used for this.
    #[error("{}: {message}", path.display())]
    WrongFolder {
        /// The file or folder.
        path: PathBuf,
        /// The fault and its mend.
        message: String,
    },
    /// A file of a result is not as it was written.
    #[error("{}: {message}; the result is damaged, so solve again", path.display())]
    Damaged {
        /// The file.
        path: PathBuf,
        /// The fault.
        message: String,
    },
}

impl ReportError {
    pub(crate) fn io(path: &Path) -> impl Fn(std::io::Error) -> Self + '_ {
        move |source| Self::Io {
            path: path.into(),
            source,
        }
    }

    pub(crate) fn foreign(path: &Path) -> Self {
        Self::wrong_folder(
            path,
            "mfg did not write this file and will not replace it; move it, or choose another folder",
        )
    }

    pub(crate) fn wrong_folder(path: &Path, message: impl Into<String>) -> Self {
        Self::WrongFolder {
            path: path.into(),
            message: message.into(),
        }
    }
}
