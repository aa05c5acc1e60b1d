//! The game in discrete time. The population, the judged control and every response all take this same step:
//!
//! shake: X ← X + σ √span ξ, then move: X ← X + dt b(X½, a), at the cost dt f(X½, a), where X½ = X + dt/2 b(X, a).
//!
//! Each shake stands for half of the step before it and half of the step after, which makes the error of
//! second order where σ does not read the state (Strang, 1968).

use mfg_core::continuous::batch::in_parallel;
use mfg_core::continuous::{Batch, Evaluator, Expr, Feedback, Given, Point, Problem};
use mfg_formula::analysis::{degree, terms};

use crate::surface::Surface;

/// All that a lone player reads of the population at one moment.
#[derive(Debug, Clone)]
pub(crate) struct Scene {
    pub(crate) time: f64,
    pub(crate) statistics: Vec<f64>,
    /// `None` if the game does not read the density.
    pub(crate) density: Option<Density>,
}

/// The population's density, which is nowhere taken to be below `floor`.
#[derive(Debug, Clone)]
pub(crate) struct Density {
    pub(crate) logarithm: Surface,
    pub(crate) floor: f64,
}

impl Scene {
    /// The density at each of `states`; empty if the game does not read it.
    pub(crate) fn density_at(&self, states: &[f64]) -> Vec<f64> {
        let heights = self
            .density
            .as_ref()
            .map_or(Vec::new(), |density| density.logarithm.at(states));
        heights.into_iter().map(f64::exp).collect()
    }
}

/// One time step.
#[derive(Debug, Clone)]
pub(crate) struct Stage {
    /// What the volatilities read.
    pub(crate) before: Scene,
    /// The time that the shake stands for.
    pub(crate) span: f64,
    pub(crate) dt: f64,
    pub(crate) start: Scene,
    pub(crate) middle: Scene,
}

/// Where a move ends, and what it costs.
pub(crate) struct Moved {
    pub(crate) states: Vec<f64>,
    pub(crate) costs: Vec<f64>,
}

/// Some of the game's formulas.
pub(crate) struct Formulas {
    evaluator: Evaluator,
    reads_density: bool,
}

impl Formulas {
    /// Their values for players at `states` who use `controls`.
    pub(crate) fn at(&self, scene: &Scene, states: &[f64], controls: &[f64]) -> Vec<f64> {
        let density = if self.reads_density {
            scene.density_at(states)
        } else {
            Vec::new()
        };
        self.with_density(scene, states, controls, &density)
    }

    /// The same with `density` in place of the scene's.
    pub(crate) fn with_density(&self, scene: &Scene, states: &[f64], controls: &[f64], density: &[f64]) -> Vec<f64> {
        let batch = Batch {
            time: scene.time,
            states,
            given: controls,
            statistics: &scene.statistics,
            density,
        };
        self.evaluator.evaluate(&batch, &[])
    }
}

pub(crate) struct Rules<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) drift: Formulas,
    /// The drifts, then the running cost.
    pub(crate) rates: Formulas,
    /// The running cost's terms that read a control.
    steered_cost: Formulas,
    pub(crate) volatility: Formulas,
    pub(crate) terminal_cost: Formulas,
    pub(crate) integrands: Formulas,
}

/// `values` plus `span` times `rates`.
pub(crate) fn advanced(values: &[f64], rates: &[f64], span: f64) -> Vec<f64> {
    values
        .iter()
        .zip(rates)
        .map(|(value, rate)| value + span * rate)
        .collect()
}

/// The values at this `share` of the way from `early` to `late`.
pub(crate) fn between(early: &[f64], late: &[f64], share: f64) -> Vec<f64> {
    advanced(early, &advanced(late, early, -1.0), share)
}

