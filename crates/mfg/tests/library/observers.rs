//! Watching and cancelling.

use mfg::{ErrorKind, Job, Method, Model, ModelFile, Observer, Record, Solution, StopReason, Sweep, SweepObserver};
use serde_json::Value;
use tempfile::tempdir;

use crate::{options, solve_bundled};

/// Cancels after this many more measurements, or runs of a sweep.
struct Patience(usize);

impl Observer for Patience {
    fn record(&mut self, _record: &Record, _limit: usize) {
        self.0 = self.0.saturating_sub(1);
    }

    fn is_cancelled(&self) -> bool {
        self.0 == 0
    }
}

impl SweepObserver for Patience {
    fn finished(&mut self, _run: usize, _summary: &Value) {
        self.0 = self.0.saturating_sub(1);
    }

    fn is_cancelled(&self) -> bool {
        self.0 == 0
    }
}

#[test]
fn a_cancelled_solution_is_saved_beside_a_finished_one() {
    let scratch = tempdir().unwrap();
    let folder = scratch.path().join("result");
    solve_bundled("sis").save(&folder).unwrap();
    let endless = options(Method::FictitiousPlay, usize::MAX);
    let partial = mfg::solve_observed(&Model::open("sis").unwrap(), &endless, &mut Patience(5)).unwrap();
    assert_eq!(partial.stop(), Some(StopReason::Cancelled));
    assert_eq!(partial.require_success().unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(
        partial.save(&folder).unwrap().folder,
        scratch.path().join("result-partial")
    );
    Solution::open(&folder).unwrap().require_success().unwrap();
}

#[test]
fn a_cancelled_sweep_keeps_only_its_finished_runs() {
    let folder = tempdir().unwrap();
    let mut job = Job::new(ModelFile::open("sis").unwrap());
    job.options.method = Method::FictitiousPlay;
    let mut sweep = Sweep::new(job);
    sweep.vary("iterations", [1, usize::MAX]);
    sweep.folder = Some(folder.path().into());
    let report = sweep.run(&mut Patience(1)).unwrap();
    assert_eq!(report.require_success().unwrap_err().kind(), ErrorKind::Cancelled);
    let merged = mfg::merge(&[&folder], &folder).unwrap();
    assert_eq!(merged.runs().map(|(run, _)| run).collect::<Vec<_>>(), [0]);
}
