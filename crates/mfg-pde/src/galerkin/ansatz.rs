//! The value and the density as formulas in the networks' outputs.
//!
//! Near a point, a network equals its Taylor polynomial there, whose coefficients are the channels of a
//! pass. With that polynomial in the network's place, any derivative of the ansatz or of the game's own
//! formulas is an exact symbolic one. Afterwards the point of expansion is set to the point itself.

use mfg_core::continuous::Problem;
use mfg_formula::{Expr, Graph, Program};
use mfg_nn::{Activation, Network};

use super::frame::{Frame, Series, chebyshev, value_of};

/// The networks see states in units of this many standard deviations.
pub(super) const INPUT_UNIT: f64 = 2.5;
/// The value network's outputs are in units of this many of the frame's scale for values.
const VALUE_UNIT: f64 = 3.0;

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
    pub(super) fn network(&self, dimension: usize) -> Network {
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
    pub(super) network: Network,
}

/// The numbers of a formula's inputs. After the time come the states; then all these, in order.
pub(super) struct Inputs {
    /// For each network, its value, first derivatives, and second derivatives in [`Ansatz::pairs`].
    pub(super) jets: [std::ops::Range<usize>; 2],
    /// The means now, and then at the last time.
    pub(super) statistics: std::ops::Range<usize>,
    /// The first input that is free for other use.
    pub(super) free: usize,
}

pub(super) struct Symbols<'g> {
    pub(super) time: Expr<'g>,
    pub(super) states: Vec<Expr<'g>>,
    pub(super) statistics: Vec<Expr<'g>>,
    pub(super) value: Expr<'g>,
    pub(super) log_density: Expr<'g>,
    /// The part of the log-density that the network adds to the frame's Gaussian.
    pub(super) correction: Expr<'g>,
    /// The networks' inputs.
    coordinates: Vec<Expr<'g>>,
}

/// Inputs from this number on stand for the point of expansion, until [`Symbols::settle`].
const EXPANSION: usize = 1 << 20;

impl Ansatz {
    pub(super) fn new(problem: &Problem, frame: Frame, shape: Shape) -> Self {
        Self {
            problem: problem.clone(),
            frame,
            shape,
            network: shape.network(problem.dimension()),
        }
    }

    pub(super) fn size(&self) -> usize {
        2 * self.network.size() + self.problem.statistics() * self.shape.modes
    }

    /// The time on the scale from −1 to 1.
    pub(super) fn clock(&self, time: f64) -> f64 {
        2.0 * time / self.problem.setup().duration - 1.0
    }

    /// Every pair of the networks' inputs that are states.
    pub(super) fn pairs(&self) -> Vec<[usize; 2]> {
        (1..=self.problem.dimension())
            .flat_map(|second| (1..=second).map(move |first| [first, second]))
            .collect()
    }

    pub(super) fn inputs(&self) -> Inputs {
        let (first, channels) = (
            1 + self.problem.dimension(),
            2 + self.problem.dimension() + self.pairs().len(),
        );
        let statistics = first + 2 * channels..first + 2 * channels + 2 * self.problem.statistics();
        Inputs {
            jets: [first..first + channels, first + channels..first + 2 * channels],
            free: statistics.end,
            statistics,
        }
    }

    /// The population means at `time`, from the last of the weights.
    pub(super) fn statistics<T: Copy + Into<f64>>(&self, weights: &[T], time: f64) -> Vec<f64> {
        let (clock, series) = (
            self.clock(time),
            weights[2 * self.network.size()..].chunks(self.shape.modes),
        );
        let terms = chebyshev(1.0, clock, self.shape.modes);
        let mean = |((series, base), scale): ((&[T], &Series), &f64)| {
            value_of(base, clock)
                + scale
                    * series
                        .iter()
                        .zip(&terms)
                        .map(|(&weight, term)| weight.into() * term)
                        .sum::<f64>()
        };
        series
            .zip(&self.frame.statistics)
            .zip(&self.frame.statistic_scales)
            .map(mean)
            .collect()
    }

