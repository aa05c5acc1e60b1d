//! The residuals at a point, and the programs that carry weights on them back to the networks' channels.
//!
//! With the Hamiltonian H, the optimal drift b, D = σ²/2 and the velocity vᵢ = bᵢ − ∂ᵢDᵢ − Dᵢ ∂ᵢ ln m, they are
//!
//! - for the HJB equation, ∂ₜu + H + Σ Dᵢ ∂ᵢᵢu;
//! - for the Fokker-Planck equation ∂ₜm + div(m v) = 0, divided by m, ∂ₜ ln m + div v + v · ∇ ln m;
//! - for each population mean, ∫ (integrand − mean) m.

use std::collections::HashSet;
use std::iter::once;

use mfg_core::continuous::Point;
use mfg_formula::{Expr, Graph, Program};

use super::ansatz::Ansatz;
use super::slice::Place;
use super::symbols::Symbols;
use super::unknown::PerUnknown;

/// The rows of residuals at a point of [`Place::Interior`].
pub(super) const INTERIOR_ROWS: usize = 2;

/// The programs of one place. After the ansatz's inputs, both take the [`ExtraInputs`].
pub(super) struct Residuals {
    /// Residuals at each point. The outputs after these rows sum, over a slice, to each mean's residual.
    pub(super) rows: usize,
    pub(super) forward: Program,
    /// Takes a seed for each output too, and gives the derivative in each channel of both networks,
    /// and then in the means now and at the end.
    pub(super) backward: Program,
}

/// The numbers of the inputs that follow the ansatz's.
struct ExtraInputs {
    hints: std::ops::Range<usize>,
    value_weight: usize,
    density_weight: usize,
    share: usize,
    first_seed: usize,
}

impl ExtraInputs {
    fn new(ansatz: &Ansatz) -> Self {
        let free = ansatz.inputs().free;
        let after_hints = free + ansatz.problem.hint_count();
        Self {
            hints: free..after_hints,
            value_weight: after_hints,
            density_weight: after_hints + 1,
            share: after_hints + 2,
            first_seed: after_hints + 3,
        }
    }
}

/// What one network's pass must carry.
pub(super) struct Channels {
    /// The number of the input that each channel fills.
    pub(super) inputs: Vec<usize>,
    /// The second derivatives among them.
    pub(super) seconds: Vec<[usize; 2]>,
}

impl Channels {
    /// Of the inputs numbered `jet`, all of first order, and the second derivatives that are `read`.
    fn needed(ansatz: &Ansatz, jet: std::ops::Range<usize>, read: &HashSet<usize>) -> Self {
        let first_second = jet.start + ansatz.first_order_channels();
        let mut inputs: Vec<usize> = (jet.start..first_second).collect();
        let mut seconds = Vec::new();
        for (input, pair) in (first_second..jet.end).zip(ansatz.pairs()) {
            if read.contains(&input) {
                inputs.push(input);
                seconds.push(pair);
            }
        }
        Self { inputs, seconds }
    }
}

pub(super) struct Equations {
    /// By [`Place`].
    places: Vec<Residuals>,
    pub(super) channels: PerUnknown<Channels>,
    /// The adjoints and the density, from which the hints are found.
    pub(super) for_hints: Program,
}

impl Equations {
    pub(super) fn new(ansatz: &Ansatz) -> Self {
        let graph = Graph::new();
        let at = Symbols::new(ansatz, &graph);
        let places: &[Place] = if ansatz.shape.is_constrained {
            &[Place::Interior]
        } else {
            &[Place::Interior, Place::Start, Place::End]
        };
        let outputs: Vec<Vec<Expr>> = places.iter().map(|&place| outputs_at(ansatz, &at, place)).collect();

        let inputs = ansatz.inputs();
        let read: HashSet<usize> = outputs.iter().flatten().flat_map(|output| output.inputs()).collect();
        let channels = PerUnknown::from_fn(|unknown| Channels::needed(ansatz, inputs.jets[unknown].clone(), &read));
        let jet_inputs = channels.value.inputs.iter().chain(&channels.density.inputs).copied();
        let variables: Vec<Expr> = jet_inputs
            .chain(inputs.statistics)
            .map(|input| graph.input(input))
            .collect();

        let first_seed = ExtraInputs::new(ansatz).first_seed;
        let compile = |outputs: &Vec<Expr>| {
            let seeded = outputs
                .iter()
                .zip(first_seed..)
                .map(|(&output, seed)| output * graph.input(seed));
            Residuals {
                rows: outputs.len() - at.statistics.len(),
                forward: graph.compile(outputs),
                backward: graph.compile(&graph.sum(seeded).gradient(&variables)),
            }
        };
        Self {
            places: outputs.iter().map(compile).collect(),
            channels,
            for_hints: at.compile(&[at.value.gradient(&at.states), vec![at.log_density.exp()]].concat()),
        }
    }

