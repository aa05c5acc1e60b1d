//! One thread's passes through both networks, and from there to the residuals of a slice and back.

use mfg_core::continuous::Batch;
use mfg_core::simd;
use mfg_formula::{Column, Program};
use mfg_nn::{Derivatives, Pass, Real};

use super::ansatz::{Ansatz, INPUT_UNIT};
use super::frame::chebyshev;
use super::residuals::Equations;
use super::slice::Slice;

/// Runs a network at `states`, and returns all its channels.
pub(super) fn run<T: Real + Into<f64>>(
    ansatz: &Ansatz,
    pass: &mut Pass<T>,
    weights: &[T],
    time: f64,
    states: &[f64],
) -> Vec<f64> {
    let (clock, count) = (ansatz.clock(time), states.len() / ansatz.problem.dimension());
    pass.input_mut(0).fill(T::from_f64(clock));
    for (axis, (column, [mean, deviation])) in states.chunks_exact(count).zip(ansatz.frame.spreads(clock)).enumerate() {
        pass.input_mut(1 + axis)
            .iter_mut()
            .zip(column)
            .for_each(|(input, state)| *input = T::from_f64((state - mean) / (INPUT_UNIT * deviation)));
    }
    pass.forward(weights);
    (0..pass.channels())
        .flat_map(|channel| &pass.output(0, channel)[..count])
        .map(|&output| output.into())
        .collect()
}

/// The ansatz's inputs at `states`. `jets` pairs the numbers of inputs with the channels that fill them.
pub(super) fn columns<'a>(
    ansatz: &Ansatz,
    time: f64,
    states: &'a [f64],
    jets: &[(&[usize], &'a [f64])],
    statistics: &[f64],
) -> Vec<Column<'a>> {
    let count = states.len() / ansatz.problem.dimension();
    let mut columns: Vec<Column> = [Column::Same(time)]
        .into_iter()
        .chain(states.chunks_exact(count).map(Column::Each))
        .collect();
    columns.resize(ansatz.inputs().statistics.start, Column::Same(0.0));
    for (inputs, channels) in jets {
        inputs
            .iter()
            .zip(channels.chunks_exact(count))
            .for_each(|(&input, channel)| columns[input] = Column::Each(channel));
    }
    columns.extend(statistics.iter().map(|&statistic| Column::Same(statistic)));
    columns
}

pub(super) struct Worker<'a, T> {
    ansatz: &'a Ansatz,
    equations: &'a Equations,
    pub(super) passes: [Pass<T>; 2],
    // Of the slice last evaluated.
    jets: [Vec<f64>; 2],
    statistics: Vec<f64>,
    hints: Vec<f64>,
}

impl<'a, T: Real + Into<f64>> Worker<'a, T> {
    pub(super) fn new(ansatz: &'a Ansatz, equations: &'a Equations, points: usize) -> Self {
        let passes = equations
            .seconds
            .each_ref()
            .map(|seconds| Pass::new(&ansatz.network, points, Derivatives::second_in(seconds)));
        Self {
            ansatz,
            equations,
            passes,
            jets: Default::default(),
            statistics: Vec::new(),
            hints: Vec::new(),
        }
    }

    fn run_program(&self, program: &Program, slice: &Slice, seeds: &[f64]) -> Vec<f64> {
        let (count, jets) = (
            self.passes[0].points(),
            [0, 1].map(|network| (&self.equations.channels[network][..], &self.jets[network][..])),
        );
        let mut inputs = columns(self.ansatz, slice.time, &slice.states, &jets, &self.statistics);
        inputs.extend(
            [&self.hints[..], &slice.weights, seeds]
                .into_iter()
                .flat_map(|block| block.chunks_exact(count))
                .map(Column::Each),
        );
        let mut outputs = vec![0.0; program.outputs() * count];
        program.evaluate_batch(&inputs, count, &mut outputs);
        outputs
    }

    /// The slice's residuals by row and point, and those of its means.
    pub(super) fn evaluate(&mut self, slice: &Slice, weights: &[T]) -> (Vec<f64>, Vec<f64>) {
        let (ansatz, problem, count) = (self.ansatz, &self.ansatz.problem, self.passes[0].points());
        self.jets = [0, 1].map(|network| {
            run(
                ansatz,
                &mut self.passes[network],
                &weights[network * ansatz.network.size()..],
                slice.time,
                &slice.states,
            )
        });
        self.statistics = [slice.time, problem.setup().duration]
            .map(|time| ansatz.statistics(weights, time))
            .concat();
        if problem.hint_count() > 0 {
            let found = self.run_program(&self.equations.for_hints, slice, &[]);
            let (given, density) = found.split_at(slice.states.len());
            self.hints = problem.hints(&Batch {
                time: slice.time,
                states: &slice.states,
                given,
                statistics: &self.statistics[..problem.statistics()],
                density,
            });
        }
        let residuals = &self.equations.places[slice.place as usize];
        let mut rows = self.run_program(&residuals.forward, slice, &[]);
        let means = rows
            .split_off(residuals.rows * count)
            .chunks_exact(count)
            .map(simd::sum)
            .collect();
        (rows, means)
    }

    /// Seeds both passes with the derivatives of the outputs last evaluated, weighted by `seeds` by output and point.
    /// `add(weight, point, slope)` gets the derivatives in the means' series.
    pub(super) fn pull_back(
        &mut self,
        slice: &Slice,
        seeds: &[f64],
        by_point: bool,
        mut add: impl FnMut(usize, usize, f64),
    ) {
        let (ansatz, count) = (self.ansatz, self.passes[0].points());
        let slopes = self.run_program(&self.equations.places[slice.place as usize].backward, slice, seeds);
        let (on_jets, on_means) = slopes.split_at(self.equations.variables() * count);
        let mut columns = on_jets.chunks_exact(count);
        for pass in &mut self.passes {
            for (channel, column) in (0..pass.channels()).zip(columns.by_ref()) {
                pass.seed_mut(0, channel)
                    .iter_mut()
                    .zip(column)
                    .for_each(|(seed, &slope)| *seed = T::from_f64(slope));
            }
        }
        let (modes, scales) = (ansatz.shape.modes, &ansatz.frame.statistic_scales);
        let terms = [ansatz.clock(slice.time), 1.0].map(|clock| chebyshev(1.0, clock, modes));
        for (index, column) in on_means.chunks_exact(count).enumerate() {
            let (mean, total) = (index % scales.len(), [simd::sum(column)]);
            for (weight, term) in (2 * ansatz.network.size() + mean * modes..).zip(&terms[index / scales.len()]) {
                if by_point { column } else { &total }
                    .iter()
                    .enumerate()
                    .for_each(|(point, slope)| add(weight, point, scales[mean] * term * slope));
            }
        }
    }

    /// Adds to `gradient` that of the outputs last evaluated, weighted by `seeds`.
    pub(super) fn add_gradient(&mut self, slice: &Slice, seeds: &[f64], weights: &[T], gradient: &mut [T]) {
        self.pull_back(slice, seeds, false, |weight, _, slope| {
            gradient[weight] += T::from_f64(slope)
        });
        for (pass, start) in self.passes.iter_mut().zip([0, self.ansatz.network.size()]) {
            pass.backward(&weights[start..], &mut gradient[start..]);
        }
    }
}
