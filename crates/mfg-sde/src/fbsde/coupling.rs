//! Formulas on a swarm whose population means are its own, forward and backward.
//!
//! The means m solve m = mean of φ(X, Y, m), since φ may read other means, or controls that depend on them.

use mfg_core::continuous::{Batch, Evaluator, Expr, Given, Point, Problem};
use mfg_core::simd;
use nalgebra::{DMatrix, DVector};

/// Newton's method for the means takes at most this many steps, and ends at this relative gap.
const NEWTON_STEPS: usize = 20;
const NEWTON_GAP: f64 = 1e-9;

/// Beyond an envelope, a slope goes on along its secant over this share of the way out.
const SECANT: f64 = 1e-4;

/// A swarm's states followed by its adjoints, at one time.
#[derive(Debug, Clone, Default)]
pub(super) struct Stage {
    pub(super) time: f64,
    pub(super) pairs: Vec<f64>,
    pub(super) statistics: Vec<f64>,
}

impl Stage {
    pub(super) fn states(&self) -> &[f64] {
        &self.pairs[..self.size()]
    }

    pub(super) fn adjoints(&self) -> &[f64] {
        &self.pairs[self.size()..]
    }

    pub(super) fn states_mut(&mut self) -> &mut [f64] {
        let size = self.size();
        &mut self.pairs[..size]
    }

    pub(super) fn adjoints_mut(&mut self) -> &mut [f64] {
        let size = self.size();
        &mut self.pairs[size..]
    }

    /// Takes the states and the means of `other`.
    pub(super) fn keep_population_of(&mut self, other: &Self) {
        self.states_mut().copy_from_slice(other.states());
        self.statistics.clone_from(&other.statistics);
    }

    fn size(&self) -> usize {
        self.pairs.len() / 2
    }

    pub(super) fn batch(&self) -> Batch<'_> {
        Batch {
            time: self.time,
            states: self.states(),
            given: self.adjoints(),
            statistics: &self.statistics,
            density: &[],
        }
    }
}

/// The loss's derivatives in what some formulas read.
pub(super) struct Pulls {
    pub(super) on_pairs: Vec<f64>,
    pub(super) on_extras: Vec<f64>,
}

/// A state's range, which players all but never leave.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bounds {
    pub(super) low: f64,
    pub(super) high: f64,
}

/// The `slopes` at a point. Beyond an `envelope` they go on linearly, so that a shot cannot blow up out there.
fn continued<'g>(
    at: &Point<'g>,
    envelope: Option<&[Bounds]>,
    slopes: impl Fn(&Point<'g>) -> Vec<Expr<'g>>,
) -> Vec<Expr<'g>> {
    let Some(envelope) = envelope else { return slopes(at) };
    let graph = at.time.graph();
    let [on_edge, just_inside] = [0.0, SECANT].map(|back| {
        let mut moved = at.clone();
        for (state, &Bounds { low, high }) in moved.states.iter_mut().zip(envelope) {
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
    pub(super) formulas: Evaluator,
    /// From weights on the formulas: the derivatives in the states, the adjoints, the means and the extras.
    formulas_back: Evaluator,
    pub(super) integrands: Evaluator,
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

    /// X′ = drift, Y′ = −∂ₓ(H + Z · σ), and the noisy states' σ. The extras are the diagonal of Z.
    pub(super) fn motion(problem: &Problem, envelope: Option<&[Bounds]>) -> Self {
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

    /// X′ = drift, and the noisy states' σ.
    pub(super) fn state_motion(problem: &Problem) -> Self {
        Self::new(problem, 0, |at| {
            let volatilities = problem
                .noisy_states()
                .iter()
                .map(|&state| at.equations.volatility[state]);
            at.equations.drift.iter().copied().chain(volatilities).collect()
        })
    }

    /// ∂ₓ(terminal cost).
    pub(super) fn terminal_slopes(problem: &Problem, envelope: Option<&[Bounds]>) -> Self {
        Self::new(problem, 0, |at| {
            continued(at, envelope, |at| {
                problem.partials(at, 0, |free| free.equations.terminal_cost)
            })
        })
    }

    /// I − ∂φ/∂m, averaged over the swarm.
    fn closure(&self, jacobian: &Evaluator, stage: &Stage) -> DMatrix<f64> {
        DMatrix::identity(self.statistics, self.statistics)
            - DMatrix::from_row_slice(self.statistics, self.statistics, &jacobian.means(&stage.batch()))
    }

    /// The inverse of that, unless it is the identity or there is none.
    pub(super) fn inverse_closure(&self, stage: &Stage) -> Option<DMatrix<f64>> {
        self.closure(self.jacobian.as_ref()?, stage).lu().try_inverse()
    }

    /// Sets the stage's means, by Newton's method from `guess` if they depend on each other.
    pub(super) fn settle(&self, stage: &mut Stage, guess: &[f64], nesting: usize) {
        stage.statistics = if guess.is_empty() {
            vec![0.0; self.statistics]
        } else {
            guess.to_vec()
        };
        let plain_passes = match self.jacobian {
            None => nesting.min(1),
            // Newton's method needs a start at which the formulas are defined, and plain passes give nested means one.
            Some(_) if guess.is_empty() => nesting,
            Some(_) => 0,
        };
        for _ in 0..plain_passes {
            stage.statistics = self.integrands.means(&stage.batch());
        }
        let Some(jacobian) = &self.jacobian else { return };
        for _ in 0..NEWTON_STEPS {
            let current = DVector::from_column_slice(&stage.statistics);
            let gap = DVector::from_vec(self.integrands.means(&stage.batch())) - &current;
            if gap.amax() <= NEWTON_GAP * current.amax() {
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
    pub(super) fn pull_back(&self, stage: &Stage, extras: &[f64], weights: &[f64], own: bool) -> Pulls {
        let count = stage.size() / self.dimension;
        let mut on_pairs = self.formulas_back.evaluate(&stage.batch(), &[extras, weights]);
        let on_extras = on_pairs.split_off(stage.pairs.len() + self.statistics * count);
        let by_particle = on_pairs[stage.pairs.len()..].chunks_exact(count);
        let on_means = DVector::from_iterator(self.statistics, by_particle.map(simd::sum));
        on_pairs.truncate(stage.pairs.len());
        if own && on_means.iter().any(|&weight| weight != 0.0) {
            for (total, more) in on_pairs.iter_mut().zip(self.through_means(stage, on_means, count)) {
                *total += more;
            }
        }
        Pulls { on_pairs, on_extras }
    }

    /// From the derivatives in the means of `count` particles, those in their pairs, by the implicit function theorem.
    fn through_means(&self, stage: &Stage, mut on_means: DVector<f64>, count: usize) -> Vec<f64> {
        if let Some(jacobian) = &self.jacobian {
            let transposed = self.closure(jacobian, stage).transpose();
            on_means = transposed.lu().solve(&on_means).unwrap_or(on_means);
        }
        let weights: Vec<f64> = on_means
            .iter()
            .flat_map(|weight| std::iter::repeat_n(weight / count as f64, count))
            .collect();
        self.integrands_back.evaluate(&stage.batch(), &[&weights])
    }
}
