//! What the writer and the reader of a result folder agree on.

use std::path::Path;

use serde_json::Value;

use crate::error::{ReportError, Result};

/// The version of the result format that this release writes.
pub const FORMAT_VERSION: u64 = 2;

pub(crate) const SUMMARY: &str = "result.json";

/// The summary's key for the folders of the results inside it.
pub(crate) const FOLDERS: &str = "folders";

/// Its key for the checksum of each one's own summary, which tells it from a result that took its place.
pub(crate) const FOLDER_CHECKSUMS: &str = "folder_checksums";

/// Whether `name` is that of a visible file directly inside a folder, on any system.
pub(crate) fn is_plain(name: &str) -> bool {
    !name.is_empty() && !name.starts_with('.') && !name.contains(['/', '\\', ':'])
}

pub(crate) fn refuse_newer(folder: &Path, summary: &Value) -> Result<()> {
    let Some(version) = summary["format_version"]
        .as_u64()
        .filter(|&version| version > FORMAT_VERSION)
    else {
        return Ok(());
    };
    let message =
        format!("`format_version` is {version}, but this mfg reads up to {FORMAT_VERSION}; install a newer mfg");
    Err(ReportError::wrong_folder(&folder.join(SUMMARY), message))
}
