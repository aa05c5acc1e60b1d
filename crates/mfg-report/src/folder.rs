//! Result folders.
//!
//! New files are written to a hidden folder inside the result's. One rename then marks them complete,
//! and only after it are they moved into place. If that is cut short, the next use of the folder finishes it.
//! Only the files of an earlier result of ours are ever replaced or removed.
//! The results inside a result are completed by the same rename, and are then moved in the same way.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use mfg_arrays::internal::npy;
use serde_json::{Map, Value};
use tempfile::TempDir;

use crate::error::{ReportError, Result};
use crate::files::BUFFER_BYTES;
use crate::format::{FOLDER_CHECKSUMS, FOLDERS, FORMAT_VERSION, SUMMARY, is_plain};
use crate::ownership::{listed_files, listed_folders, own_files, own_folders};
use crate::{CsvWriter, checksums, inner};

const DRAFT_PREFIX: &str = ".mfg-draft-";
const COMPLETE: &str = ".mfg-complete";

/// A result being written. Dropping it leaves the folder as it was.
#[derive(Debug)]
pub struct Draft {
    folder: PathBuf,
    staging: TempDir,
    names: Vec<String>,
    /// Of the results inside it.
    folders: Vec<String>,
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

    /// The same for a result inside that in `folder`, in the folder `name`.
    pub fn check_inner(folder: &Path, name: &str, names: &[&str]) -> Result<()> {
        let is_ours = own_folders(folder)?.iter().any(|own| own == name);
        inner::refuse_taken(&folder.join(name), is_ours)?;
        Self::check(&folder.join(name), names)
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
            folders: Vec::new(),
            _lock: lock,
        })
    }

    /// Starts a result inside this one, in the folder `name`. Commit it first; it appears when this one does.
    pub fn inner(&mut self, name: &str) -> Result<Self> {
        if !is_plain(name) {
            let path = self.folder.join(name);
            return Err(ReportError::wrong_folder(&path, "a result's folder needs a plain name"));
        }
        self.folders.push(name.into());
        Self::new(&self.staging.path().join(name))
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
        if !self.folders.is_empty() {
            summary.insert(FOLDERS.into(), self.folders.clone().into());
            let mut sums = Map::new();
            for name in &self.folders {
                let inner = self.staging.path().join(name).join(SUMMARY);
                sums.insert(
                    name.clone(),
                    checksums::of_file(&inner).map_err(ReportError::io(&inner))?.into(),
                );
            }
            summary.insert(FOLDER_CHECKSUMS.into(), sums.into());
        }
        checksums::add(self.staging.path(), &self.names, summary)?;
        self.write(SUMMARY, |file| {
            serde_json::to_writer_pretty(&mut *file, summary)?;
            writeln!(file)
        })?;
        self.put_in_place()
    }

    /// Fills it with the files of the result in `source` as they are, and puts it in place.
    /// The checksums are copied too, so a file that was edited still shows as such.
    pub fn commit_copy(mut self, source: &Path) -> Result<()> {
        let names = listed_files(source)?;
        if names.is_empty() {
            return Err(ReportError::wrong_folder(source, "there is no result here to copy"));
        }
        for name in listed_folders(source)? {
            if inner::is_folder(&source.join(&name)) {
                self.inner(&name)?.commit_copy(&source.join(&name))?;
            }
        }
        for name in names {
            let path = source.join(&name);
            if !path.is_file() {
                return Err(ReportError::wrong_folder(&path, "this file of the result is missing"));
            }
            let mut original = File::open(&path).map_err(ReportError::io(&path))?;
            self.write(&name, |file| io::copy(&mut original, file).map(drop))?;
        }
        self.put_in_place()
    }

    fn put_in_place(self) -> Result<()> {
        Self::check(&self.folder, &self.names.iter().map(String::as_str).collect::<Vec<_>>())?;
        for name in &self.folders {
            check_move(self.staging.path(), &self.folder, name)?;
        }
        for stale in stale_folders(&self.folder, &self.folders)? {
            // It may be in a newer format, which must be found out while the earlier result is whole.
            own_files(&stale)?;
        }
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

/// Refuses to move the inner result `name` from `draft` to `folder`, if it would replace what is not ours.
fn check_move(draft: &Path, folder: &Path, name: &str) -> Result<()> {
    let files = listed_files(&draft.join(name))?;
    Draft::check_inner(folder, name, &files.iter().map(String::as_str).collect::<Vec<_>>())
}

/// The folders of the inner results in `folder` that are not among the `new` ones.
fn stale_folders(folder: &Path, new: &[String]) -> Result<Vec<PathBuf>> {
    let stale = own_folders(folder)?.into_iter().filter(|name| !new.contains(name));
    let paths = stale.map(|name| folder.join(name));
    Ok(paths.filter(|path| inner::is_folder(path)).collect())
}

/// Replaces the results inside `folder` by the `new` ones, which its complete draft holds.
fn finish_inner(folder: &Path, new: &[String]) -> Result<()> {
    let complete = folder.join(COMPLETE);
    for name in new {
        let place = folder.join(name);
        if inner::is_folder(&complete.join(name)) {
            check_move(&complete, folder, name)?;
            fs::create_dir_all(&place).map_err(ReportError::io(&place))?;
            fs::rename(complete.join(name), place.join(COMPLETE)).map_err(ReportError::io(&place))?;
        }
        if inner::is_folder(&place) {
            finish(&place)?;
        }
    }
    stale_folders(folder, new)?
        .iter()
        .try_for_each(|stale| inner::remove(stale))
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
    let new_folders = listed_folders(&complete)?;
    for entry in fs::read_dir(&complete).map_err(ReportError::io(&complete))?.flatten() {
        if !new
            .iter()
            .chain(&new_folders)
            .any(|name| entry.file_name() == name.as_str())
        {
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
        finish_inner(folder, &new_folders)?;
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

    fn nested(folder: &Path, inner: &[&str], text: &str) -> Draft {
        let mut outer = draft(folder, &["a"], text);
        for name in inner {
            let mut own = outer.inner(name).unwrap();
            own.write("a", |file| file.write_all(text.as_bytes())).unwrap();
            own.commit(&mut Map::new()).unwrap();
        }
        outer
    }

    #[test]
    fn inner_results_are_replaced_with_the_outer_one_or_not_at_all() {
        let folder = TempDir::new().unwrap();
        let path = folder.path();
        nested(path, &["x", "y", "z"], "old").commit(&mut Map::new()).unwrap();
        fs::write(path.join("y/notes"), "mine").unwrap();
        drop(nested(path, &["x"], "dropped"));
        draft(&path.join("w"), &["a"], "mine").commit(&mut Map::new()).unwrap();
        let refusal = nested(path, &["x", "w"], "refused").commit(&mut Map::new());
        assert!(refusal.unwrap_err().to_string().contains("will not replace"));
        assert_eq!(fs::read(path.join("x/a")).unwrap(), b"old");

        nested(path, &["x"], "new").commit(&mut Map::new()).unwrap();
        assert_eq!(listing(path), ["a", "result.json", "w", "x", "y"]);
        assert_eq!(listing(&path.join("y")), ["notes"]);
        assert_eq!(fs::read(path.join("x/a")).unwrap(), b"new");
        assert_eq!(fs::read(path.join("w/a")).unwrap(), b"mine");
    }

    #[test]
    fn a_move_of_inner_results_cut_short_is_finished_on_opening() {
        let folder = TempDir::new().unwrap();
        let other = TempDir::new().unwrap();
        let path = folder.path();
        let new = other.path().join("new");
        nested(path, &["x", "stale"], "old").commit(&mut Map::new()).unwrap();
        nested(&new, &["x", "y"], "new").commit(&mut Map::new()).unwrap();
        fs::rename(new.join("x"), path.join("x").join(COMPLETE)).unwrap();
        fs::rename(new, path.join(COMPLETE)).unwrap();
        assert_eq!(StoredResult::open(path).unwrap().folders(), ["x", "y"]);
        assert_eq!(listing(path), ["a", "result.json", "x", "y"]);
        for name in ["a", "x/a", "y/a"] {
            assert_eq!(fs::read(path.join(name)).unwrap(), b"new");
        }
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
