//! One thread's passes through both networks, and from there to the residuals of a slice and back.

use mfg_core::continuous::Batch;
use mfg_core::simd;
use mfg_formula::{Column, Program};
use mfg_nn::{Derivatives, Pass, Real};

use super::ansatz::{Ansatz, INPUT_UNIT};
use super::residuals::Equations;
use super::series::chebyshev;
use super::slice::Slice;
use super::unknown::{PerUnknown, Unknown};

/// Runs one of the networks at `states`, and returns all its channels. `weights` are the whole ansatz's.
pub(super) fn run_network<T: Real + Into<f64>>(
    ansatz: &Ansatz,
    unknown: Unknown,
    pass: &mut Pass<T>,
    weights: &[T],
    time: f64,
    states: &[f64],
) -> Vec<f64> {
    let clock = ansatz.clock(time);
    let count = ansatz.points_in(states);
    pass.input_mut(0).fill(T::from_f64(clock));
    for (axis, (column, spread)) in states.chunks_exact(count).zip(ansatz.frame.spreads(clock)).enumerate() {
        for (input, state) in pass.input_mut(1 + axis).iter_mut().zip(column) {
            *input = T::from_f64((state - spread.mean) / (INPUT_UNIT * spread.deviation));
        }
    }
    pass.forward(&weights[ansatz.network_start(unknown)..]);
    (0..pass.channels())
        .flat_map(|channel| &pass.output(0, channel)[..count])
        .map(|&output| output.into())
        .collect()
}

/// A network's channels at some points.
pub(super) struct Jet<'a> {
    /// The number of the input that each channel fills.
    pub(super) inputs: &'a [usize],
    pub(super) channels: &'a [f64],
}

/// The ansatz's inputs at `states`. Those that `jets` do not fill are 0.
pub(super) fn columns<'a>(
    ansatz: &Ansatz,
    time: f64,
    states: &'a [f64],
    jets: &[Jet<'a>],
    statistics: &[f64],
) -> Vec<Column<'a>> {
    let count = ansatz.points_in(states);
    let mut columns = vec![Column::Same(time)];
    columns.extend(states.chunks_exact(count).map(Column::Each));
    columns.resize(ansatz.inputs().statistics.start, Column::Same(0.0));
    for jet in jets {
        for (&input, channel) in jet.inputs.iter().zip(jet.channels.chunks_exact(count)) {
            columns[input] = Column::Each(channel);
        }
    }
    columns.extend(statistics.iter().map(|&statistic| Column::Same(statistic)));
    columns
}

/// The residuals of a slice.
pub(super) struct Misses {
    /// By row and point.
    pub(super) rows: Vec<f64>,
    /// By population mean.
    pub(super) means: Vec<f64>,
}

pub(super) struct Worker<'a, T> {
    ansatz: &'a Ansatz,
    equations: &'a Equations,
    passes: PerUnknown<Pass<T>>,
    // Of the slice last evaluated.
    jets: PerUnknown<Vec<f64>>,
    statistics: Vec<f64>,
    hints: Vec<f64>,
}

impl<'a, T: Real + Into<f64>> Worker<'a, T> {
    pub(super) fn new(ansatz: &'a Ansatz, equations: &'a Equations, points: usize) -> Self {
        let passes = PerUnknown::from_fn(|unknown| {
            let derivatives = Derivatives::second_in(&equations.channels[unknown].seconds);
            Pass::new(&ansatz.network, points, derivatives)
        });
        Self {
            ansatz,
            equations,
            passes,
            jets: PerUnknown::default(),
            statistics: Vec::new(),
            hints: Vec::new(),
        }
    }

    fn points(&self) -> usize {
        self.passes.value.points()
    }

    pub(super) fn evaluate(&mut self, slice: &Slice, weights: &[T]) -> Misses {
        let ansatz = self.ansatz;
        for unknown in Unknown::BOTH {
            let pass = &mut self.passes[unknown];
            self.jets[unknown] = run_network(ansatz, unknown, pass, weights, slice.time, &slice.states);
        }
        self.statistics = ansatz.statistics_now_and_last(weights, slice.time);
        if ansatz.problem.hint_count() > 0 {
            self.hints = self.find_hints(slice);
        }
        let residuals = self.equations.at(slice.place);
        let mut rows = self.run_program(&residuals.forward, slice, &[]);
        let terms_of_means = rows.split_off(residuals.rows * self.points());
        let means = terms_of_means.chunks_exact(self.points()).map(simd::sum).collect();
        Misses { rows, means }
    }

