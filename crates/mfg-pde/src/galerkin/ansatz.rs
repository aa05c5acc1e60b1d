//! What is trained: two networks in a frame and a series for each population mean, all in one vector of weights.

use std::ops::Range;

use mfg_core::continuous::Problem;
use mfg_core::{Parameter, Stream};
use mfg_nn::{Activation, Network, Real};

use super::frame::Frame;
use super::series::chebyshev;
use super::unknown::{PerUnknown, Unknown};

/// The networks see states in units of this many standard deviations.
pub(super) const INPUT_UNIT: f64 = 2.5;

/// The name of the weights of the population means.
pub(super) const SERIES: &str = "means.series";

/// The sizes that fix the networks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Shape {
    /// Plain networks with the initial and terminal conditions built in; or else gated ones without.
    pub(super) is_constrained: bool,
    pub(super) width: usize,
    pub(super) layers: usize,
    /// The terms in each population mean's series.
    pub(super) modes: usize,
}

impl Shape {
    /// A network from the clock and the states to one number.
    fn network(&self, dimension: usize) -> Network {
        if self.is_constrained {
            Network::mlp(dimension + 1, &vec![self.width; self.layers], 1, Activation::Tanh)
        } else {
            Network::gated(dimension + 1, self.width, self.layers, 1)
        }
    }
}

/// The weights are the value network's, the density network's, and the means' series.
pub(super) struct Ansatz {
    pub(super) problem: Problem,
    pub(super) frame: Frame,
    pub(super) shape: Shape,
    /// The architecture of both networks, unless a user gives modules.
    pub(super) network: Network,
}

/// The numbers of a formula's inputs. The time is input 0.
pub(super) struct Inputs {
    pub(super) states: Range<usize>,
    /// A network's value, first derivatives, and second derivatives in [`Ansatz::pairs`].
    pub(super) jets: PerUnknown<Range<usize>>,
    /// The means now, and then at the last time.
    pub(super) statistics: Range<usize>,
    /// The first input that is free for other use.
    pub(super) free: usize,
}

impl Ansatz {
    pub(super) fn new(problem: &Problem, frame: Frame, shape: Shape) -> Self {
        Self {
            problem: problem.clone(),
            frame,
            shape,
            network: shape.network(problem.dimension()),
        }
    }

    /// The number of weights.
    pub(super) fn size(&self) -> usize {
        self.series_start(self.problem.statistics())
    }

    /// Where a network's weights begin.
    pub(super) fn network_start(&self, unknown: Unknown) -> usize {
        match unknown {
            Unknown::Value => 0,
            Unknown::Density => self.network.size(),
        }
    }

    /// Where the weights of a population mean's series begin.
    pub(super) fn series_start(&self, statistic: usize) -> usize {
        2 * self.network.size() + statistic * self.shape.modes
    }

    /// The rows and columns of each matrix in the weights, in order.
    pub(super) fn matrix_shapes(&self) -> Vec<[usize; 2]> {
        let mut shapes = self.network.shapes().repeat(2);
        shapes.push([self.problem.statistics(), self.shape.modes]);
        shapes
    }

    /// The weights of the means' series, if the game has means.
    pub(super) fn series(&self) -> Option<Parameter> {
        let statistics = self.problem.statistics();
        (statistics > 0).then(|| Parameter::new(SERIES, [statistics, self.shape.modes]))
    }

    /// The names and shapes of all the weights, in order.
    pub(super) fn parameters(&self) -> Vec<Parameter> {
        let networks = Unknown::BOTH.map(|unknown| self.network.parameters(unknown.name()));
        networks.into_iter().flatten().chain(self.series()).collect()
    }

    /// Random networks, and the pilot's population means.
    pub(super) fn initial_weights<T: Real>(&self, stream: &mut Stream) -> Vec<T> {
        let mut weights = Vec::with_capacity(self.size());
        for _ in Unknown::BOTH {
            weights.extend(self.network.initial_weights::<T>(stream));
        }
        weights.resize(self.size(), T::zero());
        weights
    }

    /// The time on the scale from −1 to 1.
    pub(super) fn clock(&self, time: f64) -> f64 {
        2.0 * time / self.problem.setup().duration - 1.0
    }

    /// The number of points in `states`, which has a column for each axis.
    pub(super) fn points_in(&self, states: &[f64]) -> usize {
        states.len() / self.problem.dimension()
    }

    /// The channels of a jet before its second derivatives: the value, and its slopes in the clock and each state.
    pub(super) fn first_order_channels(&self) -> usize {
        2 + self.problem.dimension()
    }

    /// Every pair of the networks' inputs that are states.
    pub(super) fn pairs(&self) -> Vec<[usize; 2]> {
        (1..=self.problem.dimension())
            .flat_map(|second| (1..=second).map(move |first| [first, second]))
            .collect()
    }

    pub(super) fn inputs(&self) -> Inputs {
        let after = |earlier: &Range<usize>, count: usize| earlier.end..earlier.end + count;
        let channels = self.first_order_channels() + self.pairs().len();
        let states = 1..1 + self.problem.dimension();
        let value = after(&states, channels);
        let density = after(&value, channels);
        let statistics = after(&density, 2 * self.problem.statistics());
        Inputs {
            states,
            jets: PerUnknown { value, density },
            free: statistics.end,
            statistics,
        }
    }

    /// The population means at `time`: the pilot's, plus the learnt series in units of the frame's scales.
    pub(super) fn statistics<T: Copy + Into<f64>>(&self, weights: &[T], time: f64) -> Vec<f64> {
        let clock = self.clock(time);
        let terms = chebyshev(1.0, clock, self.shape.modes);
        // Counted from the end, since a user's networks are of any size.
        let all_series = &weights[weights.len() - self.problem.statistics() * self.shape.modes..];
        let statistic = |index: usize| {
            let series = &all_series[index * self.shape.modes..][..self.shape.modes];
            let change: f64 = series
                .iter()
                .zip(&terms)
                .map(|(&weight, term)| weight.into() * term)
                .sum();
            self.frame.statistics[index].at(clock) + self.frame.statistic_scales[index] * change
        };
        (0..self.problem.statistics()).map(statistic).collect()
    }

    /// What fills [`Inputs::statistics`] at `time`.
    pub(super) fn statistics_now_and_last<T: Copy + Into<f64>>(&self, weights: &[T], time: f64) -> Vec<f64> {
        let mut statistics = self.statistics(weights, time);
        statistics.extend(self.statistics(weights, self.problem.setup().duration));
        statistics
    }
}
