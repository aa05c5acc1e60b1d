//! The runs of a sweep: every combination of the varied values, with every seed.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::job::Job;
use crate::storing::MODEL_FILE;

const MOST_RUNS: f64 = 100_000.0;

/// All that decides a sweep's results. Two sweeps with equal grids can share their runs.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Grid {
    pub(super) title: String,
    /// A checksum of the model and of the files that it refers to.
    model: String,
    /// A checksum of the files that varied values name. Format 1 has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    varied_files: Option<String>,
    /// The options and changes that all runs share.
    shared: Vec<(String, String)>,
    /// Each key and its values. The last varies fastest, after the seed.
    pub(super) axes: Vec<(String, Vec<String>)>,
    first_seed: u64,
    pub(super) seeds: usize,
}

impl PartialEq for Grid {
    fn eq(&self, other: &Self) -> bool {
        fn are_alike<T>(own: &[T], others: &[T], is_alike: impl Fn(&T, &T) -> bool) -> bool {
            own.len() == others.len() && own.iter().zip(others).all(|(own, other)| is_alike(own, other))
        }
        // Python writes `1.0` where a person types `1`.
        let is_same_value = |own: &String, other: &String| {
            own == other || own.parse().is_ok_and(|number: f64| other.parse() == Ok(number))
        };
        let both_files = self.varied_files.as_ref().zip(other.varied_files.as_ref());
        (&self.title, &self.model, self.first_seed, self.seeds)
            == (&other.title, &other.model, other.first_seed, other.seeds)
            && both_files.is_none_or(|(own, others)| own == others)
            && are_alike(&self.shared, &other.shared, |own, other| {
                own.0 == other.0 && is_same_value(&own.1, &other.1)
            })
            && are_alike(&self.axes, &other.axes, |own, other| {
                own.0 == other.0 && are_alike(&own.1, &other.1, is_same_value)
            })
    }
}

fn varied_files(job: &Job, axes: &[(String, Vec<String>)]) -> Option<String> {
    let values = axes.iter().flat_map(|(_, values)| values);
    let paths = values
        .map(|value| job.file.folder().join(value))
        .filter(|path| path.is_file());
    let sums: Vec<String> = paths
        .filter_map(|path| mfg_report::checksum_of_file(&path).ok())
        .collect();
    (!sums.is_empty()).then(|| format!("{:08x}", crc32fast::hash(sums.concat().as_bytes())))
}

impl Grid {
    pub(super) fn new(job: &Job, axes: &[(String, Vec<String>)], seeds: usize) -> Result<Self> {
        let (model, options) = job.build()?;
        if options.equilibria.is_some() {
            let message =
                "a sweep keeps one answer for each run, so it cannot list `equilibria`; solve each model alone";
            return Err(Error::input(message).in_field("equilibria"));
        }
        let mut hasher = crc32fast::Hasher::new();
        if let Some(file) = &model.file {
            for (_, text) in file.standalone(MODEL_FILE)? {
                hasher.update(text.as_bytes());
            }
        }
        let given = &job.options;
        let named = [
            ("method", Some(options.method.to_string())),
            ("iterations", given.iterations.map(|count| count.to_string())),
            ("tolerance", given.tolerance.map(|error| error.to_string())),
            ("rate", given.rate.map(|rate| rate.to_string())),
        ];
        let mut shared: Vec<_> = named
            .into_iter()
            .filter_map(|(name, value)| Some((name.into(), value?)))
            .collect();
        shared.extend_from_slice(&given.settings);
        shared.extend_from_slice(&job.changes);
        let grid = Self {
            title: model.title().into(),
            model: format!("{:08x}", hasher.finalize()),
            varied_files: varied_files(job, axes),
            shared,
            axes: axes.to_vec(),
            first_seed: options.seed,
            seeds,
        };
        grid.check()?;
        Ok(grid)
    }

    pub(super) fn check(&self) -> Result<()> {
        let runs = self
            .axes
            .iter()
            .fold(self.seeds as f64, |runs, (_, values)| runs * values.len() as f64);
        if !(1.0..=MOST_RUNS).contains(&runs) {
            let message = format!("the sweep has {runs} runs; give values and `--seeds` for 1 to {MOST_RUNS}");
            return Err(Error::input(message));
        }
        for (index, (key, values)) in self.axes.iter().enumerate() {
            let is_repeated = self.axes[..index].iter().any(|(earlier, _)| earlier == key);
            if is_repeated || key == "seed" || values.iter().any(String::is_empty) {
                return Err(Error::input(format!(
                    "`--vary {key}`: give each key once, as KEY=a,b,c with no value left empty; for seeds use `--seeds`"
                )));
            }
        }
        Ok(())
    }

    pub(super) fn size(&self) -> usize {
        self.axes
            .iter()
            .fold(self.seeds, |runs, (_, values)| runs * values.len())
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = &str> {
        self.axes.iter().map(|(key, _)| key.as_str())
    }

    /// The position along each axis of the run numbered `index`.
    pub(super) fn positions(&self, index: usize) -> Vec<usize> {
        let mut stride = self.size();
        let position = |(_, values): &(String, Vec<String>)| {
            stride /= values.len();
            index / stride % values.len()
        };
        self.axes.iter().map(position).collect()
    }

    pub(super) fn values(&self, index: usize) -> Vec<String> {
        let axes = self.axes.iter().zip(self.positions(index));
        axes.map(|((_, values), position)| values[position].clone()).collect()
    }

    pub(super) fn seed(&self, index: usize) -> u64 {
        self.first_seed.wrapping_add((index % self.seeds) as u64)
    }

    /// What sets the run numbered `index` apart.
    pub(super) fn changes(&self, index: usize) -> Vec<(String, String)> {
        let mut changes: Vec<_> = self.keys().map(String::from).zip(self.values(index)).collect();
        changes.push(("solver.seed".into(), self.seed(index).to_string()));
        changes
    }
}
