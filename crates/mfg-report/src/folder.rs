//! Result folders.
//!
//! New files are written to a hidden folder inside the result's. One rename then marks them complete,
//! and only after it are they moved into place. If that is cut short, the next use of the folder finishes it.
//! `result.json` lists the files that are ours, and no other file is ever replaced or removed.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde_json::{Map, Value};
use tempfile::TempDir;

use crate::{CsvWriter, ReportError, npy};

/// The version of the result format that this release writes.
pub const FORMAT_VERSION: u64 = 1;

const SUMMARY: &str = "result.json";
const DRAFT_PREFIX: &str = ".mfg-draft-";
const COMPLETE: &str = ".mfg-complete";
const MOST_JSON_BYTES: u64 = 256 << 20;

type Result<T> = std::result::Result<T, ReportError>;

/// A result being written. Dropping it leaves the folder as it was.
#[derive(Debug)]
pub struct Draft {
    folder: PathBuf,
    staging: TempDir,
    names: Vec<String>,
    /// Held so that two runs never write one folder at once.
    _lock: Option<File>,
}

impl Draft {
    /// Refuses a `folder` where writing files of these `names` would replace one that is not ours.
    pub fn check(folder: &Path, names: &[&str]) -> Result<()> {
        if folder.ancestors().any(Path::is_file) {
            return Err(ReportError::wrong_folder(
                folder,
                "this is a file, or inside one; give a folder for the result",
            ));
        }
        finish(folder)?;
        let ours = listed_files(folder)?;
        let foreign = |name: &&&str| {
            folder
                .join(name)
                .symlink_metadata()
                .is_ok_and(|found| found.is_dir() || !ours.iter().any(|own| own == **name))
        };
        names.iter().chain(&[SUMMARY]).find(foreign).map_or(Ok(()), |name| {
            Err(ReportError::wrong_folder(
                &folder.join(name),
                "mfg did not write this file and will not replace it; move it, or choose another folder",
            ))
        })
    }

    /// Starts a result in `folder`, which is created if need be.
    pub fn new(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder).map_err(ReportError::io(folder))?;
        // Not every system can lock a folder; there we go without, and leave other drafts alone.
        let lock = File::open(folder).ok().filter(|handle| handle.lock().is_ok());
        finish(folder)?;
        for entry in fs::read_dir(folder).map_err(ReportError::io(folder))?.flatten() {
            if lock.is_some() && entry.file_name().to_string_lossy().starts_with(DRAFT_PREFIX) {
                fs::remove_dir_all(entry.path()).map_err(ReportError::io(&entry.path()))?;
            }
        }
        let staging =
            tempfile::Builder::new().prefix(DRAFT_PREFIX).tempdir_in(folder).map_err(ReportError::io(folder))?;
        Ok(Self { folder: folder.into(), staging, names: Vec::new(), _lock: lock })
    }

    /// Adds the file `name`, filled by `fill`.
    pub fn write(&mut self, name: &str, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        if !is_plain(name) {
            return Err(ReportError::wrong_folder(&self.folder.join(name), "a result's file needs a plain name"));
        }
        self.names.push(name.into());
        let attempt = || {
            let mut writer = BufWriter::with_capacity(1 << 18, File::create(self.staging.path().join(name))?);
            fill(&mut writer)?;
            writer.into_inner()?.sync_all()
        };
        attempt().map_err(ReportError::io(&self.folder.join(name)))
    }

    /// Adds a NumPy array of `f64`, whose `values` come in row-major order.
    pub fn write_array(&mut self, name: &str, shape: &[usize], values: impl Iterator<Item = f64>) -> Result<()> {
        self.write(name, |file| npy::write(file, shape, values))
    }

    /// Adds a CSV file with this header.
    pub fn write_table(
        &mut self,
        name: &str,
        header: &[impl AsRef<str>],
        fill: impl FnOnce(&mut CsvWriter) -> io::Result<()>,
    ) -> Result<()> {
        self.write(name, |file| {
            let mut table = CsvWriter::new(file, header)?;
            fill(&mut table)?;
            table.finish()
        })
    }

    /// Adds `format_version` and `files` to `summary`, writes it as `result.json`, and puts the result in place.
    pub fn commit(mut self, summary: &mut Map<String, Value>) -> Result<()> {
        summary.insert("format_version".into(), FORMAT_VERSION.into());
        summary.insert("files".into(), self.names.clone().into());
        self.write(SUMMARY, |file| {
            serde_json::to_writer_pretty(&mut *file, summary)?;
            writeln!(file)
        })?;
        Self::check(&self.folder, &self.names.iter().map(String::as_str).collect::<Vec<_>>())?;
        fs::rename(self.staging.path(), self.folder.join(COMPLETE)).map_err(ReportError::io(&self.folder))?;
        finish(&self.folder)
    }
}

fn is_plain(name: &str) -> bool {
    !name.is_empty() && !name.starts_with('.') && !name.contains(['/', '\\', ':'])
}

/// The files of the result in `folder`; none if it holds no result of ours.
fn listed_files(folder: &Path) -> Result<Vec<String>> {
    let Ok(summary) = read_json(&folder.join(SUMMARY)) else { return Ok(Vec::new()) };
    refuse_newer(folder, &summary)?;
    let Some(files) = summary["files"].as_array().filter(|_| summary["format_version"].is_u64()) else {
        return Ok(Vec::new());
    };
    Ok(files
        .iter()
        .filter_map(Value::as_str)
        .filter(|name| is_plain(name))
        .chain([SUMMARY])
        .map(str::to_string)
        .collect())
}

