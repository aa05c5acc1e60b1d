//! Shooting gives Y only along paths. A polynomial fit at each time step turns it into a function of time and state.

use mfg_continuous::internal::{Basis, Polynomial};
use mfg_core::continuous::{Fields, Problem, Solution};
use mfg_core::{Error, Result, Run};
use mfg_nn::Arrays;

use super::Range;
use super::swarm::Paths;
use mfg_core::continuous::batch::join;

/// The fit sees at least this many paths.
pub(super) const FITTED_PARTICLES: usize = 4096;
/// How many standard deviations from their mean the paths reach.
const REACH: f64 = 3.5;

pub(super) struct Regression {
    duration: f64,
    degree: usize,
    basis: Basis,
    /// At each time, from the first to the last.
    fits: Vec<Polynomial>,
    statistics: Vec<Vec<f64>>,
    /// The networks' weights, which are stored for the record.
    weights: Vec<f64>,
}

/// The lowest degree that fits the `samples` of states and adjoints nearly as well as the highest.
/// A higher one would only follow the shooting's own errors, and carry them far where paths are few.
fn lowest_good_degree(dimension: usize, samples: [[Vec<f64>; 2]; 3]) -> usize {
    let misfit = |degree: usize| {
        let basis = Basis::new(dimension, degree);
        let squares = |[states, adjoints]: &[Vec<f64>; 2]| {
            basis
                .evaluate(&basis.fit(states, adjoints), states, false)
                .iter()
                .zip(adjoints)
                .map(|(fit, adjoint)| (fit - adjoint).powi(2))
                .sum::<f64>()
        };
        samples.iter().map(squares).sum::<f64>()
    };
    let highest = Basis::affordable_degree(dimension, 7, 130);
    let least = misfit(highest);
    (1..highest)
        .find(|&degree| misfit(degree) <= if dimension == 1 { 1.1 } else { 3.0 } * least)
        .unwrap_or(highest)
}

impl Regression {
    pub(super) fn fit(range: &Range, pool: &[Paths], weights: Vec<f32>) -> Result<Self> {
        let (dimension, steps) = (range.problem.dimension(), range.settings.steps);
        let every = (pool[0].stages.len() - 1) / steps;
        let samples = |step: usize| {
            let (states, adjoints): (Vec<_>, Vec<_>) = pool
                .iter()
                .map(|paths| paths.stages[every * step].pairs.split_at(dimension * range.count))
                .unzip();
            [join(&states, dimension), join(&adjoints, dimension)]
        };
        let degree = lowest_good_degree(dimension, [0, steps / 2, steps].map(samples));
        let basis = Basis::new(dimension, degree);
        let fit = |step: usize| {
            let [states, adjoints] = samples(step);
            basis.fit(&states, &adjoints)
        };
        let mean = |step: usize, index: usize| {
            pool.iter()
                .map(|paths| paths.stages[every * step].statistics[index])
                .sum::<f64>()
                / pool.len() as f64
        };
        let fits: Vec<Polynomial> = (0..=steps).map(fit).collect();
        if !fits
            .iter()
            .flat_map(|fit| &fit.coefficients)
            .all(|coefficient| coefficient.is_finite())
        {
            return Err(Error::Diverged(
                "the adjoint became NaN or infinite; lower the `rate`, take more `steps`, or shorten `T`".into(),
            ));
        }
        let statistics = (0..=steps)
            .map(|step| (0..range.problem.statistics()).map(|index| mean(step, index)).collect())
            .collect();
        Ok(Self {
            duration: range.problem.setup().duration,
            degree,
            basis,
            fits,
            statistics,
            weights: weights.into_iter().map(f64::from).collect(),
        })
    }

    /// Lagrange's cubic in time through what `at_step` gives at the four nearest steps.
    fn in_time(&self, time: f64, at_step: impl Fn(usize) -> Vec<f64>) -> Vec<f64> {
        let position = time / self.duration * (self.fits.len() - 1) as f64;
        let first = (position as usize).clamp(1, self.fits.len() - 3) - 1;
        let weight = |own: usize| {
            (first..first + 4)
                .filter(|&other| other != own)
                .map(|other| (position - other as f64) / (own as f64 - other as f64))
                .product::<f64>()
        };
        let terms = (first..first + 4)
            .filter(|&step| weight(step).abs() > 1e-14)
            .map(|step| {
                at_step(step)
                    .into_iter()
                    .map(move |value| value * weight(step))
                    .collect::<Vec<_>>()
            });
        terms
            .reduce(|total, term| total.iter().zip(term).map(|(total, term)| total + term).collect())
            .unwrap_or_default()
    }
}

impl Fields for Regression {
    fn adjoints(&self, time: f64, states: &[f64]) -> Vec<f64> {
        self.in_time(time, |step| self.basis.evaluate(&self.fits[step], states, false))
    }

    fn statistics(&self, time: f64) -> Vec<f64> {
        self.in_time(time, |step| self.statistics[step].clone())
    }

    fn covers(&self, time: f64, state: &[f64]) -> bool {
        let nearest = &self.fits
            [((time / self.duration * (self.fits.len() - 1) as f64).round() as usize).min(self.fits.len() - 1)];
        nearest
            .frame
            .iter()
            .zip(state)
            .all(|([centre, scale], state)| (state - centre).abs() <= REACH * scale)
    }

    fn arrays(&self) -> Vec<(&'static str, Vec<f64>)> {
        vec![
            ("fit.degree", vec![self.degree as f64]),
            ("fit.times", vec![self.fits.len() as f64]),
            (
                "fit.frames",
                self.fits
                    .iter()
                    .flat_map(|fit| fit.frame.as_flattened())
                    .copied()
                    .collect(),
            ),
            (
                "fit.coefficients",
                self.fits.iter().flat_map(|fit| &fit.coefficients).copied().collect(),
            ),
            ("fit.statistics", self.statistics.concat()),
            ("networks.weights", self.weights.clone()),
        ]
    }
}

/// The solution of either FBSDE solver whose [`Fields::arrays`] these are.
pub fn load(problem: &Problem, arrays: &Arrays) -> Result<Solution> {
    let (dimension, means) = (problem.dimension(), problem.statistics());
    let degree = arrays.counts("fit.degree", Some(1), Basis::affordable_degree(dimension, 12, 600))?[0];
    let (basis, times) = (
        Basis::new(dimension, degree),
        arrays.counts("fit.times", Some(1), 100_001)?[0].max(4),
    );
    let frames = arrays
        .get("fit.frames", Some(times * 2 * dimension))?
        .as_chunks::<2>()
        .0
        .chunks(dimension);
    let coefficients = arrays
        .get("fit.coefficients", Some(times * dimension * basis.size()))?
        .chunks(dimension * basis.size());
    let fits = frames
        .zip(coefficients)
        .map(|(frame, coefficients)| Polynomial {
            frame: frame.to_vec(),
            coefficients: coefficients.to_vec(),
        })
        .collect();
    let statistics = arrays.get("fit.statistics", Some(times * means))?;
    let statistics = (0..times)
        .map(|step| statistics[step * means..][..means].to_vec())
        .collect();
    let fields = Regression {
        duration: problem.setup().duration,
        degree,
        basis,
        fits,
        statistics,
        weights: arrays.get("networks.weights", None)?.to_vec(),
    };
    Ok(Solution::new(problem, Box::new(fields), Run::direct()))
}
