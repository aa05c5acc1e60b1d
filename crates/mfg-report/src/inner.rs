//! Results inside a result. Each has a folder of its own, which the outer summary lists under `folders`.

use std::fs;
use std::path::Path;

use crate::error::{ReportError, Result};
use crate::format::SUMMARY;
use crate::ownership::own_files;

/// Refuses to put an inner result in `folder` if that is a file or a link, or holds a result that `is_ours` denies.
pub(crate) fn refuse_taken(folder: &Path, is_ours: bool) -> Result<()> {
    if folder.symlink_metadata().is_ok() && !is_folder(folder) {
        return Err(ReportError::foreign(folder));
    }
    if !is_ours && folder.join(SUMMARY).symlink_metadata().is_ok() {
        let message =
            "this is no part of the result around it, so mfg will not replace it; move it, or choose another folder";
        return Err(ReportError::wrong_folder(folder, message));
    }
    Ok(())
}

/// Whether `path` is a folder itself. What lies behind a link is not ours.
pub(crate) fn is_folder(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|found| found.is_dir())
}

/// Removes our files from `folder`, and the folder too unless the user keeps others there.
pub(crate) fn remove(folder: &Path) -> Result<()> {
    let mut names = own_files(folder)?;
    // The summary goes last, since it says which files are ours if this is cut short.
    names.sort_by_key(|name| name == SUMMARY);
    for name in names {
        let path = folder.join(name);
        fs::remove_file(&path).map_err(ReportError::io(&path))?;
    }
    if fs::read_dir(folder).map_err(ReportError::io(folder))?.next().is_none() {
        fs::remove_dir(folder).map_err(ReportError::io(folder))?;
    }
    Ok(())
}
