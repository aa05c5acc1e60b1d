//! The residuals at a point, and the programs that carry weights on them back to the networks' channels.

use std::collections::HashSet;

use mfg_formula::{Expr, Graph, Program};

use super::ansatz::Ansatz;
use super::slice::Place;
use super::symbols::Symbols;
use super::terms::Terms;
use super::unknown::PerUnknown;

/// The rows of residuals at a point of [`Place::Interior`].
pub(super) const INTERIOR_ROWS: usize = 2;

/// The programs of one place. After the ansatz's inputs, both take the hints and the [`ExtraInputs`].
pub(super) struct Residuals {
    /// Residuals at each point. The outputs after these rows sum, over a slice, to each mean's residual.
    pub(super) rows: usize,
    pub(super) forward: Program,
    /// Takes a seed for each output too, and gives the derivative in each channel of both networks,
    /// and then in the means now and at the end.
    pub(super) backward: Program,
}

/// The numbers of the inputs that follow the ansatz's and the hints.
struct ExtraInputs {
    value_weight: usize,
    density_weight: usize,
    share: usize,
    first_seed: usize,
}

impl ExtraInputs {
    fn new(ansatz: &Ansatz) -> Self {
        let after_hints = ansatz.inputs().free + ansatz.problem.hint_count();
        Self {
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
        let terms = Terms::new(ansatz, &at);
        let outputs: Vec<Vec<Expr>> = places
            .iter()
            .map(|&place| outputs_at(ansatz, &at, &terms, place))
            .collect();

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
fn outputs_at<'g>(ansatz: &Ansatz, at: &Symbols<'g>, terms: &Terms<'g>, place: Place) -> Vec<Expr<'g>> {
    let Ansatz { problem, frame, .. } = ansatz;
    let graph = at.time.graph();
    let extra = ExtraInputs::new(ansatz);
    let value_weight = graph.input(extra.value_weight) * (1.0 / frame.value_scale);
    let density_weight = graph.input(extra.density_weight);
    let share = graph.input(extra.share);

    let mut outputs = match place {
        Place::Start => vec![density_weight * at.correction],
        Place::End => {
            let pairs = terms.last_value.iter().zip(&terms.terminal_cost);
            pairs.map(|(&value, &cost)| value_weight * (value - cost)).collect()
        }
        Place::Interior => {
            let duration = problem.setup().duration;
            vec![
                duration * value_weight * graph.sum(terms.hjb),
                duration * density_weight * graph.sum(terms.fokker_planck),
            ]
        }
    };

    let mass = share * at.correction.exp();
    for (index, &integrand) in terms.integrands.iter().enumerate() {
        outputs.push(mass * (integrand - at.statistics[index]) * (1.0 / frame.statistic_scales[index]));
    }
    at.settle(&outputs)
}
