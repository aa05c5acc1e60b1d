//! Moving coordinates that follow the pilot's population, and the sizes of values in them.
//!
//! The frame decides where points are sampled and keeps the networks' numbers near 1. It is no part of
//! the equations: the networks must make up for whatever it gets wrong.

use std::ops::{Add, Mul, Sub};

use mfg_continuous::internal::{Pilot, Sketch};
use mfg_core::continuous::{Batch, Given, Problem};
use mfg_core::{Error, Observer, Result};
use nalgebra::{DMatrix, DVector};

const TERMS: usize = 9;

/// The first `count` Chebyshev polynomials at `x`, for numbers or formulas.
pub(super) fn chebyshev<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T>>(
    one: T,
    x: T,
    count: usize,
) -> Vec<T> {
    let mut terms = vec![one, x];
    (2..count).for_each(|order| terms.push((x + x) * terms[order - 1] - terms[order - 2]));
    terms.truncate(count);
    terms
}

/// A smooth function of the time, as Chebyshev coefficients on [−1, 1].
pub(super) type Series = [f64; TERMS];

pub(super) fn value_of(series: &Series, clock: f64) -> f64 {
    chebyshev(1.0, clock, TERMS)
        .iter()
        .zip(series)
        .map(|(term, coefficient)| term * coefficient)
        .sum()
}

/// The least-squares series through evenly spaced `values`, moved to start at `start` if that is given.
fn fit(values: Vec<f64>, start: Option<f64>) -> Series {
    let design = DMatrix::from_fn(values.len(), TERMS, |row, order| {
        chebyshev(1.0, 2.0 * row as f64 / (values.len() - 1) as f64 - 1.0, TERMS)[order]
    });
    let solution = design
        .tr_mul(&design)
        .cholesky()
        .map(|factor| factor.solve(&design.tr_mul(&DVector::from_vec(values))));
    let mut series = std::array::from_fn(|order| solution.as_ref().map_or(f64::NAN, |solution| solution[order]));
    let shift = start.map_or(0.0, |start| start - value_of(&series, -1.0)) / 2.0;
    (series[0], series[1]) = (series[0] + shift, series[1] - shift);
    series
}

#[derive(Debug, Clone)]
pub(super) struct Frame {
    pub(super) means: Vec<Series>,
    pub(super) log_deviations: Vec<Series>,
    /// By rows, the lower triangle that makes standardised states uncorrelated; its diagonal as logarithms.
    pub(super) whitening: Vec<Series>,
    pub(super) statistics: Vec<Series>,
    /// The value at the mean state, and its mean gradient; less the terminal cost's, if that is built into the ansatz.
    /// Without this plane, the first networks would send the players out of the sampled region, where the equations say nothing.
    pub(super) plane: Vec<Series>,
    pub(super) statistic_scales: Vec<f64>,
    pub(super) value_scale: f64,
}

impl Frame {
    pub(super) fn new(problem: &Problem, has_terminal_built_in: bool, observer: &dyn Observer) -> Result<Self> {
        let (pilot, states, duration) = (
            Pilot::run(problem, observer)?,
            &problem.setup().states,
            problem.setup().duration,
        );
        let series = |start: Option<f64>, read: &dyn Fn(&Sketch) -> f64| fit(pilot.0.iter().map(read).collect(), start);
        let whiteners: Vec<DMatrix<f64>> = pilot.0.iter().map(whitener).collect();
        let triangle = (0..states.len()).flat_map(|row| (0..=row).map(move |column| (row, column)));
        let formulas = problem.compile(Given::Adjoints, |at| {
            [
                &at.integrands[..],
                &[at.equations.terminal_cost],
                &at.equations.terminal_cost.gradient(&at.states),
            ]
            .concat()
        });
        // The formulas a standard deviation below the mean, at it, and above it.
        let probe = |sketch: &Sketch, time: f64, statistics: &[f64]| {
            let around = |spreads: &[[f64; 2]]| {
                spreads
                    .iter()
                    .flat_map(|[mean, deviation]| [mean - deviation, *mean, mean + deviation])
                    .collect::<Vec<_>>()
            };
            let density = [0.2, 0.4, 0.2]
                .map(|height| height / sketch.states.iter().map(|[_, deviation]| deviation).product::<f64>());
            formulas.evaluate(
                &Batch {
                    time,
                    states: &around(&sketch.states),
                    given: &around(&sketch.adjoints),
                    statistics,
                    density: &density,
                },
                &[],
            )
        };
        let statistic_scale = |index: usize| {
            pilot.largest(|sketch| {
                let found = &probe(sketch, duration / 2.0, &sketch.statistics)[3 * index..];
                (found[0] - found[1])
                    .abs()
                    .max((found[2] - found[1]).abs())
                    .max(0.1 * sketch.statistics[index].abs())
            })
        };
        let plane = |sketch: &Sketch, part: usize| {
            let built_in = if has_terminal_built_in {
                probe(sketch, duration, &pilot.at(1.0).statistics)[3 * (problem.statistics() + part) + 1]
            } else {
                0.0
            };
            part.checked_sub(1)
                .map_or(sketch.value[0], |axis| sketch.adjoints[axis][0])
                - built_in
        };
        let bend = |sketch: &Sketch| {
            sketch
                .adjoints
                .iter()
                .zip(&sketch.states)
                .map(|(adjoint, state)| (adjoint[1] * state[1]).powi(2))
                .sum::<f64>()
                .sqrt()
        };
        let positive = |scale: f64| if scale > 1e-100 { scale } else { 1.0 };
        let frame = Self {
            means: states
                .iter()
                .enumerate()
                .map(|(axis, state)| series(Some(state.mean), &|sketch| sketch.states[axis][0]))
                .collect(),
            log_deviations: states
                .iter()
                .enumerate()
                .map(|(axis, state)| series(Some(state.variance.ln() / 2.0), &|sketch| sketch.states[axis][1].ln()))
                .collect(),
            whitening: triangle
                .map(|(row, column)| {
                    fit(
                        whiteners
                            .iter()
                            .map(|matrix| {
                                if row == column {
                                    matrix[(row, row)].ln()
                                } else {
                                    matrix[(row, column)]
                                }
                            })
                            .collect(),
                        Some(0.0),
                    )
                })
                .collect(),
            statistics: (0..problem.statistics())
                .map(|index| series(None, &|sketch| sketch.statistics[index]))
                .collect(),
            plane: (0..=states.len())
                .map(|part| series(None, &|sketch| plane(sketch, part)))
                .collect(),
            statistic_scales: (0..problem.statistics())
                .map(|index| positive(statistic_scale(index)))
                .collect(),
            value_scale: positive(pilot.largest(|sketch| bend(sketch).max(0.05 * sketch.value[1]))),
        };
        if frame.to_numbers().iter().all(|number| number.is_finite()) {
            return Ok(frame);
        }
        Err(Error::Diverged("the population collapses to a point, or its costs are not finite, so it has no density to learn; use finite-difference or an FBSDE method".into()))
    }

