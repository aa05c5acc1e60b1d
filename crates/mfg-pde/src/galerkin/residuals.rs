//! The residuals at a point, and the programs that carry weights on them back to the networks' channels.

use mfg_formula::{Expr, Graph, Program};

use super::ansatz::{Ansatz, Symbols};

/// Where in time a slice of points lies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    /// Rows for the HJB and the Fokker-Planck equations.
    Interior,
    /// A row for the initial density.
    Start,
    /// Rows for the terminal cost and its gradient.
    End,
}

/// After the ansatz's inputs, both programs take the hints and the slice's three columns of weights.
pub(super) struct Residuals {
    /// Residuals at each point. The outputs after these rows sum, over a slice, to each mean's residual.
    pub(super) rows: usize,
    pub(super) forward: Program,
    /// Takes a weight for each output too, and gives the derivative in each of [`Equations::variables`].
    pub(super) backward: Program,
}

pub(super) struct Equations {
    /// By [`Place`].
    pub(super) places: Vec<Residuals>,
    /// For each network, the numbers of the inputs that the channels of its pass fill.
    pub(super) channels: [Vec<usize>; 2],
    /// For each network, the second derivatives that some residual reads.
    pub(super) seconds: [Vec<[usize; 2]>; 2],
    /// The adjoints and the density, from which the hints are found.
    pub(super) for_hints: Program,
}

fn residuals<'g>(ansatz: &Ansatz, at: &Symbols<'g>, place: Place) -> Vec<Expr<'g>> {
    let (problem, graph, free) = (&ansatz.problem, at.time.graph(), ansatz.inputs().free);
    let hints: Vec<Expr> = (free..free + problem.hint_count())
        .map(|input| graph.input(input))
        .collect();
    let [value_weight, density_weight, share] = [0, 1, 2].map(|column| graph.input(free + hints.len() + column));
    let (adjoints, controls) = (
        at.value.gradient(&at.states),
        vec![at.time; problem.setup().controls.len()],
    );
    let point = problem.optimal_point_at(
        [
            &[at.time, at.log_density.exp()],
            &at.states[..],
            &controls,
            &at.statistics,
            &adjoints,
        ]
        .concat(),
        &hints,
    );
    let (equations, duration, value_weight) = (
        &point.equations,
        problem.setup().duration,
        value_weight * (1.0 / ansatz.frame.value_scale),
    );
    let mut rows = match place {
        Place::Start => vec![density_weight * at.correction],
        Place::End => {
            let miss = at.value - equations.terminal_cost;
            let slopes = miss
                .gradient(&at.states)
                .into_iter()
                .zip(ansatz.frame.spreads(1.0))
                .map(|(slope, [_, deviation])| slope * deviation);
            [miss].into_iter().chain(slopes).map(|row| value_weight * row).collect()
        }
        Place::Interior => {
            let (mut bellman, mut fokker_planck) = (
                at.value.derivative(at.time) + point.hamiltonian(),
                at.log_density.derivative(at.time),
            );
            for (axis, (&x, tilt)) in at.states.iter().zip(at.log_density.gradient(&at.states)).enumerate() {
                let (drift, diffusion) = (equations.drift[axis], equations.volatility[axis].squared() / 2.0);
                bellman = bellman + diffusion * adjoints[axis].derivative(x);
                // The flux of mass is the density times this velocity. The equation is divided by the density.
                let velocity = drift - diffusion.derivative(x) - diffusion * tilt;
                fokker_planck = fokker_planck + velocity.derivative(x) + velocity * tilt;
            }
            vec![
                duration * value_weight * bellman,
                duration * density_weight * fokker_planck,
            ]
        }
    };
    let mass = share * at.correction.exp();
    rows.extend(
        point
            .integrands
            .iter()
            .zip(&at.statistics)
            .zip(&ansatz.frame.statistic_scales)
            .map(|((&integrand, &mean), scale)| mass * (integrand - mean) * (1.0 / scale)),
    );
    at.settle(&rows)
}

impl Equations {
    pub(super) fn new(ansatz: &Ansatz) -> Self {
        let (graph, inputs) = (Graph::new(), ansatz.inputs());
        let at = ansatz.symbols(&graph);
        let places = &[Place::Interior, Place::Start, Place::End][..if ansatz.shape.is_constrained { 1 } else { 3 }];
        let outputs: Vec<Vec<Expr>> = places.iter().map(|&place| residuals(ansatz, &at, place)).collect();
        let read: std::collections::HashSet<usize> =
            outputs.iter().flatten().flat_map(|output| output.inputs()).collect();
        let firsts = 2 + ansatz.problem.dimension();
        let channels = inputs.jets.clone().map(|jets| {
            jets.clone()
                .filter(|jet| jet - jets.start < firsts || read.contains(jet))
                .collect::<Vec<_>>()
        });
        let seconds = [0, 1].map(|network| {
            channels[network][firsts..]
                .iter()
                .map(|jet| ansatz.pairs()[jet - inputs.jets[network].start - firsts])
                .collect()
        });
        let variables: Vec<Expr> = channels
            .concat()
            .into_iter()
            .chain(inputs.statistics)
            .map(|input| graph.input(input))
            .collect();
        let compile = |outputs: &Vec<Expr>| {
            let weighted = outputs
                .iter()
                .zip(inputs.free + ansatz.problem.hint_count() + 3..)
                .map(|(&output, seed)| output * graph.input(seed));
            Residuals {
                rows: outputs.len() - at.statistics.len(),
                forward: graph.compile(outputs),
                backward: graph.compile(&graph.sum(weighted).gradient(&variables)),
            }
        };
        Self {
            places: outputs.iter().map(compile).collect(),
            channels,
            seconds,
            for_hints: at.compile(&[at.value.gradient(&at.states), vec![at.log_density.exp()]].concat()),
        }
    }

    /// The number of channels of both networks. The backward programs give their derivatives, then those in the means now and at the end.
    pub(super) fn variables(&self) -> usize {
        self.channels[0].len() + self.channels[1].len()
    }
}