impl<'a> Rules<'a> {
    pub(crate) fn new(problem: &'a Problem) -> Self {
        type Pick = for<'g> fn(&Point<'g>) -> Vec<Expr<'g>>;
        let compile = |pick: Pick| {
            let mut reads_density = false;
            let evaluator = problem.compile(Given::Controls, |at| {
                let formulas = pick(at);
                reads_density = formulas
                    .iter()
                    .any(|formula| formula.inputs().contains(&at.density.inputs()[0]));
                formulas
            });
            Formulas {
                evaluator,
                reads_density,
            }
        };
        Self {
            problem,
            drift: compile(|at| at.equations.drift.clone()),
            rates: compile(|at| [&at.equations.drift[..], &[at.equations.running_cost]].concat()),
            steered_cost: compile(|at| {
                let first = at.controls[0].inputs()[0];
                let controls = first..first + at.controls.len();
                let terms = terms(at.equations.running_cost, &controls).into_iter();
                let steered = terms.filter(|term| degree(term.core, &controls) != Some(0));
                vec![at.time.graph().sum(steered.map(|term| term.factor * term.core))]
            }),
            volatility: compile(|at| at.equations.volatility.clone()),
            terminal_cost: compile(|at| vec![at.equations.terminal_cost]),
            integrands: compile(|at| at.integrands.clone()),
        }
    }

    pub(crate) fn dimension(&self) -> usize {
        self.problem.dimension()
    }

    /// The number of points in `states`.
    pub(crate) fn count(&self, states: &[f64]) -> usize {
        states.len() / self.dimension()
    }

    /// For `count` players, the allowed controls that are nearest to 0.
    pub(crate) fn rest(&self, count: usize) -> Vec<f64> {
        let controls = self.problem.setup().controls.iter();
        controls
            .flat_map(|control| vec![0_f64.clamp(control.min, control.max); count])
            .collect()
    }

    /// The running cost of players at `states` who use `controls`.
    pub(crate) fn running_cost(&self, scene: &Scene, states: &[f64], controls: &[f64]) -> Vec<f64> {
        self.rates.at(scene, states, controls).split_off(states.len())
    }

    /// What `controls` cost in a unit of time, over resting at the same `states`.
    pub(crate) fn efforts(&self, scene: &Scene, states: &[f64], controls: &[f64]) -> Vec<f64> {
        let resting = self.steered_cost.at(scene, states, &self.rest(self.count(states)));
        advanced(&self.steered_cost.at(scene, states, controls), &resting, -1.0)
    }

    /// The controls of `feedback`, kept within their bounds.
    pub(crate) fn ask(&self, feedback: &dyn Feedback, time: f64, states: &[f64]) -> Vec<f64> {
        const PIECE: usize = 1024;
        let ask = |states: &[f64]| feedback.controls(time, states);
        let mut controls = in_parallel(states, self.dimension(), PIECE, ask);
        for (column, bounds) in controls
            .chunks_exact_mut(self.count(states))
            .zip(&self.problem.setup().controls)
        {
            for control in column {
                *control = control.clamp(bounds.min, bounds.max);
            }
        }
        controls
    }

    /// X½, for a step of length `dt` that begins in the scene `start`.
    pub(crate) fn halfway(&self, start: &Scene, dt: f64, states: &[f64], controls: &[f64]) -> Vec<f64> {
        advanced(states, &self.drift.at(start, states, controls), dt / 2.0)
    }

    /// The control that a follower of `feedback` holds through a step: the one that it gives halfway.
    pub(crate) fn held(
        &self,
        feedback: &dyn Feedback,
        start: &Scene,
        dt: f64,
        states: &[f64],
        first: &[f64],
    ) -> Vec<f64> {
        self.ask(feedback, start.time + dt / 2.0, &self.halfway(start, dt, states, first))
    }

    pub(crate) fn make_move(&self, stage: &Stage, states: &[f64], controls: &[f64]) -> Moved {
        let halfway = self.halfway(&stage.start, stage.dt, states, controls);
        let rates = self.rates.at(&stage.middle, &halfway, controls);
        let (drifts, costs) = rates.split_at(states.len());
        Moved {
            states: advanced(states, drifts, stage.dt),
            costs: costs.iter().map(|cost| stage.dt * cost).collect(),
        }
    }

    /// `states` after a shake by standard `noise`, which has a column for each noisy state.
    pub(crate) fn shake(&self, before: &Scene, span: f64, states: &[f64], noise: &[f64]) -> Vec<f64> {
        let count = self.count(states);
        let volatilities = self.volatility.at(before, states, &[]);
        let mut shaken = states.to_vec();
        for (&axis, noise) in self.problem.noisy_states().iter().zip(noise.chunks_exact(count)) {
            let shocks = volatilities[axis * count..].iter().zip(noise);
            for (state, (volatility, noise)) in shaken[axis * count..].iter_mut().zip(shocks) {
                *state += volatility * span.sqrt() * noise;
            }
        }
        shaken
    }
}
