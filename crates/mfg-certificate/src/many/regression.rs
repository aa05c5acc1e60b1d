//! One step's value, fitted by least squares.
//!
//! The fit is a quadratic, plus a quadratic spline in each state, plus multiples of the game's own two costs,
//! which bring in the shapes that those cannot make.

use mfg_core::continuous::batch::{in_parallel, spreads};
use mfg_core::simd::{self, dot, vectorised};
use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use crate::rules::{Rules, Scene};

/// Where the splines bend, in standard deviations from the mean.
const KNOTS: [f64; 9] = [-2.0, -1.3, -0.8, -0.4, 0.0, 0.4, 0.8, 1.3, 2.0];

/// A feature whose spread is below this share of its mean is constant but for rounding, and gets no weight.
const CONSTANT: f64 = 1e-12;

/// This share more on the diagonal settles features that repeat each other, as a quadratic cost does.
const RIDGE: f64 = 1e-8;

/// Rows of the normal equations that one thread takes at a time.
const PIECE: usize = 16;

/// A column's mean and standard deviation.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub(super) mean: f64,
    pub(super) deviation: f64,
}

impl Scale {
    pub(super) fn of(column: &[f64]) -> Self {
        Self::of_each(column, column.len())[0]
    }

    /// That of each column of `count` points.
    pub(super) fn of_each(columns: &[f64], count: usize) -> Vec<Self> {
        spreads(columns, count)
            .into_iter()
            .map(|[mean, deviation]| Self { mean, deviation })
            .collect()
    }

    #[inline(always)]
    fn standardise(self, column: &[f64]) -> Vec<f64> {
        column.iter().map(|x| (x - self.mean) / self.deviation).collect()
    }
}

/// The functions that one step's value is a sum of.
pub(super) struct Features<'a> {
    pub(super) rules: &'a Rules<'a>,
    pub(super) now: &'a Scene,
    pub(super) end: &'a Scene,
    /// Each state's scale.
    pub(super) frame: Vec<Scale>,
}

impl Features<'_> {
    pub(super) fn count(dimension: usize) -> usize {
        3 + dimension * (1 + KNOTS.len()) + dimension * (dimension + 1) / 2
    }

    /// Hands `take` each feature's values at `states`.
    #[inline(always)]
    fn each(&self, states: &[f64], mut take: impl FnMut(&[f64])) {
        let count = self.rules.count(states);
        let mut column = vec![1.0; count];
        take(&column);
        let columns = states.chunks_exact(count).zip(&self.frame);
        let standard: Vec<Vec<f64>> = columns.map(|(column, scale)| scale.standardise(column)).collect();
        for (axis, own) in standard.iter().enumerate() {
            take(own);
            for other in &standard[..=axis] {
                for (entry, (own, other)) in column.iter_mut().zip(own.iter().zip(other)) {
                    *entry = own * other;
                }
                take(&column);
            }
            for knot in KNOTS {
                for (entry, z) in column.iter_mut().zip(own) {
                    *entry = simd::max(z - knot, 0.0).powi(2);
                }
                take(&column);
            }
        }
        let running = self.rules.running_cost(self.now, states, &self.rules.rest(count));
        for mut costs in [running, self.rules.terminal_cost.at(self.end, states, &[])] {
            for cost in costs.iter_mut().filter(|cost| !cost.is_finite()) {
                *cost = 0.0;
            }
            take(&costs);
        }
    }

    pub(super) fn sum(&self, weights: &[f64], states: &[f64]) -> Vec<f64> {
        let mut totals = vec![0.0; self.rules.count(states)];
        let mut weights = weights.iter();
        vectorised(
            #[inline(always)]
            || {
                self.each(states, |column| {
                    let weight = weights.next().copied().unwrap_or(0.0);
                    for (total, entry) in totals.iter_mut().zip(column) {
                        *total += weight * entry;
                    }
                });
            },
        );
        totals
    }
}

/// Least squares on fixed points. The columns are centred and scaled, so that neither a constant in a cost nor its units matter.
pub(super) struct Regression {
    columns: Vec<Vec<f64>>,
    scales: Vec<Scale>,
    factor: Option<Cholesky<f64, Dyn>>,
}

impl Regression {
    pub(super) fn new(features: &Features, points: &[f64]) -> Self {
        let count = features.rules.count(points);
        let mut columns = Vec::new();
        let mut scales = Vec::new();
        features.each(points, |column| {
            let Scale { mean, deviation } = Scale::of(column);
            let varies = deviation > CONSTANT * mean.abs();
            let deviation = if varies { deviation } else { f64::INFINITY };
            let scale = Scale { mean, deviation };
            columns.push(scale.standardise(column));
            scales.push(scale);
        });
        let size = columns.len();
        let normal = lower_gram(&columns) + DMatrix::identity(size, size) * (RIDGE * count as f64);
        Self {
            columns,
            scales,
            factor: normal.cholesky(),
        }
    }

    /// The features' weights. A point at which the game is undefined counts as the worst one.
    pub(super) fn fit(&self, targets: &[f64]) -> Vec<f64> {
        let worst = targets
            .iter()
            .copied()
            .filter(|target| target.is_finite())
            .fold(f64::NAN, f64::max);
        let targets: Vec<f64> = targets
            .iter()
            .map(|&target| if target.is_finite() { target } else { worst })
            .collect();
        let mean = Scale::of(&targets).mean;
        let centred: Vec<f64> = targets.iter().map(|target| target - mean).collect();
        let right = DVector::from_iterator(
            self.columns.len(),
            self.columns.iter().map(|column| inner(column, &centred)),
        );
        let solved = self
            .factor
            .as_ref()
            .map_or_else(|| &right * 0.0, |factor| factor.solve(&right));
        let mut weights: Vec<f64> = solved
            .iter()
            .zip(&self.scales)
            .map(|(weight, scale)| weight / scale.deviation)
            .collect();
        // The first feature is the constant, which undoes the centring.
        let at_means: f64 = weights
            .iter()
            .zip(&self.scales)
            .map(|(weight, scale)| weight * scale.mean)
            .sum();
        weights[0] = mean - at_means;
        weights
    }
}

/// The inner products of `columns`, on and below the diagonal. Cholesky's method reads no others.
fn lower_gram(columns: &[Vec<f64>]) -> DMatrix<f64> {
    let size = columns.len();
    let entry = |row: usize, column: usize| {
        if column <= row {
            inner(&columns[row], &columns[column])
        } else {
            0.0
        }
    };
    let rows: Vec<f64> = (0..size).map(|row| row as f64).collect();
    let entries = in_parallel(&rows, 1, PIECE, |rows| {
        let mut entries = Vec::with_capacity(size * rows.len());
        for column in 0..size {
            entries.extend(rows.iter().map(|&row| entry(row as usize, column)));
        }
        entries
    });
    DMatrix::from_vec(size, size, entries)
}

fn inner(left: &[f64], right: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || dot(left, right),
    )
}
