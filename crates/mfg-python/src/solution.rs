//! A solution, with its arrays and tables as NumPy's. Whatever it holds is passed on by name.

use std::borrow::Borrow;
use std::path::PathBuf;
use std::sync::Arc;

use mfg::Simulation;
use mfg::internal::{Array, Coordinates, Entries, Sheet, simulation_summary};
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::Value;

use crate::call::{Call, ready_for};
use crate::errors;
use crate::game::Game;
use crate::session::Watcher;

/// An axis's name, and the labels of its places.
type NamedAxis = (&'static str, Option<Vec<String>>);

#[pyclass(frozen, from_py_object, module = "mfg._native")]
#[derive(Clone)]
pub(crate) struct Solution {
    whole: Arc<mfg::Solution>,
    /// Its place among the equilibria that `whole` lists, if it is one of those.
    equilibrium: Option<usize>,
}

impl Solution {
    pub(crate) fn new(solution: mfg::Solution) -> Self {
        Self {
            whole: Arc::new(solution),
            equilibrium: None,
        }
    }

    fn own(&self) -> &mfg::Solution {
        // The list was read when this one was made, so it is there.
        let listed = self
            .equilibrium
            .and_then(|place| self.whole.equilibria().ok()?.get(place));
        listed.unwrap_or(&self.whole)
    }

    fn ask<T: Send + 'static>(
        &self,
        py: Python<'_>,
        call: &Call,
        question: impl FnOnce(&mfg::Solution, &mut Watcher) -> mfg::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let solution = self.clone();
        call.run(py, move |watcher| question(solution.own(), watcher))
    }
}

impl Borrow<mfg::Solution> for Solution {
    fn borrow(&self) -> &mfg::Solution {
        self.own()
    }
}

#[derive(FromPyObject)]
enum Given<'py> {
    Word(String),
    Numbers(PyReadonlyArray1<'py, f64>),
}

#[pymethods]
impl Solution {
    #[staticmethod]
    fn open(py: Python<'_>, folder: PathBuf, game: Option<&Game>) -> PyResult<Self> {
        let model = game.map(|game| game.0.clone());
        Call::default().run(py, move |_| {
            let opened = mfg::Solution::open(folder)?;
            match model {
                Some(model) => opened.with_model(&model).map(Self::new),
                None => Ok(Self::new(opened)),
            }
        })
    }

    fn summary(&self) -> String {
        self.own().summary().to_string()
    }

    fn is_poor(&self) -> bool {
        self.own().is_poor()
    }

    fn require_success(&self, py: Python<'_>) -> PyResult<()> {
        self.own()
            .require_success()
            .map_err(|error| errors::of_error(py, error))
    }

    fn describe(&self, py: Python<'_>) -> PyResult<(String, Vec<Vec<String>>, String)> {
        self.ask(py, &Call::default(), |own, _| {
            Ok((format!("{}\n{}", own.title(), own.ending()), own.rows(), own.meaning()))
        })
    }

    fn equilibria(&self, py: Python<'_>) -> PyResult<Vec<Self>> {
        let count = self.ask(py, &Call::default(), |own, _| Ok(own.equilibria()?.len()))?;
        let listed = |place| Self {
            whole: self.whole.clone(),
            equilibrium: Some(place),
        };
        Ok((0..count).map(listed).collect())
    }

    fn arrays<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let found = PyDict::new(py);
        for array in self.ask(py, &Call::default(), |own, _| own.arrays())? {
            let Array {
                name,
                axes,
                shape,
                values,
                ..
            } = array;
            let axes: Vec<NamedAxis> = axes.into_iter().map(|axis| (axis.name, axis.labels)).collect();
            found.set_item(name, (PyArray1::from_vec(py, values).reshape(shape)?, axes))?;
        }
        Ok(found)
    }

    fn tables<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let found = PyDict::new(py);
        for Sheet { name, columns, .. } in self.ask(py, &Call::default(), |own, _| own.sheets())? {
            let table = PyDict::new(py);
            for (name, entries) in columns {
                match entries {
                    Entries::Whole(counts) => table.set_item(name, PyArray1::from_vec(py, counts))?,
                    Entries::Numbers(numbers) => table.set_item(name, PyArray1::from_vec(py, numbers))?,
                    Entries::Texts(texts) => table.set_item(name, texts)?,
                }
            }
            found.set_item(name, table)?;
        }
        Ok(found)
    }

    fn memo(&self, py: Python<'_>) -> PyResult<Option<String>> {
        self.own().memo().map_err(|error| errors::of_error(py, error))
    }

    fn page(&self, py: Python<'_>) -> PyResult<String> {
        self.ask(py, &Call::default(), |own, watcher| own.page(watcher))
    }

    fn sketches(&self, py: Python<'_>, page: String, time: Option<f64>) -> PyResult<String> {
        self.ask(py, &Call::default(), move |own, _| {
            Ok(Value::from(own.sketches(&page, time)?).to_string())
        })
    }

    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        count: usize,
        at: Vec<(String, Given<'py>)>,
    ) -> PyResult<(Bound<'py, PyDict>, usize)> {
        let owned = |(name, given)| match given {
            Given::Word(word) => (name, Coordinates::Word(word)),
            Given::Numbers(numbers) => (name, Coordinates::Numbers(numbers.as_array().to_vec())),
        };
        let at: Vec<_> = at.into_iter().map(owned).collect();
        let found = self.ask(py, &Call::default(), move |own, watcher| {
            own.evaluate_each(count, &at, watcher)
        })?;
        let columns = PyDict::new(py);
        for (name, numbers) in found.columns {
            columns.set_item(name, PyArray1::from_vec(py, numbers))?;
        }
        Ok((columns, found.extrapolated))
    }

    fn simulate(&self, py: Python<'_>, players: usize, trials: usize, seed: u64, call: Call) -> PyResult<String> {
        let mut simulation = Simulation::new(players);
        simulation.trials = trials;
        simulation.seed = seed;
        self.ask(py, &call, move |own, watcher| {
            let report = ready_for(own.model()?, || own.simulate_observed(&simulation, watcher))?;
            Ok(simulation_summary(own, &simulation, &report).to_string())
        })
    }

    fn save(&self, py: Python<'_>, folder: PathBuf) -> PyResult<(PathBuf, String)> {
        let saved = self.ask(py, &Call::default(), |own, watcher| own.save_observed(folder, watcher))?;
        Ok((saved.folder, saved.summary.to_string()))
    }

    fn verify(&self, py: Python<'_>, call: Call) -> PyResult<String> {
        self.ask(py, &call, |own, _| Ok(own.verify()?.summary().to_string()))
    }
}

/// The comparison's summary and its warnings. It is also written as a page to `out`.
#[pyfunction]
pub(crate) fn compare(
    py: Python<'_>,
    solutions: Vec<Solution>,
    out: Option<PathBuf>,
) -> PyResult<(String, Vec<String>)> {
    Call::default().run(py, move |_| {
        let comparison = mfg::compare(&solutions)?;
        if let Some(path) = out {
            comparison.save(path)?;
        }
        Ok((comparison.summary().to_string(), comparison.warnings()))
    })
}
