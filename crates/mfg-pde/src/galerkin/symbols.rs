//! The value u and the density m as formulas in the outputs U and M of their networks:
//!
//! u = plane + scale U, and ln m = ln(the frame's Gaussian) + M.
//!
//! With the initial density and the terminal cost g built in, and a plane that vanishes at the last time T, they are
//!
//! u = plane + (1 − t/T) scale U + g, and ln m = ln(the frame's Gaussian) + (t/T) M.
//!
//! Near a point, a network equals its Taylor polynomial there, whose coefficients are the channels of a
//! pass. With that polynomial in the network's place, any derivative of the ansatz or of the game's own
//! formulas is an exact symbolic one. Afterwards the point of expansion is set to the point itself.

use std::f64::consts::TAU;
use std::iter::once;
use std::ops::Range;

use mfg_core::continuous::Problem;
use mfg_formula::{Expr, Graph, Program};

use super::ansatz::{Ansatz, INPUT_UNIT};
use super::frame::Frame;
use super::series::Series;

/// The value network's outputs are in units of this many of the frame's scale for values.
const VALUE_UNIT: f64 = 3.0;
/// Inputs from this number on stand for the point of expansion, until [`Symbols::settle`].
const EXPANSION: usize = 1 << 20;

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

impl<'g> Symbols<'g> {
    pub(super) fn new(ansatz: &Ansatz, graph: &'g Graph) -> Self {
        let Ansatz { problem, frame, .. } = ansatz;
        let inputs = ansatz.inputs();
        let time = graph.input(0);
        let states: Vec<Expr> = inputs.states.map(|input| graph.input(input)).collect();
        let clock = 2.0 / problem.setup().duration * time - 1.0;
        let zero = graph.constant(0.0);

        let standardised = standardise(frame, clock, &states);
        let mut coordinates = vec![clock];
        coordinates.extend(standardised.iter().map(|&state| state * (1.0 / INPUT_UNIT)));
        let offsets: Vec<Expr> = coordinates
            .iter()
            .zip(EXPANSION..)
            .map(|(&coordinate, centre)| coordinate - graph.input(centre))
            .collect();
        let value_network = taylor_polynomial(ansatz, &offsets, inputs.jets.value);
        let mut correction = taylor_polynomial(ansatz, &offsets, inputs.jets.density);

        let mut statistics: Vec<Expr> = inputs.statistics.map(|input| graph.input(input)).collect();
        let last_statistics = statistics.split_off(problem.statistics());

        let mut value = VALUE_UNIT * frame.value_scale * value_network;
        if ansatz.shape.is_constrained {
            let last_time = graph.constant(problem.setup().duration);
            let fading = (1.0 - clock) / 2.0 * value;
            value = fading + terminal_cost(problem, last_time, zero, &states, &last_statistics);
            correction = (1.0 + clock) / 2.0 * correction;
        }
        let value = value + plane(ansatz, clock, &states);
        let log_density = log_gaussian(frame, clock, &standardised) + correction;
        Self {
            time,
            states,
            statistics,
            value,
            log_density,
            correction,
            coordinates,
        }
    }

    /// `formulas`, whose derivatives are all taken, with the point of expansion set to the point itself.
    pub(super) fn settle(&self, formulas: &[Expr<'g>]) -> Vec<Expr<'g>> {
        let graph = self.time.graph();
        let settled = |input: usize| match input.checked_sub(EXPANSION) {
            Some(index) => self.coordinates[index],
            None => graph.input(input),
        };
        graph.compile(formulas).substitute_with(graph, settled)
    }

    /// The program of those formulas.
    pub(super) fn compile(&self, formulas: &[Expr<'g>]) -> Program {
        self.time.graph().compile(&self.settle(formulas))
    }
}

/// (x − mean) / deviation, for each state x.
fn standardise<'g>(frame: &Frame, clock: Expr<'g>, states: &[Expr<'g>]) -> Vec<Expr<'g>> {
    let standardised = |axis: usize| {
        let centred = states[axis] - frame.means[axis].formula(clock);
        centred * (-frame.log_deviations[axis].formula(clock)).exp()
    };
    (0..states.len()).map(standardised).collect()
}

/// A network at these `offsets` from the point of expansion, where its derivatives are the inputs numbered `jet`.
fn taylor_polynomial<'g>(ansatz: &Ansatz, offsets: &[Expr<'g>], jet: Range<usize>) -> Expr<'g> {
    let graph = offsets[0].graph();
    let constant = once(graph.constant(1.0));
    let linear = offsets.iter().copied();
    let quadratic = ansatz.pairs().into_iter().map(|[first, second]| {
        let factor = if first == second { 0.5 } else { 1.0 };
        offsets[first] * offsets[second] * factor
    });
    let monomials = constant.chain(linear).chain(quadratic);
    graph.sum(
        monomials
            .zip(jet)
            .map(|(monomial, derivative)| monomial * graph.input(derivative)),
    )
}

/// The terminal cost, with `unread` in place of the density and the controls.
fn terminal_cost<'g>(
    problem: &Problem,
    last_time: Expr<'g>,
    unread: Expr<'g>,
    states: &[Expr<'g>],
    last_statistics: &[Expr<'g>],
) -> Expr<'g> {
    let density = unread;
    let controls = vec![unread; problem.setup().controls.len()];
    let inputs = [&[last_time, density], states, &controls, last_statistics].concat();
    problem.point_at(&inputs).equations.terminal_cost
}

/// level + slopes · (x − mean). If the terminal cost is built in, it is shifted to vanish at the last time.
fn plane<'g>(ansatz: &Ansatz, clock: Expr<'g>, states: &[Expr<'g>]) -> Expr<'g> {
    let Frame { plane, means, .. } = &ansatz.frame;
    let coefficient = |series: &Series| {
        let shift = if ansatz.shape.is_constrained {
            series.at(1.0)
        } else {
            0.0
        };
        series.formula(clock) - shift
    };
    let mut height = coefficient(&plane.level);
    for (axis, &state) in states.iter().enumerate() {
        let centred = state - means[axis].formula(clock);
        height = height + coefficient(&plane.slopes[axis]) * centred;
    }
    height
}

/// The logarithm of the frame's Gaussian: the sum over the axes of ln(Wᵢᵢ / deviationᵢ) − zᵢ²/2 − ln(2π)/2.
fn log_gaussian<'g>(frame: &Frame, clock: Expr<'g>, standardised: &[Expr<'g>]) -> Expr<'g> {
    let graph = clock.graph();
    let mut total = graph.constant(-(standardised.len() as f64) * TAU.ln() / 2.0);
    for (axis, row) in frame.whitening.iter().enumerate() {
        let earlier = row.mixing.iter().zip(standardised);
        let mixed = graph.sum(earlier.map(|(entry, &state)| entry.formula(clock) * state));
        let log_diagonal = row.log_diagonal.formula(clock);
        total = total + (log_diagonal - frame.log_deviations[axis].formula(clock));
        let whitened = mixed + log_diagonal.exp() * standardised[axis];
        total = total - whitened.squared() / 2.0;
    }
    total
}
