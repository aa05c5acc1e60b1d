//! Runs that are done in parallel and stored, so that an interrupted command goes on where it stopped.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use indicatif::ProgressBar;
use mfg::internal::{Poll, Pool};
use mfg_report::{read_json, write_whole};
use serde_json::Value;

use crate::common::Result;

#[derive(Clone)]
pub(super) struct Lab {
    folder: PathBuf,
    is_quick: bool,
    /// Runs stored before this count as not done.
    not_before: SystemTime,
}

impl Lab {
    pub(super) fn new(folder: &Path, is_quick: bool, is_fresh: bool) -> Self {
        Self {
            folder: folder.join(if is_quick { "quick-runs" } else { "runs" }),
            is_quick,
            not_before: if is_fresh {
                SystemTime::now()
            } else {
                SystemTime::UNIX_EPOCH
            },
        }
    }

    /// The `full` size, or the `quick` one.
    pub(super) fn size(&self, full: usize, quick: usize) -> usize {
        if self.is_quick { quick } else { full }
    }

    fn stored(&self, name: &str, index: usize, work: impl FnOnce() -> Result<Value>) -> Result<Value> {
        let path = self.folder.join(format!("{name}-{index}.json"));
        let written = path.metadata().and_then(|about| about.modified());
        let is_current = written.is_ok_and(|written| written >= self.not_before);
        if is_current && let Ok(found) = read_json(&path) {
            return Ok(found);
        }
        let found = work()?;
        write_whole(&path, found.to_string().as_bytes())?;
        Ok(found)
    }

    /// One run that has the machine to itself.
    pub(super) fn run(&self, name: &str, work: impl FnOnce() -> Result<Value>) -> Result<Value> {
        self.stored(name, 0, work)
    }

    /// `work` for each index below `count`, one on each core. A run that fails does not stop the others.
    pub(super) fn runs(
        &self,
        name: &str,
        count: usize,
        work: impl Fn(usize) -> Result<Value> + Send + Sync + 'static,
    ) -> Result<Vec<Value>> {
        let lab = self.clone();
        let name = name.to_string();
        let mut pool = Pool::start((0..count).collect(), move |index, worker| {
            worker.send((index, lab.stored(&name, index, || work(index))));
        })?;
        let progress = ProgressBar::new(count as u64);
        let mut outcomes = BTreeMap::new();
        loop {
            match pool.poll()? {
                Poll::Message((index, outcome)) => {
                    outcomes.insert(index, outcome);
                    progress.inc(1);
                }
                Poll::Busy => {}
                Poll::Done => break,
            }
        }
        progress.finish_and_clear();
        outcomes.into_values().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_second_command_does_only_the_runs_that_are_missing() {
        let folder = tempfile::tempdir().unwrap();
        let lab = Lab::new(folder.path(), false, false);
        let fails_last = |index: usize| match index {
            2 => Err("interrupted".into()),
            _ => Ok(index.into()),
        };
        assert!(lab.runs("job", 3, fails_last).is_err());
        assert_eq!(lab.runs("job", 3, |index| Ok((10 + index).into())).unwrap(), [0, 1, 12]);
    }
}