    pub(super) fn to_numbers(&self) -> Vec<f64> {
        let series = [
            &self.means[..],
            &self.log_deviations,
            &self.whitening,
            &self.statistics,
            &self.plane,
        ]
        .concat();
        [series.as_flattened(), &self.statistic_scales, &[self.value_scale]].concat()
    }

    /// The length of [`to_numbers`](Self::to_numbers).
    pub(super) fn length(problem: &Problem) -> usize {
        let dimension = problem.dimension();
        TERMS * (dimension * (dimension + 7) / 2 + problem.statistics() + 1) + problem.statistics() + 1
    }

    pub(super) fn from_numbers(problem: &Problem, numbers: &[f64]) -> Self {
        let (dimension, (series, scales)) = (
            problem.dimension(),
            numbers.split_at(numbers.len() - problem.statistics() - 1),
        );
        let mut series = series.as_chunks::<TERMS>().0.iter().copied();
        let [means, log_deviations, whitening, statistics, plane] = [
            dimension,
            dimension,
            dimension * (dimension + 1) / 2,
            problem.statistics(),
            dimension + 1,
        ]
        .map(|count| series.by_ref().take(count).collect::<Vec<_>>());
        Self {
            means,
            log_deviations,
            whitening,
            statistics,
            plane,
            statistic_scales: scales[..scales.len() - 1].to_vec(),
            value_scale: scales[scales.len() - 1],
        }
    }

    /// Each state's mean and standard deviation at `clock`.
    pub(super) fn spreads(&self, clock: f64) -> Vec<[f64; 2]> {
        self.means
            .iter()
            .zip(&self.log_deviations)
            .map(|(mean, log)| [value_of(mean, clock), value_of(log, clock).exp()])
            .collect()
    }

    /// The states whose whitened coordinates are `whitened`.
    pub(super) fn states(&self, clock: f64, whitened: &[f64]) -> Vec<f64> {
        let (count, mut states, mut entries) = (
            whitened.len() / self.means.len(),
            whitened.to_vec(),
            self.whitening.iter().map(|series| value_of(series, clock)),
        );
        for row in 0..self.means.len() {
            let (earlier, own) = states.split_at_mut(row * count);
            for (column, entry) in earlier.chunks_exact(count).zip(entries.by_ref()) {
                own.iter_mut()
                    .zip(column)
                    .for_each(|(own, earlier)| *own -= entry * earlier);
            }
            let diagonal = entries.next().unwrap_or(0.0).exp();
            own[..count].iter_mut().for_each(|own| *own /= diagonal);
        }
        for (column, [mean, deviation]) in states.chunks_exact_mut(count).zip(self.spreads(clock)) {
            column.iter_mut().for_each(|state| *state = mean + deviation * *state);
        }
        states
    }
}

/// The inverse of the Cholesky factor of the correlations.
fn whitener(sketch: &Sketch) -> DMatrix<f64> {
    let identity = DMatrix::identity(sketch.states.len(), sketch.states.len());
    let factor = (&sketch.correlations * 0.9999 + &identity * 1e-4).cholesky();
    factor
        .and_then(|factor| factor.l().solve_lower_triangular(&identity))
        .unwrap_or(identity)
}
