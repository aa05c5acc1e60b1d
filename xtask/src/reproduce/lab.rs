//! Runs that are done in parallel and stored, so that an interrupted command goes on where it stopped.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use indicatif::ProgressBar;
use mfg_report::{read_json, write_whole};
use serde_json::Value;

use crate::Result;

pub(super) struct Lab {
    folder: PathBuf,
    is_quick: bool,
    /// Runs stored before this count as not done.
    not_before: std::time::SystemTime,
}

impl Lab {
    pub(super) fn new(folder: &Path, is_quick: bool, is_fresh: bool) -> Self {
        let not_before = if is_fresh {
            std::time::SystemTime::now()
        } else {
            std::time::UNIX_EPOCH
        };
        Self {
            folder: folder.join(if is_quick { "quick-runs" } else { "runs" }),
            is_quick,
            not_before,
        }
    }

    /// The `full` size, or the `quick` one.
    pub(super) fn size(&self, full: usize, quick: usize) -> usize {
        if self.is_quick { quick } else { full }
    }

    fn stored(&self, name: &str, index: usize, work: impl FnOnce() -> Result<Value>) -> Result<Value> {
        let path = self.folder.join(format!("{name}-{index}.json"));
        let is_current = path
            .metadata()
            .and_then(|about| about.modified())
            .is_ok_and(|written| written >= self.not_before);
        if let Some(found) = read_json(&path).ok().filter(|_| is_current) {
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

    /// `work` for each index below `count`, one on each core.
    pub(super) fn runs(
        &self,
        name: &str,
        count: usize,
        work: impl Fn(usize) -> Result<Value> + Sync,
    ) -> Result<Vec<Value>> {
        let (next, progress) = (AtomicUsize::new(0), ProgressBar::new(count as u64));
        let worker = || -> Result<Vec<(usize, Value)>> {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
            let indices =
                std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&index| index < count);
            indices
                .map(|index| Ok((index, pool.install(|| self.stored(name, index, || work(index)))?)))
                .inspect(|_| progress.inc(1))
                .collect()
        };
        let parts: Result<Vec<_>> = std::thread::scope(|scope| {
            let workers: Vec<_> = (0..rayon::current_num_threads().min(count))
                .map(|_| scope.spawn(worker))
                .collect();
            workers
                .into_iter()
                .map(|worker| worker.join().map_err(|_| "a run panicked")?)
                .collect()
        });
        progress.finish_and_clear();
        let mut found = parts?.concat();
        found.sort_by_key(|(index, _)| *index);
        Ok(found.into_iter().map(|(_, value)| value).collect())
    }
}

pub(super) fn numbers(value: &Value) -> Vec<f64> {
    value
        .as_array()
        .into_iter()
        .flatten()
        .map(|number| number.as_f64().unwrap_or(f64::NAN))
        .collect()
}

pub(super) fn rows(value: &Value) -> Vec<Vec<f64>> {
    value.as_array().into_iter().flatten().map(numbers).collect()
}

pub(super) fn mean_and_deviation(samples: &[f64]) -> (f64, f64) {
    let mean = samples.iter().sum::<f64>() / samples.len() as f64;
    (
        mean,
        (samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / (samples.len() - 1).max(1) as f64).sqrt(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_second_command_does_only_the_runs_that_are_missing() {
        let folder = tempfile::tempdir().unwrap();
        let lab = Lab::new(folder.path(), false, false);
        assert!(
            lab.runs("job", 3, |index| if index < 2 {
                Ok(index.into())
            } else {
                Err("interrupted".into())
            })
            .is_err()
        );
        assert_eq!(lab.runs("job", 3, |index| Ok((10 + index).into())).unwrap(), [0, 1, 12]);
    }
}
