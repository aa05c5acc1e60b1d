//! Sweeps: done here, or planned here and done run by run on an executor's workers.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use mfg::{Shard, SweepReport};
use pyo3::prelude::*;
use serde_json::Value;

use crate::call::{Call, Ended};
use crate::errors;
use crate::job::{Choices, Text};
use crate::session::lock;

/// The runs' summaries as JSON, and sentences to warn of.
type Report = (String, Vec<String>);

/// An interrupted sweep has a report too, but one in which every run failed has none. The `known` warnings are left out.
fn report(found: &SweepReport, known: &[String]) -> mfg::Result<Report> {
    match found.require_success() {
        Err(error) if error.kind() != mfg::ErrorKind::Cancelled => Err(error),
        _ => Ok((
            Value::from(found.labelled_runs()).to_string(),
            [found.warnings(), found.other_warnings(known), found.notes()].concat(),
        )),
    }
}

/// A `mfg._sweeps.Grid`.
#[derive(FromPyObject)]
struct Grid {
    vary: Vec<(String, Vec<String>)>,
    seeds: usize,
    shard: Option<(usize, usize)>,
    out: Option<PathBuf>,
}

#[pyclass(frozen, module = "mfg._native")]
pub(crate) struct Sweep(Arc<mfg::Sweep>);

#[pymethods]
impl Sweep {
    #[new]
    fn new(py: Python<'_>, text: Text, choices: Choices, grid: Grid) -> PyResult<Self> {
        let mut sweep = mfg::Sweep::new(Call::default().run(py, move |_| choices.job(&text))?);
        for (key, values) in grid.vary {
            sweep.vary(&key, values);
        }
        sweep.seeds = grid.seeds;
        sweep.folder = grid.out;
        if let Some((number, count)) = grid.shard {
            let refuse =
                || errors::bad_argument(py, "shard", "`shard` must be (I, N) with I from 1 to N, as in (2, 8)");
            sweep.shard = Some(Shard::new(number, count).ok_or_else(refuse)?);
        }
        Ok(Self(Arc::new(sweep)))
    }

    fn run(&self, py: Python<'_>, known: Vec<String>, call: Call) -> PyResult<Ended<Report>> {
        let sweep = self.0.clone();
        call.run_until_interrupted(py, move |watcher| report(&sweep.run(watcher)?, &known))
    }

    fn plan(&self, py: Python<'_>) -> PyResult<Plan> {
        let sweep = self.0.clone();
        Call::default().run(py, move |_| Ok(Plan(Arc::new(Mutex::new(sweep.plan()?)))))
    }
}

#[pyclass(frozen, module = "mfg._native")]
pub(crate) struct Plan(Arc<Mutex<mfg::internal::Plan>>);

impl Plan {
    fn with<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut mfg::internal::Plan) -> mfg::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let plan = self.0.clone();
        Call::default().run(py, move |_| work(&mut lock(&plan)))
    }
}

type Changes = Vec<(String, String)>;

#[pymethods]
impl Plan {
    fn pending(&self, py: Python<'_>) -> PyResult<Vec<(usize, Changes)>> {
        self.with(py, |plan| {
            Ok(plan.pending().into_iter().map(|run| (run, plan.changes(run))).collect())
        })
    }

    fn keep(&self, py: Python<'_>, run: usize, record: String) -> PyResult<()> {
        self.with(py, move |plan| match serde_json::from_str(&record) {
            Ok(record) => plan.keep(run, record),
            Err(error) => plan.lose(run, &format!("its worker's answer cannot be read ({error})")),
        })
    }

    fn lose(&self, py: Python<'_>, run: usize, reason: String) -> PyResult<()> {
        self.with(py, move |plan| plan.lose(run, &reason))
    }

    fn finish(&self, py: Python<'_>, known: Vec<String>, was_interrupted: bool) -> PyResult<Report> {
        self.with(py, move |plan| report(&plan.finish(was_interrupted)?, &known))
    }
}

/// Does one run of a sweep, and gives its record as JSON.
#[pyfunction]
pub(crate) fn record_of(py: Python<'_>, text: Text, choices: Choices, call: Call) -> PyResult<String> {
    call.run(py, move |watcher| {
        Ok(mfg::internal::record_of(&choices.job(&text)?, watcher, |_, _| {}).to_string())
    })
}

#[pyfunction]
pub(crate) fn merge(py: Python<'_>, folders: Vec<PathBuf>, out: PathBuf) -> PyResult<Report> {
    Call::default().run(py, move |_| report(&mfg::merge(&folders, out)?, &[]))
}
