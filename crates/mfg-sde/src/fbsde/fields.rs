//! Shooting gives Y only along paths. A polynomial fit at each time step turns it into a function of time and state.

use mfg_continuous::internal::{Basis, Polynomial};
use mfg_core::continuous::batch::join;
use mfg_core::continuous::{Fields, Problem, Solution};
use mfg_core::{Error, Parameter, Result, Run};
use mfg_nn::Arrays;

use super::paths::Paths;
use super::record::Record;
use super::scaled_game::ScaledGame;

/// The fit sees at least this many paths.
pub(super) const FITTED_PARTICLES: usize = 4096;
/// How many standard deviations from their mean the paths reach.
const REACH: f64 = 3.5;

/// A fit has at most this degree, and this many monomials.
const MOST_DEGREE: usize = 7;
const MOST_MONOMIALS: usize = 130;

/// A lower degree is good enough if its misfit is at most this many times the highest's, in one dimension and in more.
const MISFIT_ON_A_LINE: f64 = 1.1;
const MISFIT_IN_SPACE: f64 = 3.0;

/// A step with less weight than this in the cubic in time is not worth evaluating.
const NEGLIGIBLE: f64 = 1e-14;

pub(super) struct Regression {
    duration: f64,
    degree: usize,
    basis: Basis,
    /// At each time, from the first to the last.
    fits: Vec<Polynomial>,
    statistics: Vec<Vec<f64>>,
    networks: Record,
}

/// The states and adjoints of a whole pool at one time.
struct Sample {
    states: Vec<f64>,
    adjoints: Vec<f64>,
}

impl Sample {
    fn new(pool: &[Paths], step: usize, dimension: usize) -> Self {
        let states: Vec<_> = pool.iter().map(|paths| paths.after(step).states()).collect();
        let adjoints: Vec<_> = pool.iter().map(|paths| paths.after(step).adjoints()).collect();
        Self {
            states: join(&states, dimension),
            adjoints: join(&adjoints, dimension),
        }
    }

    fn fit(&self, basis: &Basis) -> Polynomial {
        basis.fit(&self.states, &self.adjoints)
    }

    /// The sum of the fit's squared errors.
    fn misfit(&self, basis: &Basis) -> f64 {
        let fitted = basis.evaluate(&self.fit(basis), &self.states, false);
        fitted
            .iter()
            .zip(&self.adjoints)
            .map(|(fit, adjoint)| (fit - adjoint).powi(2))
            .sum()
    }
}

/// The lowest degree that fits the `samples` nearly as well as the highest.
/// A higher one would only follow the shooting's own errors, and carry them far where paths are few.
fn lowest_good_degree(dimension: usize, samples: &[Sample]) -> usize {
    let misfit = |degree: usize| {
        let basis = Basis::new(dimension, degree);
        samples.iter().map(|sample| sample.misfit(&basis)).sum::<f64>()
    };
    let highest = Basis::affordable_degree(dimension, MOST_DEGREE, MOST_MONOMIALS);
    let allowance = if dimension == 1 {
        MISFIT_ON_A_LINE
    } else {
        MISFIT_IN_SPACE
    };
    let good_enough = allowance * misfit(highest);
    (1..highest)
        .find(|&degree| misfit(degree) <= good_enough)
        .unwrap_or(highest)
}

impl Regression {
    pub(super) fn fit(game: &ScaledGame, pool: &[Paths], networks: Record) -> Result<Self> {
        let dimension = game.problem.dimension();
        let steps = game.settings.steps;
        let sample = |step: usize| Sample::new(pool, step, dimension);
        let degree = lowest_good_degree(dimension, &[0, steps / 2, steps].map(sample));
        let basis = Basis::new(dimension, degree);
        let fits: Vec<Polynomial> = (0..=steps).map(|step| sample(step).fit(&basis)).collect();
        if !fits
            .iter()
            .flat_map(|fit| &fit.coefficients)
            .all(|coefficient| coefficient.is_finite())
        {
            return Err(Error::Diverged(
                "the adjoint became NaN or infinite; lower the `rate`, take more `steps`, or shorten `T`".into(),
            ));
        }
        let mean = |step: usize, index: usize| {
            let total: f64 = pool.iter().map(|paths| paths.after(step).statistics[index]).sum();
            total / pool.len() as f64
        };
        let statistics = (0..=steps)
            .map(|step| (0..game.problem.statistics()).map(|index| mean(step, index)).collect())
            .collect();
        Ok(Self {
            duration: game.problem.setup().duration,
            degree,
            basis,
            fits,
            statistics,
            networks,
        })
    }

    /// `time`, counted in steps.
    fn position(&self, time: f64) -> f64 {
        time / self.duration * (self.fits.len() - 1) as f64
    }

    /// Lagrange's cubic in time through what `at_step` gives at the four nearest steps.
    fn in_time(&self, time: f64, at_step: impl Fn(usize) -> Vec<f64>) -> Vec<f64> {
        let position = self.position(time);
        let first = (position as usize).clamp(1, self.fits.len() - 3) - 1;
        let weight = |own: usize| {
            (first..first + 4)
                .filter(|&other| other != own)
                .map(|other| (position - other as f64) / (own as f64 - other as f64))
                .product::<f64>()
        };
        let terms = (first..first + 4)
            .filter(|&step| weight(step).abs() > NEGLIGIBLE)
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
        let step = (self.position(time).round() as usize).min(self.fits.len() - 1);
        let nearest = &self.fits[step];
        nearest
            .frame
            .iter()
            .zip(state)
            .all(|([centre, scale], state)| (state - centre).abs() <= REACH * scale)
    }

    fn arrays(&self) -> Vec<(&'static str, Vec<f64>)> {
        let fit = vec![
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
        ];
        [fit, self.networks.arrays.clone()].concat()
    }

    fn parameters(&self) -> Vec<Parameter> {
        self.networks.parameters.clone()
    }
}

/// The solution of either FBSDE solver whose [`Arrays::of`] these are.
pub fn load(problem: &Problem, arrays: &Arrays) -> Result<Solution> {
    let dimension = problem.dimension();
    let means = problem.statistics();
    let degree = arrays.counts("fit.degree", Some(1), Basis::affordable_degree(dimension, 12, 600))?[0];
    let basis = Basis::new(dimension, degree);
    // The cubic in time needs four.
    let times = arrays.counts("fit.times", Some(1), 100_001)?[0].max(4);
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
        networks: Record::load(arrays)?,
    };
    Ok(Solution::new(problem, Box::new(fields), Run::direct()))
}
