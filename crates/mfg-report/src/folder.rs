//! Result folders.
//!
//! New files are written to a hidden folder inside the result's. One rename then marks them complete,
//! and only after it are they moved into place. If that is cut short, the next use of the folder finishes it.
//! Only the files of an earlier result of ours are ever replaced or removed.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use mfg_arrays::internal::npy;
use serde_json::{Map, Value};
use tempfile::TempDir;

use crate::error::{ReportError, Result};
use crate::files::BUFFER_BYTES;
use crate::format::{FORMAT_VERSION, SUMMARY, is_plain};
use crate::ownership::{listed_files, own_files};
use crate::{CsvWriter, checksums};

const DRAFT_PREFIX: &str = ".mfg-draft-";
const COMPLETE: &str = ".mfg-complete";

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
        refuse_foreign(folder, &own_files(folder)?, names.iter().copied().chain([SUMMARY]))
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
        let staging = tempfile::Builder::new()
            .prefix(DRAFT_PREFIX)
            .tempdir_in(folder)
            .map_err(ReportError::io(folder))?;
        Ok(Self {
            folder: folder.into(),
            staging,
            names: Vec::new(),
            _lock: lock,
        })
    }

    /// Adds the file `name`, filled by `fill`.
    pub fn write(&mut self, name: &str, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        if !is_plain(name) {
            return Err(ReportError::wrong_folder(
                &self.folder.join(name),
                "a result's file needs a plain name",
            ));
        }
        self.names.push(name.into());
        let attempt = || {
            let mut writer = BufWriter::with_capacity(BUFFER_BYTES, File::create(self.staging.path().join(name))?);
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

    /// Adds `format_version`, `files` and `mfg_checksums` to `summary`, writes it as `result.json`,
    /// and puts the result in place.
    pub fn commit(mut self, summary: &mut Map<String, Value>) -> Result<()> {
        summary.insert("format_version".into(), FORMAT_VERSION.into());
        summary.insert("files".into(), self.names.clone().into());
        checksums::add(self.staging.path(), &self.names, summary)?;
        self.write(SUMMARY, |file| {
            serde_json::to_writer_pretty(&mut *file, summary)?;
            writeln!(file)
        })?;
        Self::check(&self.folder, &self.names.iter().map(String::as_str).collect::<Vec<_>>())?;
        fs::rename(self.staging.path(), self.folder.join(COMPLETE)).map_err(ReportError::io(&self.folder))?;
        finish(&self.folder)
    }
}

/// Refuses `names` if `folder` has something of one of them that is not among the files that are `ours`.
fn refuse_foreign<'a>(folder: &Path, ours: &[String], names: impl Iterator<Item = &'a str>) -> Result<()> {
    for name in names {
        let path = folder.join(name);
        if path.symlink_metadata().is_ok() && !ours.iter().any(|own| own == name) {
            return Err(ReportError::foreign(&path));
        }
    }
    Ok(())
}

/// Moves a complete draft into place, the summary last. It can be repeated after any interruption.
pub(crate) fn finish(folder: &Path) -> Result<()> {
    let complete = folder.join(COMPLETE);
    let Ok(found) = complete.symlink_metadata() else {
        return Ok(());
    };
    if !found.is_dir() {
        return Err(ReportError::foreign(&complete));
    }
    let new = listed_files(&complete)?;
    for entry in fs::read_dir(&complete).map_err(ReportError::io(&complete))?.flatten() {
        if !new.iter().any(|name| entry.file_name() == name.as_str()) {
            return Err(ReportError::foreign(&entry.path()));
        }
    }
    // With the summary gone, only the empty folder is left to remove.
    if !new.is_empty() {
        let old = own_files(folder)?;
        let waiting = || {
            new.iter()
                .map(String::as_str)
                .filter(|name| complete.join(name).exists())
        };
        // The user may have added a file since the move was cut short.
        refuse_foreign(folder, &old, waiting())?;
        for name in old.iter().filter(|name| !new.contains(name)) {
            let stale = folder.join(name);
            fs::remove_file(&stale).map_err(ReportError::io(&stale))?;
        }
        for name in waiting() {
            fs::rename(complete.join(name), folder.join(name)).map_err(ReportError::io(&folder.join(name)))?;
        }
    }
    fs::remove_dir(&complete).map_err(ReportError::io(&complete))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::StoredResult;

    fn draft(folder: &Path, names: &[&str], text: &str) -> Draft {
        let mut draft = Draft::new(folder).unwrap();
        for name in names {
            draft.write(name, |file| file.write_all(text.as_bytes())).unwrap();
        }
        draft
    }

    fn listing(folder: &Path) -> Vec<String> {
        let mut names: Vec<_> = fs::read_dir(folder)
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    #[test]
    fn a_new_result_replaces_our_files_and_no_others() {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("notes"), "mine").unwrap();
        draft(folder.path(), &["a", "b"], "old")
            .commit(&mut Map::new())
            .unwrap();
        draft(folder.path(), &["b", "c"], "new")
            .commit(&mut Map::new())
            .unwrap();
        let refusal = draft(folder.path(), &["b", "notes"], "newer")
            .commit(&mut Map::new())
            .unwrap_err();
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
        let folder = TempDir::new().unwrap();
        let other = TempDir::new().unwrap();
        draft(folder.path(), &["a", "b", "stale"], "old")
            .commit(&mut Map::new())
            .unwrap();
        draft(&other.path().join("new"), &["a", "b"], "new")
            .commit(&mut Map::new())
            .unwrap();
        fs::rename(other.path().join("new/a"), folder.path().join("a")).unwrap();
        fs::rename(other.path().join("new"), folder.path().join(COMPLETE)).unwrap();
        assert_eq!(StoredResult::open(folder.path()).unwrap().read("b").unwrap(), b"new");
        assert_eq!(listing(folder.path()), ["a", "b", "result.json"]);
    }

    #[test]
    fn a_move_cut_short_spares_a_file_that_the_user_added_since() {
        let folder = TempDir::new().unwrap();
        draft(folder.path(), &["a"], "old").commit(&mut Map::new()).unwrap();
        draft(&folder.path().join(COMPLETE), &["b"], "new")
            .commit(&mut Map::new())
            .unwrap();
        fs::write(folder.path().join("b"), "mine").unwrap();
        assert!(
            StoredResult::open(folder.path())
                .unwrap_err()
                .to_string()
                .contains("will not replace")
        );
        assert_eq!(listing(folder.path()), [COMPLETE, "a", "b", "result.json"]);
        assert_eq!(fs::read(folder.path().join("b")).unwrap(), b"mine");
    }

    #[test]
    fn a_file_that_took_the_name_of_one_of_ours_is_kept() {
        let folder = TempDir::new().unwrap();
        draft(folder.path(), &["a"], "old").commit(&mut Map::new()).unwrap();
        fs::write(folder.path().join("a"), "mine").unwrap();
        draft(folder.path(), &["b"], "new").commit(&mut Map::new()).unwrap();
        assert_eq!(listing(folder.path()), ["a", "b", "result.json"]);
    }
}
