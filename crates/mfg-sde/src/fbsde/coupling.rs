//! Formulas on a swarm whose population means are its own, forward and backward.
//!
//! The means m solve m = mean of φ(X, Y, m), since φ may read other means, or controls that depend on them.

use mfg_continuous::internal::Pilot;
use mfg_core::continuous::{Batch, Evaluator, Expr, Given, Point, Problem};
use mfg_core::simd;
use nalgebra::{DMatrix, DVector};

/// A swarm's states followed by its adjoints, at one time.
#[derive(Debug, Clone, Default)]
pub(super) struct Stage {
    pub(super) time: f64,
    pub(super) pairs: Vec<f64>,
    pub(super) statistics: Vec<f64>,
}

impl Stage {
    fn batch(&self) -> Batch<'_> {
        let (states, given) = self.pairs.split_at(self.pairs.len() / 2);
        Batch {
            time: self.time,
            states,
            given,
            statistics: &self.statistics,
            density: &[],
        }
    }
}

/// Each state's range, which players all but never leave.
pub(super) type Envelope = [[f64; 2]];

/// The `slopes` at a point. Beyond an `envelope` they go on linearly, so that a shot cannot blow up out there.
fn continued<'g>(
    at: &Point<'g>,
    envelope: Option<&Envelope>,
    slopes: impl Fn(&Point<'g>) -> Vec<Expr<'g>>,
) -> Vec<Expr<'g>> {
    const SECANT: f64 = 1e-4;
    let Some(envelope) = envelope else { return slopes(at) };
    let graph = at.time.graph();
    let [on_edge, just_inside] = [0.0, SECANT].map(|back| {
        let mut moved = at.clone();
        for (state, &[low, high]) in moved.states.iter_mut().zip(envelope) {
            let edge = state.max(graph.constant(low)).min(graph.constant(high));
            *state = edge - back * (*state - edge);
        }
        slopes(&moved)
    });
    on_edge
        .into_iter()
        .zip(just_inside)
        .map(|(edge, inside)| edge + (edge - inside) / SECANT)
        .collect()
}

pub(super) struct Coupled {
    formulas: Evaluator,
    /// From weights on the formulas: the derivatives in the states, the adjoints, the means and the extras.
    formulas_back: Evaluator,
    integrands: Evaluator,
    integrands_back: Evaluator,
    /// ∂φ/∂m by rows, unless that is 0.
    jacobian: Option<Evaluator>,
    statistics: usize,
    dimension: usize,
}

