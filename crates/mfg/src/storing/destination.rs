//! Where a result is written. A partial one never replaces a finished one.

use std::path::{Path, PathBuf};

use mfg_report::{Draft, StoredResult};

use crate::error::{Error, Result};
use crate::judgement;

/// How many names are tried for a partial result, beside the folder and then inside it.
const MOST_NAMES: usize = 100;

/// A result's folder, and its draft there.
pub(super) struct Destination {
    pub(super) folder: PathBuf,
    pub(super) draft: Draft,
}

impl Destination {
    pub(super) fn for_finished(out: &Path) -> Result<Self> {
        Ok(Self {
            folder: out.into(),
            draft: Draft::new(out)?,
        })
    }

    /// The folder `out`, unless that holds a finished result; then the first free one beside it.
    /// `files` are the names that will be written.
    pub(super) fn for_partial(out: &Path, files: &[&str]) -> Result<Self> {
        // The draft locks the folder, so no other run can finish there between the look and the write.
        let own = Self::for_finished(out)?;
        if !holds_finished(out) {
            return Ok(own);
        }
        drop(own);
        let claim = |folder: PathBuf| {
            let destination = Self::for_finished(&folder).ok()?;
            (!holds_finished(&folder) && Draft::check(&folder, files).is_ok()).then_some(destination)
        };
        places_beside(out)
            .filter(|folder| is_free(folder))
            .find_map(claim)
            .ok_or_else(|| {
                Error::storage(format!(
                    "{} holds a finished result, and no folder could be made beside it",
                    out.display()
                ))
            })
    }
}

/// Whether the result in `folder` is partial; `None` if there is none.
fn is_partial(folder: &Path) -> Option<bool> {
    Some(judgement::is_partial(StoredResult::open(folder).ok()?.summary()))
}

fn holds_finished(folder: &Path) -> bool {
    is_partial(folder) == Some(false)
}

fn is_free(folder: &Path) -> bool {
    folder.symlink_metadata().is_err() || is_partial(folder) == Some(true)
}

/// `OUT-partial`, `OUT-partial-2` and so on; then `OUT/partial` and so on, for a folder with no room beside it.
fn places_beside(out: &Path) -> impl Iterator<Item = PathBuf> {
    let labels = || {
        (1..=MOST_NAMES).map(|count| {
            if count == 1 {
                "partial".into()
            } else {
                format!("partial-{count}")
            }
        })
    };
    let own_name = out.file_name().filter(|_| !is_mount_point(out));
    let beside = labels().filter_map(move |label: String| {
        let mut name = own_name?.to_owned();
        name.push(format!("-{label}"));
        Some(out.with_file_name(name))
    });
    beside.chain(labels().map(|label| out.join(label)))
}

/// What lies beside a container's volume is lost with the container.
#[cfg(unix)]
fn is_mount_point(folder: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let device = |path: &Path| path.metadata().map(|about| about.dev()).ok();
    device(folder) != device(&folder.join(".."))
}

#[cfg(not(unix))]
fn is_mount_point(_folder: &Path) -> bool {
    false
}
