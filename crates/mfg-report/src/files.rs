//! Reading and writing single files.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use serde_json::Value;

use crate::error::{ReportError, Result};

/// The most of a file that is read into memory whole.
const MOST_BYTES: u64 = 256 << 20;

/// Large, since a result's arrays can be.
pub(crate) const BUFFER_BYTES: usize = 1 << 18;

pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let oversized = || ReportError::Damaged {
        path: path.into(),
        message: format!("the file is over {} MB", MOST_BYTES >> 20),
    };
    let file = File::open(path).map_err(ReportError::io(path))?;
    if file.metadata().is_ok_and(|about| about.len() > MOST_BYTES) {
        return Err(oversized());
    }
    // A pipe or a device does not tell its length.
    let mut bytes = Vec::new();
    file.take(MOST_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(ReportError::io(path))?;
    if bytes.len() as u64 > MOST_BYTES {
        return Err(oversized());
    }
    Ok(bytes)
}

/// Reads a JSON file of up to 256 MB.
pub fn read_json(path: &Path) -> Result<Value> {
    serde_json::from_slice(&read_bytes(path)?).map_err(|error| ReportError::Damaged {
        path: path.into(),
        message: error.to_string(),
    })
}

/// Writes one file so that an earlier one of its name is replaced whole or not at all.
pub fn write_whole(path: &Path, content: &[u8]) -> Result<()> {
    let attempt = || {
        let folder = path
            .parent()
            .filter(|parent| !parent.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        // Made like any new file, not with a temporary file's private permissions.
        let mut draft = tempfile::Builder::new()
            .prefix(".mfg-file-")
            .make_in(folder, |path| File::create_new(path))?;
        draft.write_all(content)?;
        draft.as_file().sync_all()?;
        draft.persist(path).map(drop).map_err(io::Error::from)
    };
    attempt().map_err(ReportError::io(path))
}