    /// Adds to `gradient` that of the outputs last evaluated, weighted by `seeds` by output and point.
    pub(super) fn add_gradient(&mut self, slice: &Slice, seeds: &[f64], weights: &[T], gradient: &mut [T]) {
        let slopes = self.seed_passes(slice, seeds);
        self.pull_back_means(slice, &slopes, |weight, factor, on_mean| {
            gradient[weight] += T::from_f64(factor * on_mean.total);
        });
        for unknown in Unknown::BOTH {
            let start = self.ansatz.network_start(unknown);
            self.passes[unknown].backward(&weights[start..], &mut gradient[start..]);
        }
    }

    /// Adds each point's own share of that gradient to `rows[weight * stride + point]`.
    pub(super) fn add_gradient_by_point(
        &mut self,
        slice: &Slice,
        seeds: &[f64],
        weights: &[T],
        rows: &mut [T],
        stride: usize,
    ) {
        let slopes = self.seed_passes(slice, seeds);
        self.pull_back_means(slice, &slopes, |weight, factor, on_mean| {
            for (entry, slope) in rows[weight * stride..].iter_mut().zip(on_mean.by_point) {
                *entry += T::from_f64(factor * slope);
            }
        });
        for unknown in Unknown::BOTH {
            let start = self.ansatz.network_start(unknown);
            self.passes[unknown].backward_by_point(&weights[start..], &mut rows[start * stride..], stride);
        }
    }

    /// Seeds both passes with the derivatives of the outputs last evaluated, weighted by `seeds`.
    /// Returns all the outputs of the backward program.
    fn seed_passes(&mut self, slice: &Slice, seeds: &[f64]) -> Vec<f64> {
        let count = self.points();
        let slopes = self.run_program(&self.equations.at(slice.place).backward, slice, seeds);
        let mut columns = slopes.chunks_exact(count);
        for unknown in Unknown::BOTH {
            let pass = &mut self.passes[unknown];
            for (channel, column) in (0..pass.channels()).zip(columns.by_ref()) {
                for (seed, &slope) in pass.seed_mut(0, channel).iter_mut().zip(column) {
                    *seed = T::from_f64(slope);
                }
            }
        }
        slopes
    }

    /// The chain rule from the means, now and at the end, to their series. For each weight of a mean, `add` gets its
    /// number, the mean's derivative in it, and the derivatives in the mean, which are the last of `slopes`.
    fn pull_back_means(&self, slice: &Slice, slopes: &[f64], mut add: impl FnMut(usize, f64, &MeanSlopes)) {
        let ansatz = self.ansatz;
        let mut columns = slopes.chunks_exact(self.points()).skip(self.equations.channel_count());
        for clock in [ansatz.clock(slice.time), 1.0] {
            let terms = chebyshev(1.0, clock, ansatz.shape.modes);
            let scales = ansatz.frame.statistic_scales.iter();
            for (statistic, (scale, by_point)) in scales.zip(columns.by_ref()).enumerate() {
                let on_mean = MeanSlopes {
                    by_point,
                    total: simd::sum(by_point),
                };
                for (weight, term) in (ansatz.series_start(statistic)..).zip(&terms) {
                    add(weight, scale * term, &on_mean);
                }
            }
        }
    }

    fn find_hints(&self, slice: &Slice) -> Vec<f64> {
        let problem = &self.ansatz.problem;
        let found = self.run_program(&self.equations.for_hints, slice, &[]);
        let (adjoints, density) = found.split_at(slice.states.len());
        problem.hints(&Batch {
            time: slice.time,
            states: &slice.states,
            given: adjoints,
            statistics: &self.statistics[..problem.statistics()],
            density,
        })
    }

    fn run_program(&self, program: &Program, slice: &Slice, seeds: &[f64]) -> Vec<f64> {
        let count = self.points();
        let jets = Unknown::BOTH.map(|unknown| Jet {
            inputs: &self.equations.channels[unknown].inputs,
            channels: &self.jets[unknown],
        });
        let mut inputs = columns(self.ansatz, slice.time, &slice.states, &jets, &self.statistics);
        for block in [
            &self.hints[..],
            &slice.value_weights,
            &slice.density_weights,
            &slice.shares,
            seeds,
        ] {
            inputs.extend(block.chunks_exact(count).map(Column::Each));
        }
        let mut outputs = vec![0.0; program.outputs() * count];
        program.evaluate_batch(&inputs, count, &mut outputs);
        outputs
    }
}

/// The derivatives of the seeded outputs in one population mean.
struct MeanSlopes<'a> {
    by_point: &'a [f64],
    total: f64,
}
