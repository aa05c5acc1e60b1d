//! The runs of a sweep: every combination of the varied values, with every seed.

use serde::{Deserialize, Serialize};

use crate::arguments::{Job, Sweep};
use crate::failure::{Failure, Result};
use crate::outcome::MODEL_FILE;
use crate::request;

const MOST_RUNS: f64 = 100_000.0;

/// All that decides a sweep's results. Two sweeps with equal grids can share their runs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Grid {
    pub(super) title: String,
    /// A checksum of the model and of the files that it refers to.
    model: String,
    /// The flags that all runs share.
    shared: Vec<(String, String)>,
    /// Each key and its values. The last varies fastest, after the seed.
    pub(super) axes: Vec<(String, Vec<String>)>,
    first_seed: u64,
    pub(super) seeds: usize,
}

/// `text` cut at the commas that are outside brackets.
fn split_values(text: &str) -> Vec<String> {
    let mut depth = 0;
    let is_cut = |letter: char| {
        depth += i32::from("[{(".contains(letter)) - i32::from("]})".contains(letter));
        letter == ',' && depth == 0
    };
    text.split(is_cut).map(|value| value.trim().to_string()).collect()
}

impl Grid {
    pub(super) fn new(arguments: &Sweep) -> Result<Self> {
        let (job, (file, request)) = (&arguments.job, request::open(&arguments.job)?);
        let mut hasher = crc32fast::Hasher::new();
        file.standalone(MODEL_FILE)?.iter().for_each(|(_, text)| hasher.update(text.as_bytes()));
        let flags = [
            ("method", Some(request.method)),
            ("iterations", job.iterations.map(|count| count.to_string())),
            ("tolerance", job.tolerance.map(|error| error.to_string())),
            ("rate", job.rate.map(|rate| rate.to_string())),
        ];
        let grid = Self {
            title: file.build()?.title,
            model: format!("{:08x}", hasher.finalize()),
            shared: flags
                .into_iter()
                .filter_map(|(name, value)| Some((name.into(), value?)))
                .chain(job.changes.iter().cloned())
                .collect(),
            axes: arguments.vary.iter().map(|(key, values)| (key.clone(), split_values(values))).collect(),
            first_seed: request.seed,
            seeds: arguments.seeds,
        };
        grid.check().map(|()| grid)
    }

    pub(super) fn check(&self) -> Result<()> {
        let runs = self.axes.iter().fold(self.seeds as f64, |runs, (_, values)| runs * values.len() as f64);
        if !(1.0..=MOST_RUNS).contains(&runs) {
            return Err(Failure::bad_input(format!(
                "the sweep has {runs} runs; give values and `--seeds` for 1 to {MOST_RUNS}"
            )));
        }
        for (index, (key, values)) in self.axes.iter().enumerate() {
            if values.iter().any(String::is_empty)
                || key == "seed"
                || self.axes[..index].iter().any(|(earlier, _)| earlier == key)
            {
                return Err(Failure::bad_input(format!(
                    "`--vary {key}`: give each key once, as KEY=a,b,c with no value left empty; for seeds use `--seeds`"
                )));
            }
        }
        Ok(())
    }

    pub(super) fn size(&self) -> usize {
        self.axes.iter().fold(self.seeds, |runs, (_, values)| runs * values.len())
    }

    /// The position along each axis of the run numbered `index`.
    pub(super) fn positions(&self, index: usize) -> Vec<usize> {
        let mut below = self.size();
        let position = |(_, values): &(String, Vec<String>)| {
            below /= values.len();
            index / below % values.len()
        };
        self.axes.iter().map(position).collect()
    }

    pub(super) fn values(&self, index: usize) -> Vec<String> {
        self.axes.iter().zip(self.positions(index)).map(|((_, values), position)| values[position].clone()).collect()
    }

    pub(super) fn seed(&self, index: usize) -> u64 {
        self.first_seed.wrapping_add((index % self.seeds) as u64)
    }

    pub(super) fn job(&self, shared: &Job, index: usize) -> Job {
        let mut job = shared.clone();
        job.changes.extend(
            self.axes
                .iter()
                .map(|(key, _)| key.clone())
                .zip(self.values(index))
                .chain([("seed".into(), self.seed(index).to_string())]),
        );
        job
    }
}
