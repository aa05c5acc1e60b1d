//! Moving coordinates that follow the pilot's population, and the sizes of values in them.
//!
//! A state x is standardised to s = (x − mean) / deviation, and then whitened to z = W s, where W is lower triangular.
//! The frame's Gaussian is the law of x when z is standard normal.
//!
//! The frame decides where points are sampled and keeps the networks' numbers near 1. It is no part of
//! the equations: the networks must make up for whatever it gets wrong.

use mfg_core::continuous::Problem;

use super::series::{Series, TERMS};

#[derive(Debug, Clone)]
pub(super) struct Frame {
    /// By state.
    pub(super) means: Vec<Series>,
    /// By state.
    pub(super) log_deviations: Vec<Series>,
    pub(super) whitening: Vec<WhiteningRow>,
    /// The pilot's population means.
    pub(super) statistics: Vec<Series>,
    pub(super) plane: Plane,
    /// The size of a change in each population mean.
    pub(super) statistic_scales: Vec<f64>,
    /// The size of what the plane leaves of the value.
    pub(super) value_scale: f64,
}

/// A row of W.
#[derive(Debug, Clone)]
pub(super) struct WhiteningRow {
    /// The entries left of the diagonal.
    pub(super) mixing: Vec<Series>,
    pub(super) log_diagonal: Series,
}

/// A first guess at the value; less the terminal cost, if that is built into the ansatz.
/// Without it, the first networks would send the players out of the sampled region, where the equations say nothing.
#[derive(Debug, Clone)]
pub(super) struct Plane {
    /// The value at the mean state.
    pub(super) level: Series,
    /// Its mean gradient.
    pub(super) slopes: Vec<Series>,
}

/// Where the players are in one state.
#[derive(Debug, Clone, Copy)]
pub(super) struct Spread {
    pub(super) mean: f64,
    pub(super) deviation: f64,
}

impl Frame {
    /// Each state's spread at `clock`.
    pub(super) fn spreads(&self, clock: f64) -> Vec<Spread> {
        self.means
            .iter()
            .zip(&self.log_deviations)
            .map(|(mean, log_deviation)| Spread {
                mean: mean.at(clock),
                deviation: log_deviation.at(clock).exp(),
            })
            .collect()
    }

    /// The states whose whitened coordinates are `whitened`. Both hold a column of points for each axis.
    pub(super) fn states(&self, clock: f64, whitened: &[f64]) -> Vec<f64> {
        let count = whitened.len() / self.means.len();
        let mut states = whitened.to_vec();

        // Forward substitution solves W s = z in place.
        for (axis, row) in self.whitening.iter().enumerate() {
            let (solved, rest) = states.split_at_mut(axis * count);
            let column = &mut rest[..count];
            for (earlier_column, entry) in solved.chunks_exact(count).zip(&row.mixing) {
                let entry = entry.at(clock);
                for (own, earlier) in column.iter_mut().zip(earlier_column) {
                    *own -= entry * earlier;
                }
            }
            let diagonal = row.log_diagonal.at(clock).exp();
            for own in column {
                *own /= diagonal;
            }
        }

        for (column, spread) in states.chunks_exact_mut(count).zip(self.spreads(clock)) {
            for state in column {
                *state = spread.mean + spread.deviation * *state;
            }
        }
        states
    }

    /// The frame as a result stores it: every series, and then the scales.
    pub(super) fn to_numbers(&self) -> Vec<f64> {
        let mut series: Vec<&Series> = Vec::new();
        series.extend(&self.means);
        series.extend(&self.log_deviations);
        for row in &self.whitening {
            series.extend(&row.mixing);
            series.push(&row.log_diagonal);
        }
        series.extend(&self.statistics);
        series.push(&self.plane.level);
        series.extend(&self.plane.slopes);

        let mut numbers: Vec<f64> = series.into_iter().flat_map(|series| series.0).collect();
        numbers.extend(&self.statistic_scales);
        numbers.push(self.value_scale);
        numbers
    }

    /// The length of [`to_numbers`](Self::to_numbers).
    pub(super) fn length(problem: &Problem) -> usize {
        let dimension = problem.dimension();
        let spreads = 2 * dimension;
        let whitening = dimension * (dimension + 1) / 2;
        let plane = 1 + dimension;
        let scales = problem.statistics() + 1;
        TERMS * (spreads + whitening + problem.statistics() + plane) + scales
    }

    /// Undoes [`to_numbers`](Self::to_numbers). There must be [`length`](Self::length) numbers.
    pub(super) fn from_numbers(problem: &Problem, numbers: &[f64]) -> Self {
        let dimension = problem.dimension();
        let mut reader = Reader(numbers);
        Self {
            means: reader.several_series(dimension),
            log_deviations: reader.several_series(dimension),
            whitening: (0..dimension).map(|row| reader.whitening_row(row)).collect(),
            statistics: reader.several_series(problem.statistics()),
            plane: Plane {
                level: reader.series(),
                slopes: reader.several_series(dimension),
            },
            statistic_scales: reader.numbers(problem.statistics()).to_vec(),
            value_scale: reader.numbers(1)[0],
        }
    }
}

/// The stored numbers that are still to be read.
struct Reader<'a>(&'a [f64]);

impl<'a> Reader<'a> {
    fn numbers(&mut self, count: usize) -> &'a [f64] {
        let (first, rest) = self.0.split_at(count);
        self.0 = rest;
        first
    }

    fn series(&mut self) -> Series {
        let coefficients = self.numbers(TERMS);
        Series(std::array::from_fn(|order| coefficients[order]))
    }

    fn several_series(&mut self, count: usize) -> Vec<Series> {
        (0..count).map(|_| self.series()).collect()
    }

    fn whitening_row(&mut self, row: usize) -> WhiteningRow {
        WhiteningRow {
            mixing: self.several_series(row),
            log_diagonal: self.series(),
        }
    }
}