impl Coupled {
    fn new(problem: &Problem, extras: usize, build: impl for<'g> Fn(&Point<'g>) -> Vec<Expr<'g>>) -> Self {
        let mut is_implicit = false;
        let jacobian = problem.compile(Given::Adjoints, |at| {
            let slopes: Vec<Expr> = at
                .integrands
                .iter()
                .flat_map(|integrand| integrand.gradient(&at.statistics))
                .collect();
            is_implicit = slopes.iter().any(|slope| slope.as_constant() != Some(0.0));
            slopes
        });
        Self {
            formulas: problem.compile(Given::Adjoints, &build),
            formulas_back: problem.compile(Given::Adjoints, |at| {
                at.weighted(&build(at), extras)
                    .gradient(&[&at.states[..], &at.adjoints, &at.statistics, &at.extras(0..extras)].concat())
            }),
            integrands: problem.compile(Given::Adjoints, |at| at.integrands.clone()),
            integrands_back: problem.compile(Given::Adjoints, |at| {
                at.weighted(&at.integrands, 0)
                    .gradient(&[&at.states[..], &at.adjoints].concat())
            }),
            jacobian: is_implicit.then_some(jacobian),
            statistics: problem.statistics(),
            dimension: problem.dimension(),
        }
    }

    pub(super) fn motion(problem: &Problem, envelope: Option<&Envelope>) -> Self {
        let noisy = problem.noisy_states();
        Self::new(problem, noisy.len(), |at| {
            let slopes = continued(at, envelope, |at| {
                problem.partials(at, noisy.len(), |free| {
                    let volatilities: Vec<Expr> = noisy.iter().map(|&state| free.equations.volatility[state]).collect();
                    free.hamiltonian() + free.weighted(&volatilities, 0)
                })
            });
            at.equations
                .drift
                .iter()
                .copied()
                .chain(slopes.into_iter().map(|slope| -slope))
                .chain(noisy.iter().map(|&state| at.equations.volatility[state]))
                .collect()
        })
    }

    pub(super) fn miss(problem: &Problem, envelope: Option<&Envelope>) -> Self {
        Self::new(problem, 0, |at| {
            let wanted = continued(at, envelope, |at| {
                problem.partials(at, 0, |free| free.equations.terminal_cost)
            });
            at.adjoints
                .iter()
                .zip(wanted)
                .map(|(&adjoint, wanted)| adjoint - wanted)
                .collect()
        })
    }

    /// I − ∂φ/∂m, averaged over the swarm.
    fn closure(&self, jacobian: &Evaluator, stage: &Stage) -> DMatrix<f64> {
        DMatrix::identity(self.statistics, self.statistics)
            - DMatrix::from_row_slice(self.statistics, self.statistics, &jacobian.means(&stage.batch()))
    }

    /// Sets the stage's means, by Newton's method from `guess` if they depend on each other.
    pub(super) fn settle(&self, stage: &mut Stage, guess: &[f64], nesting: usize) {
        stage.statistics = if guess.is_empty() {
            vec![0.0; self.statistics]
        } else {
            guess.to_vec()
        };
        // Newton's method needs a start at which the formulas are defined, and plain passes give nested means one.
        let plain_passes = if self.jacobian.is_none() || guess.is_empty() {
            nesting
        } else {
            0
        };
        for _ in 0..if self.jacobian.is_none() {
            plain_passes.min(1)
        } else {
            plain_passes
        } {
            stage.statistics = self.integrands.means(&stage.batch());
        }
        let Some(jacobian) = &self.jacobian else { return };
        for _ in 0..20 {
            let current = DVector::from_column_slice(&stage.statistics);
            let gap = DVector::from_vec(self.integrands.means(&stage.batch())) - &current;
            if gap.amax() <= 1e-9 * current.amax() {
                return;
            }
            let change = self.closure(jacobian, stage).lu().solve(&gap).unwrap_or(gap);
            stage.statistics = (current + change).data.into();
        }
    }

    pub(super) fn evaluate(&self, stage: &Stage, extras: &[f64]) -> Vec<f64> {
        self.formulas.evaluate(&stage.batch(), &[extras])
    }

    /// From `weights` on the formulas, the derivatives in the stage's pairs, and in the extras.
    /// They pass through the means only if those are the stage's `own`.
    pub(super) fn pull_back(&self, stage: &Stage, extras: &[f64], weights: &[f64], own: bool) -> (Vec<f64>, Vec<f64>) {
        let count = stage.pairs.len() / (2 * self.dimension);
        let mut pairs = self.formulas_back.evaluate(&stage.batch(), &[extras, weights]);
        let by_extra = pairs.split_off(stage.pairs.len() + self.statistics * count);
        let mut by_mean = DVector::from_iterator(
            self.statistics,
            pairs[stage.pairs.len()..].chunks_exact(count).map(simd::sum),
        );
        pairs.truncate(stage.pairs.len());
        if own && by_mean.iter().any(|&weight| weight != 0.0) {
            if let Some(jacobian) = &self.jacobian {
                by_mean = self
                    .closure(jacobian, stage)
                    .transpose()
                    .lu()
                    .solve(&by_mean)
                    .unwrap_or(by_mean);
            }
            let weights: Vec<f64> = by_mean
                .iter()
                .flat_map(|weight| std::iter::repeat_n(weight / count as f64, count))
                .collect();
            pairs
                .iter_mut()
                .zip(self.integrands_back.evaluate(&stage.batch(), &[&weights]))
                .for_each(|(total, more)| *total += more);
        }
        (pairs, by_extra)
    }
}

/// Each state's largest volatility along the pilot's mean path, a standard deviation to either side.
pub(super) fn typical_volatilities(problem: &Problem, pilot: &Pilot) -> Vec<f64> {
    let (formulas, mut largest) = (
        problem.compile(Given::Controls, |at| at.equations.volatility.clone()),
        vec![0.0_f64; problem.dimension()],
    );
    for (step, sketch) in pilot.0.iter().enumerate() {
        let states: Vec<f64> = sketch
            .states
            .iter()
            .flat_map(|[mean, deviation]| [mean - deviation, mean + deviation])
            .collect();
        let time = problem.setup().duration * step as f64 / (pilot.0.len() - 1) as f64;
        let found = formulas.evaluate(
            &Batch {
                time,
                states: &states,
                given: &[],
                statistics: &sketch.statistics,
                density: &[],
            },
            &[],
        );
        largest
            .iter_mut()
            .zip(found.chunks_exact(2))
            .for_each(|(largest, pair)| *largest = largest.max(pair[0].abs()).max(pair[1].abs()));
    }
    largest
}
