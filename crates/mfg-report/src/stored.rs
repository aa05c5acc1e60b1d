//! Reading a result folder.

use std::fs::File;
use std::path::{Path, PathBuf};

use mfg_arrays::internal::npy;
use serde_json::Value;

use crate::error::{ReportError, Result};
use crate::files::{read_bytes, read_json};
use crate::folder::finish;
use crate::format::{FORMAT_VERSION, SUMMARY, is_plain, refuse_newer};
use crate::ownership::folders_in;
use crate::{CsvReader, checksums};

/// A result folder opened for reading.
#[derive(Debug, Clone)]
pub struct StoredResult {
    folder: PathBuf,
    summary: Value,
}

impl StoredResult {
    /// Opens the result in `folder`.
    pub fn open(folder: &Path) -> Result<Self> {
        finish(folder)?;
        let path = folder.join(SUMMARY);
        if !path.is_file() {
            return Err(ReportError::wrong_folder(
                folder,
                "there is no result.json here; give a folder written by `mfg solve --out`",
            ));
        }
        let summary = read_json(&path)?;
        refuse_newer(folder, &summary)?;
        if summary["format_version"].as_u64().is_none_or(|version| version == 0) {
            return Err(ReportError::wrong_folder(
                &path,
                "there is no `format_version`; give a folder written by `mfg solve --out`",
            ));
        }
        Ok(Self {
            folder: folder.into(),
            summary,
        })
    }

    /// The content of `result.json`.
    pub fn summary(&self) -> &Value {
        &self.summary
    }

    /// The format that it was written in.
    pub fn format_version(&self) -> u64 {
        self.summary["format_version"].as_u64().unwrap_or(FORMAT_VERSION)
    }

    /// A sentence for each file that is not as it was written. Line ends and the layout of `result.json` do not count.
    /// Format 1 has no checksums, so nothing is found there.
    pub fn changes(&self) -> Vec<String> {
        if self.format_version() == 1 && self.summary.get(checksums::KEY).is_none() {
            return Vec::new();
        }
        checksums::changes(&self.folder, &self.summary)
    }

    /// Whether it was written with a file of this name.
    pub fn lists(&self, name: &str) -> bool {
        self.files().any(|file| file == name)
    }

    /// The names of the files that it was written with.
    pub fn files(&self) -> impl Iterator<Item = &str> {
        let names = self.summary["files"].as_array().into_iter().flatten();
        names.filter_map(Value::as_str).filter(|name| is_plain(name))
    }

    /// Fails if its folder has been removed or given another result since it was opened.
    pub fn require_current(&self) -> Result<()> {
        if read_json(&self.path(SUMMARY)).is_ok_and(|summary| summary == self.summary) {
            return Ok(());
        }
        let message = "the result was replaced or removed after it was opened; open it again";
        Err(ReportError::wrong_folder(&self.folder, message))
    }

    /// The names of the folders that hold the results inside it.
    pub fn folders(&self) -> Vec<&str> {
        folders_in(&self.summary).collect()
    }

    /// The path of one of its files.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// The error for a file that is not as it was written.
    pub fn damaged(&self, name: &str, message: impl ToString) -> ReportError {
        ReportError::Damaged {
            path: self.path(name),
            message: message.to_string(),
        }
    }

    /// The bytes of one of its files, up to 256 MB.
    pub fn read(&self, name: &str) -> Result<Vec<u8>> {
        read_bytes(&self.path(name))
    }

    /// The rows of one of its CSV files, the header first.
    pub fn read_table(&self, name: &str) -> Result<CsvReader> {
        self.open_file(name).map(CsvReader::new)
    }

    /// The values, in row-major order, of an array that must have this shape.
    pub fn read_array(&self, name: &str, shape: &[usize]) -> Result<Vec<f64>> {
        npy::read(self.open_file(name)?, shape).map_err(|error| self.damaged(name, error))
    }

    /// The shape of an array, and its values in row-major order.
    pub fn read_any_array(&self, name: &str) -> Result<(Vec<usize>, Vec<f64>)> {
        let file = self.open_file(name)?;
        // A header may claim any size, but the numbers must be in the file.
        let bytes = file.metadata().map_or(0, |about| about.len() as usize);
        npy::read_any(file, bytes).map_err(|error| self.damaged(name, error))
    }

    fn open_file(&self, name: &str) -> Result<File> {
        let path = self.path(name);
        File::open(&path).map_err(ReportError::io(&path))
    }
}
