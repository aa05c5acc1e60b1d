//! A continuous game, checked and compiled.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use mfg_formula::{Expr, Graph, Program};

use super::game::{DENSITY, FIRST_STATE};
use super::hamiltonian::Hamiltonian;
use super::{ContinuousGame, Equations, Setup, Symbols};
use crate::{Error, Result};

/// The most states, and the most controls.
const MOST_STATES: usize = 32;
const MOST_MEANS: usize = 100;

/// A continuous game that is known to be sound. It is what solvers take, and is cheap to clone.
#[derive(Debug, Clone)]
pub struct Problem(pub(super) Arc<Compiled>);

#[derive(Debug, Clone)]
pub(super) struct Compiled {
    setup: Setup,
    /// From the [`Symbols`]: the drifts, the volatilities, both costs, and what each statistic is the mean of.
    pub(super) equations: Program,
    pub(super) hamiltonian: Hamiltonian,
    statistics: usize,
    nesting: usize,
    noisy: Vec<usize>,
    reads_density: bool,
}

fn invalid<T>(message: String) -> Result<T> {
    Err(Error::InvalidGame(message))
}

fn check(setup: &Setup) -> Result<()> {
    let Setup {
        duration,
        states,
        controls,
    } = setup;
    if !(duration.is_finite() && *duration > 0.0) {
        return invalid(format!("the duration `T` is {duration}; it must be above 0"));
    }
    if !(1..=MOST_STATES).contains(&states.len()) || !(1..=MOST_STATES).contains(&controls.len()) {
        return invalid(format!(
            "there are {} `states` and {} `controls`; give from 1 to {MOST_STATES} of each",
            states.len(),
            controls.len()
        ));
    }
    for state in states {
        if !(state.mean.is_finite() && (0.0..f64::INFINITY).contains(&state.variance)) {
            return invalid(format!(
                "the state `{}` needs a finite mean and a variance of 0 or more",
                state.name
            ));
        }
        if state
            .domain
            .is_some_and(|[low, high]| !(low < state.mean && state.mean < high && (high - low).is_finite()))
        {
            return invalid(format!(
                "the `domain` of the state `{}` must be [low, high] around its initial mean",
                state.name
            ));
        }
    }
    for control in controls {
        let is_ordered = control.min < control.max;
        if !is_ordered {
            return invalid(format!("the control `{}` needs a `min` below its `max`", control.name));
        }
    }
    Ok(())
}

fn reads(formula: Expr, inputs: &Range<usize>) -> bool {
    formula.inputs().iter().any(|input| inputs.contains(input))
}

fn reads_density(formula: Expr) -> bool {
    formula.inputs().contains(&DENSITY)
}

/// What a formula depends on, through the means that it reads too.
struct Dependence {
    /// 1 more than that of the deepest mean that it reads.
    depth: usize,
    reads_control: bool,
}

impl Dependence {
    /// `means` describes the statistics, which are the inputs that follow the `controls`.
    fn of(formula: Expr, controls: &Range<usize>, means: &[Self]) -> Self {
        let mut found = Self {
            depth: 1,
            reads_control: reads(formula, controls),
        };
        for input in formula.inputs() {
            if let Some(mean) = input.checked_sub(controls.end).and_then(|index| means.get(index)) {
                found.depth = found.depth.max(mean.depth + 1);
                found.reads_control |= mean.reads_control;
            }
        }
        found
    }
}

impl Problem {
    /// Checks `game` and works out its optimal control. It refuses a cost that has no minimum in a control.
    pub fn new(game: &dyn ContinuousGame) -> Result<Self> {
        let setup = game.setup();
        check(&setup)?;
        let graph = Graph::new();
        let symbols = Symbols {
            graph: &graph,
            dimension: setup.states.len(),
            controls: setup.controls.len(),
            means: RefCell::default(),
        };
        let Equations {
            drift,
            volatility,
            running_cost,
            terminal_cost,
        } = game.equations(&symbols);
        let dimension = symbols.dimension;
        let means = symbols.means.take();
        if drift.len() != dimension || volatility.len() != dimension {
            return invalid(format!(
                "a game of {dimension} states needs as many drifts and volatilities"
            ));
        }
        if means.len() > MOST_MEANS {
            return invalid(format!(
                "there are {} different means, over the limit of {MOST_MEANS}; merge some",
                means.len()
            ));
        }
        let first_control = FIRST_STATE + dimension;
        let controls = first_control..first_control + symbols.controls;
        let is_unsupported = |&noise: &Expr| reads(noise, &controls) || reads_density(noise);
        if let Some(index) = volatility.iter().position(is_unsupported) {
            let name = &setup.states[index].name;
            return Err(Error::Unsupported(format!(
                "the `volatility` of `{name}` reads a control or `density`, which no method here solves; let it read only time, states and means"
            )));
        }
        let mut dependences = Vec::new();
        for &mean in &means {
            dependences.push(Dependence::of(mean, &controls, &dependences));
        }
        if Dependence::of(terminal_cost, &controls, &dependences).reads_control {
            return invalid(
                "the `terminal_cost` reads a control, but nothing is chosen at the end; use states and their means"
                    .into(),
            );
        }
        let outputs = [&drift[..], &volatility, &[running_cost, terminal_cost], &means].concat();
        let reads_density = outputs.iter().copied().any(reads_density);
        if reads_density && dimension > 2 {
            return Err(Error::Unsupported(
                "`density` is for games of one or two states; with more, use `mean(...)`".into(),
            ));
        }
        Ok(Self(Arc::new(Compiled {
            equations: graph.compile(&outputs),
            hamiltonian: Hamiltonian::new(&setup, &drift, running_cost, means.len())?,
            statistics: means.len(),
            nesting: dependences.iter().map(|mean| mean.depth).max().unwrap_or(0),
            noisy: (0..dimension)
                .filter(|&index| volatility[index].as_constant() != Some(0.0))
                .collect(),
            reads_density,
            setup,
        })))
    }

    /// The duration, states and controls.
    pub fn setup(&self) -> &Setup {
        &self.0.setup
    }

    /// The number of states.
    pub fn dimension(&self) -> usize {
        self.0.setup.states.len()
    }

    /// The number of different population means that the formulas read.
    pub fn statistics(&self) -> usize {
        self.0.statistics
    }

    /// Whether a formula reads the density, which only the PDE methods can give.
    pub fn reads_density(&self) -> bool {
        self.0.reads_density
    }

    /// The states that have noise.
    pub fn noisy_states(&self) -> &[usize] {
        &self.0.noisy
    }

    /// Refuses, by its name, a control whose best value no solver can be sure to find.
    pub fn check_minimiser(&self) -> Result<()> {
        match &self.0.hamiltonian.obstacle {
            Some(obstacle) => Err(Error::Unsupported(obstacle.clone())),
            None => Ok(()),
        }
    }

    /// The same game, with the rule by which a result in format 1 turns its adjoints into controls.
    #[doc(hidden)]
    #[must_use]
    pub fn in_format_1(&self) -> Self {
        Self(Arc::new(Compiled {
            hamiltonian: self.0.hamiltonian.in_format_1(),
            ..Compiled::clone(&self.0)
        }))
    }

    /// How deep means lie inside means; 0 if there are none.
    #[doc(hidden)]
    pub fn nesting(&self) -> usize {
        self.0.nesting
    }
}