fn refuse_newer(folder: &Path, summary: &Value) -> Result<()> {
    let Some(version) = summary["format_version"].as_u64().filter(|&version| version > FORMAT_VERSION) else {
        return Ok(());
    };
    let message =
        format!("`format_version` is {version}, but this mfg reads up to {FORMAT_VERSION}; install a newer mfg");
    Err(ReportError::wrong_folder(&folder.join(SUMMARY), message))
}

/// Moves a complete draft into place, the summary last. It can be repeated after any interruption.
fn finish(folder: &Path) -> Result<()> {
    let complete = folder.join(COMPLETE);
    if !complete.is_dir() {
        return Ok(());
    }
    let new = listed_files(&complete)?;
    if !new.is_empty() {
        for stale in listed_files(folder)?
            .iter()
            .filter(|name| !new.contains(name))
            .map(|name| folder.join(name))
            .filter(|path| path.is_file())
        {
            fs::remove_file(&stale).map_err(ReportError::io(&stale))?;
        }
    }
    for name in new.iter().filter(|name| complete.join(name).exists()) {
        fs::rename(complete.join(name), folder.join(name)).map_err(ReportError::io(&folder.join(name)))?;
    }
    fs::remove_dir(&complete).map_err(ReportError::io(&complete))
}

fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let file = File::open(path).map_err(ReportError::io(path))?;
    let oversized = file.metadata().is_ok_and(|about| about.len() > MOST_JSON_BYTES);
    if oversized
        || file.take(MOST_JSON_BYTES + 1).read_to_end(&mut bytes).map_err(ReportError::io(path))? as u64
            > MOST_JSON_BYTES
    {
        return Err(ReportError::Damaged {
            path: path.into(),
            message: format!("the file is over {} MB", MOST_JSON_BYTES >> 20),
        });
    }
    Ok(bytes)
}

/// Reads a JSON file of up to 256 MB.
pub fn read_json(path: &Path) -> Result<Value> {
    serde_json::from_slice(&read_bytes(path)?)
        .map_err(|error| ReportError::Damaged { path: path.into(), message: error.to_string() })
}

/// Writes one file so that an earlier one of its name is replaced whole or not at all.
pub fn write_whole(path: &Path, content: &[u8]) -> Result<()> {
    let attempt = || {
        let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        // Made like any new file, not with a temporary file's private permissions.
        let mut draft = tempfile::Builder::new().prefix(".mfg-file-").make_in(folder, |path| File::create_new(path))?;
        draft.write_all(content)?;
        draft.as_file().sync_all()?;
        draft.persist(path).map(drop).map_err(io::Error::from)
    };
    attempt().map_err(ReportError::io(path))
}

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
        Ok(Self { folder: folder.into(), summary })
    }

    /// The content of `result.json`.
    pub fn summary(&self) -> &Value {
        &self.summary
    }

    /// The path of one of its files.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// The error for a file that is not as it was written.
    pub fn damaged(&self, name: &str, message: impl ToString) -> ReportError {
        ReportError::Damaged { path: self.path(name), message: message.to_string() }
    }

    /// The bytes of one of its files, up to 256 MB.
    pub fn read(&self, name: &str) -> Result<Vec<u8>> {
        read_bytes(&self.path(name))
    }

    /// The values, in row-major order, of an array that must have this shape.
    pub fn read_array(&self, name: &str, shape: &[usize]) -> Result<Vec<f64>> {
        let file = File::open(self.path(name)).map_err(ReportError::io(&self.path(name)))?;
        npy::read(file, shape).map_err(|error| self.damaged(name, error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn draft(folder: &Path, names: &[&str], text: &str) -> Draft {
        let mut draft = Draft::new(folder).unwrap();
        names.iter().for_each(|name| draft.write(name, |file| file.write_all(text.as_bytes())).unwrap());
        draft
    }

    fn listing(folder: &Path) -> Vec<String> {
        let mut names: Vec<_> =
            fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    #[test]
    fn a_new_result_replaces_our_files_and_no_others() {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("notes"), "mine").unwrap();
        draft(folder.path(), &["a", "b"], "old").commit(&mut Map::new()).unwrap();
        draft(folder.path(), &["b", "c"], "new").commit(&mut Map::new()).unwrap();
        let refusal = draft(folder.path(), &["b", "notes"], "newer").commit(&mut Map::new()).unwrap_err();
        assert!(refusal.to_string().contains("will not replace"));
        assert_eq!(listing(folder.path()), ["b", "c", "notes", "result.json"]);
        assert_eq!(fs::read(folder.path().join("b")).unwrap(), b"new");
    }

    #[test]
    fn a_failed_write_leaves_the_earlier_result() {
        let folder = TempDir::new().unwrap();
        draft(folder.path(), &["a"], "old").commit(&mut Map::new()).unwrap();
        let mut failing = draft(folder.path(), &["a"], "new");
        assert!(failing.write("b", |_| Err(io::ErrorKind::StorageFull.into())).is_err());
        drop(failing);
        assert_eq!(listing(folder.path()), ["a", "result.json"]);
        assert_eq!(fs::read(folder.path().join("a")).unwrap(), b"old");
    }

    #[test]
    fn a_move_cut_short_is_finished_on_opening() {
        let (folder, other) = (TempDir::new().unwrap(), TempDir::new().unwrap());
        draft(folder.path(), &["a", "b", "stale"], "old").commit(&mut Map::new()).unwrap();
        draft(&other.path().join("new"), &["a", "b"], "new").commit(&mut Map::new()).unwrap();
        fs::rename(other.path().join("new/a"), folder.path().join("a")).unwrap();
        fs::rename(other.path().join("new"), folder.path().join(COMPLETE)).unwrap();
        assert_eq!(StoredResult::open(folder.path()).unwrap().read("b").unwrap(), b"new");
        assert_eq!(listing(folder.path()), ["a", "b", "result.json"]);
    }
}