    pub(super) fn at(&self, place: Place) -> &Residuals {
        &self.places[place as usize]
    }

    /// The number of channels of both networks.
    pub(super) fn channel_count(&self) -> usize {
        self.channels.value.inputs.len() + self.channels.density.inputs.len()
    }
}

/// The weighted residuals at a point of `place`, and then its term in each mean's residual.
fn outputs_at<'g>(ansatz: &Ansatz, at: &Symbols<'g>, place: Place) -> Vec<Expr<'g>> {
    let Ansatz { problem, frame, .. } = ansatz;
    let graph = at.time.graph();
    let extra = ExtraInputs::new(ansatz);
    let hints: Vec<Expr> = extra.hints.map(|input| graph.input(input)).collect();
    let value_weight = graph.input(extra.value_weight);
    let density_weight = graph.input(extra.density_weight);
    let share = graph.input(extra.share);

    let adjoints = at.value.gradient(&at.states);
    let density = at.log_density.exp();
    // Any formula will do for these, since the optimal controls replace them.
    let controls = vec![at.time; problem.setup().controls.len()];
    let inputs = [
        &[at.time, density],
        &at.states[..],
        &controls,
        &at.statistics,
        &adjoints,
    ]
    .concat();
    let point = problem.optimal_point_at(inputs, &hints);

    let value_weight = value_weight * (1.0 / frame.value_scale);
    let mut outputs = match place {
        Place::Start => vec![density_weight * at.correction],
        Place::End => {
            let miss = at.value - point.equations.terminal_cost;
            let slopes = miss.gradient(&at.states).into_iter().zip(frame.spreads(1.0));
            let standardised_slopes = slopes.map(|(slope, spread)| slope * spread.deviation);
            once(miss)
                .chain(standardised_slopes)
                .map(|row| value_weight * row)
                .collect()
        }
        Place::Interior => {
            let duration = problem.setup().duration;
            let Pdes { bellman, fokker_planck } = Pdes::new(at, &point, &adjoints);
            vec![
                duration * value_weight * bellman,
                duration * density_weight * fokker_planck,
            ]
        }
    };

    let mass = share * at.correction.exp();
    for (index, &integrand) in point.integrands.iter().enumerate() {
        outputs.push(mass * (integrand - at.statistics[index]) * (1.0 / frame.statistic_scales[index]));
    }
    at.settle(&outputs)
}

/// The residuals of the two equations.
struct Pdes<'g> {
    bellman: Expr<'g>,
    fokker_planck: Expr<'g>,
}

impl<'g> Pdes<'g> {
    fn new(at: &Symbols<'g>, point: &Point<'g>, adjoints: &[Expr<'g>]) -> Self {
        let mut bellman = at.value.derivative(at.time) + point.hamiltonian();
        let mut fokker_planck = at.log_density.derivative(at.time);
        let score = at.log_density.gradient(&at.states);
        for (axis, &x) in at.states.iter().enumerate() {
            let drift = point.equations.drift[axis];
            let diffusion = point.equations.volatility[axis].squared() / 2.0;
            bellman = bellman + diffusion * adjoints[axis].derivative(x);
            let velocity = drift - diffusion.derivative(x) - diffusion * score[axis];
            fokker_planck = fokker_planck + velocity.derivative(x) + velocity * score[axis];
        }
        Self { bellman, fokker_planck }
    }
}
