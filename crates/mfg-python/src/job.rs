//! From a job in Python to a checked model, and the commands that take one.

use std::path::PathBuf;

use mfg::internal::{build_from_code, cfr_summary};
use mfg::{Cfr, Model, ModelFile, Options};
use pyo3::prelude::*;
use serde_json::{Map, Value, json};

use crate::call::{Call, Ended, ready_for};
use crate::game::Game;
use crate::solution::Solution;

/// A `mfg._jobs.Text`: a model file that has been read.
#[derive(FromPyObject)]
pub(crate) struct Text {
    name: String,
    folder: PathBuf,
    json: String,
}

/// A `mfg._jobs.Choices`: what the command takes as flags.
#[derive(FromPyObject)]
pub(crate) struct Choices {
    method: String,
    iterations: Option<usize>,
    tolerance: Option<f64>,
    rate: Option<f64>,
    seed: u64,
    objective: Option<String>,
    equilibria: Option<usize>,
    changes: Vec<(String, String)>,
}

impl Choices {
    fn options(&self) -> Options {
        let mut options = Options::default();
        options.iterations = self.iterations;
        options.tolerance = self.tolerance;
        options.rate = self.rate;
        options.seed = self.seed;
        options.equilibria = self.equilibria;
        options
    }

    pub(crate) fn job(&self, text: &Text) -> mfg::Result<mfg::Job> {
        let mut job = mfg::Job::new(ModelFile::parse(&text.name, &text.json)?.in_folder(&text.folder));
        if let Some(objective) = &self.objective {
            job.file.set("objective", objective)?;
        }
        job.options = self.options();
        for (key, value) in &self.changes {
            job.set(key, value);
        }
        job.choose_method(&self.method);
        Ok(job)
    }

    fn build_from_code(&self, model: &Model) -> mfg::Result<(Model, Options)> {
        let mut changes = vec![("method".into(), self.method.clone())];
        changes.extend(self.objective.clone().map(|name| ("objective".into(), name)));
        changes.extend_from_slice(&self.changes);
        build_from_code(model, &self.options(), &changes)
    }
}

/// A checked model, and how to solve it.
#[pyclass(frozen, module = "mfg._native")]
#[derive(Clone)]
pub(crate) struct Task {
    model: Model,
    options: Options,
}

#[pymethods]
impl Task {
    #[staticmethod]
    fn of_file(py: Python<'_>, text: Text, choices: Choices, call: Call) -> PyResult<Self> {
        let (model, options) = call.run(py, move |_| choices.job(&text)?.build())?;
        Ok(Self { model, options })
    }

    #[staticmethod]
    fn of_code(py: Python<'_>, game: &Game, choices: Choices) -> PyResult<Self> {
        let built = choices.build_from_code(&game.0);
        let (model, options) = built.map_err(|error| crate::errors::of_error(py, error))?;
        Ok(Self { model, options })
    }

    fn warnings(&self) -> Vec<String> {
        self.model.warnings().to_vec()
    }

    fn solve(&self, py: Python<'_>, call: Call) -> PyResult<Ended<Solution>> {
        let Self { model, options } = self.clone();
        call.run_until_interrupted(py, move |watcher| {
            ready_for(&model, || mfg::solve_observed(&model, &options, watcher)).map(Solution::new)
        })
    }

    fn check(&self, py: Python<'_>, call: Call) -> PyResult<String> {
        let model = self.model.clone();
        call.run(py, move |_| {
            let outline = model.check()?;
            let sizes = outline.sizes.iter().map(|(name, size)| {
                let number = serde_json::from_str(size).ok().filter(Value::is_number);
                (name.to_string(), number.unwrap_or_else(|| json!(size)))
            });
            let methods: Vec<&str> = outline.methods.iter().map(|method| method.name()).collect();
            let summary = json!({
                "title": model.title(),
                "kind": model.kind(),
                "sizes": sizes.collect::<Map<_, _>>(),
                "bytes": outline.bytes,
                "methods": methods,
            });
            Ok(summary.to_string())
        })
    }

    fn cfr(&self, py: Python<'_>, players: usize, call: Call) -> PyResult<Ended<String>> {
        let model = self.model.clone();
        let mut method = Cfr::new(players);
        method.iterations = self.options.iterations.unwrap_or(method.iterations);
        method.seed = self.options.seed;
        call.run_until_interrupted(py, move |watcher| {
            Ok(cfr_summary(&method, &mfg::cfr(&model, &method, watcher)?).to_string())
        })
    }
}

/// The name, the folder and the JSON of the model at `path`, or of the bundled one of that name.
#[pyfunction]
pub(crate) fn read_file(py: Python<'_>, path: PathBuf) -> PyResult<(String, PathBuf, String)> {
    Call::default().run(py, |_| {
        let file = ModelFile::open(path)?;
        Ok((file.name().into(), file.folder().into(), file.json()))
    })
}

/// The name, the kind and the title of each bundled model.
#[pyfunction]
pub(crate) fn bundled(py: Python<'_>) -> PyResult<Vec<(String, String, String)>> {
    let row = |model: &Model| (model.name().into(), model.kind().into(), model.title().into());
    Call::default().run(py, move |_| Ok(Model::bundled()?.iter().map(row).collect()))
}