    pub(super) fn symbols<'g>(&self, graph: &'g Graph) -> Symbols<'g> {
        let (Self { problem, frame, .. }, inputs, dimension) = (self, self.inputs(), self.problem.dimension());
        let (time, states): (_, Vec<Expr>) = (
            graph.input(0),
            (1..=dimension).map(|input| graph.input(input)).collect(),
        );
        let (clock, zero) = (2.0 / problem.setup().duration * time - 1.0, graph.constant(0.0));
        let series = |series: &Series| {
            graph.sum(
                chebyshev(graph.constant(1.0), clock, series.len())
                    .into_iter()
                    .zip(series)
                    .map(|(term, &coefficient)| term * coefficient),
            )
        };
        let standard: Vec<Expr> = (0..dimension)
            .map(|axis| (states[axis] - series(&frame.means[axis])) * (-series(&frame.log_deviations[axis])).exp())
            .collect();
        let coordinates: Vec<Expr> = [clock]
            .into_iter()
            .chain(standard.iter().map(|&standard| standard * (1.0 / INPUT_UNIT)))
            .collect();
        let offsets: Vec<Expr> = coordinates
            .iter()
            .enumerate()
            .map(|(index, &coordinate)| coordinate - graph.input(EXPANSION + index))
            .collect();
        let [value, mut correction] = inputs.jets.map(|jets| {
            let bends = self
                .pairs()
                .into_iter()
                .map(|[first, second]| offsets[first] * offsets[second] * if first == second { 0.5 } else { 1.0 });
            graph.sum(
                [graph.constant(1.0)]
                    .into_iter()
                    .chain(offsets.iter().copied())
                    .chain(bends)
                    .zip(jets)
                    .map(|(monomial, jet)| monomial * graph.input(jet)),
            )
        });
        let mut statistics: Vec<Expr> = inputs.statistics.map(|input| graph.input(input)).collect();
        let last_statistics = statistics.split_off(problem.statistics());
        let mut value = VALUE_UNIT * frame.value_scale * value;
        if self.shape.is_constrained {
            let at_end = [
                &[graph.constant(problem.setup().duration), zero],
                &states[..],
                &vec![zero; problem.setup().controls.len()],
                &last_statistics,
            ]
            .concat();
            value = (1.0 - clock) / 2.0 * value + problem.point_at(&at_end).equations.terminal_cost;
            correction = (1.0 + clock) / 2.0 * correction;
        }
        let levers = [graph.constant(1.0)].into_iter().chain(
            states
                .iter()
                .zip(&frame.means)
                .map(|(&state, mean)| state - series(mean)),
        );
        let tilt = |part: &Series| {
            series(part)
                - if self.shape.is_constrained {
                    value_of(part, 1.0)
                } else {
                    0.0
                }
        };
        let value = value + graph.sum(frame.plane.iter().zip(levers).map(|(part, lever)| tilt(part) * lever));
        let (mut gaussian, mut entries) = (
            graph.constant(-(dimension as f64) * std::f64::consts::TAU.ln() / 2.0),
            frame.whitening.iter().map(series),
        );
        for (row, log_deviation) in frame.log_deviations.iter().enumerate() {
            let (mixed, log_diagonal) = (
                graph.sum(
                    standard[..row]
                        .iter()
                        .zip(entries.by_ref())
                        .map(|(&standard, entry)| entry * standard),
                ),
                entries.next().unwrap_or(zero),
            );
            gaussian = gaussian + (log_diagonal - series(log_deviation))
                - (mixed + log_diagonal.exp() * standard[row]).squared() / 2.0;
        }
        Symbols {
            time,
            states,
            statistics,
            value,
            log_density: gaussian + correction,
            correction,
            coordinates,
        }
    }
}

impl<'g> Symbols<'g> {
    /// `formulas`, whose derivatives are all taken, with the point of expansion set to the point itself.
    pub(super) fn settle(&self, formulas: &[Expr<'g>]) -> Vec<Expr<'g>> {
        let graph = self.time.graph();
        graph.compile(formulas).substitute_with(graph, |input| {
            input
                .checked_sub(EXPANSION)
                .map_or_else(|| graph.input(input), |index| self.coordinates[index])
        })
    }

    /// The program of those formulas.
    pub(super) fn compile(&self, formulas: &[Expr<'g>]) -> Program {
        self.time.graph().compile(&self.settle(formulas))
    }
}
