//! A continuous game, checked and compiled.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use mfg_formula::{Expr, Graph, Program};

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

fn check(
    Setup {
        duration,
        states,
        controls,
    }: &Setup,
) -> Result<()> {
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
    let disordered = controls
        .iter()
        .find(|control| control.min.partial_cmp(&control.max) != Some(std::cmp::Ordering::Less));
    disordered.map_or(Ok(()), |control| {
        invalid(format!("the control `{}` needs a `min` below its `max`", control.name))
    })
}

impl Problem {
    /// Checks `game` and works out its optimal control. It refuses a cost that has no minimum in a control.
    pub fn new(game: &dyn ContinuousGame) -> Result<Self> {
        let (setup, graph) = (game.setup(), Graph::new());
        check(&setup)?;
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
        let (dimension, means) = (symbols.dimension, symbols.means.take());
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
        let controls = 2 + dimension..2 + dimension + symbols.controls;
        let reads = |formula: Expr, inputs: Range<usize>| formula.inputs().iter().any(|input| inputs.contains(input));
        if let Some(index) = volatility
            .iter()
            .position(|&noise| reads(noise, controls.clone()) || reads(noise, 1..2))
        {
            let name = &setup.states[index].name;
            return Err(Error::Unsupported(format!(
                "the `volatility` of `{name}` reads a control or `density`, which no method here solves; let it read only time, states and means"
            )));
        }
        // For each mean, how deep it nests, and whether it reads a control.
        let mut traits: Vec<(usize, bool)> = Vec::new();
        let describe = |formula: Expr, traits: &[(usize, bool)]| {
            let inner = formula
                .inputs()
                .into_iter()
                .filter_map(|input| traits.get(input.checked_sub(controls.end)?));
            inner.fold((1, reads(formula, controls.clone())), |(depth, steered), inner| {
                (depth.max(inner.0 + 1), steered || inner.1)
            })
        };
        means.iter().for_each(|&mean| traits.push(describe(mean, &traits)));
        if describe(terminal_cost, &traits).1 {
            return invalid(
                "the `terminal_cost` reads a control, but nothing is chosen at the end; use states and their means"
                    .into(),
            );
        }
        let outputs = [&drift[..], &volatility, &[running_cost, terminal_cost], &means].concat();
        let reads_density = outputs.iter().any(|&formula| reads(formula, 1..2));
        if reads_density && dimension > 2 {
            return Err(Error::Unsupported(
                "`density` is for games of one or two states; with more, use `mean(...)`".into(),
            ));
        }
        Ok(Self(Arc::new(Compiled {
            equations: graph.compile(&outputs),
            hamiltonian: Hamiltonian::new(&setup, &drift, running_cost, means.len())?,
            statistics: means.len(),
            nesting: traits.iter().map(|&(depth, _)| depth).max().unwrap_or(0),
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
        self.0
            .hamiltonian
            .obstacle
            .clone()
            .map_or(Ok(()), |obstacle| Err(Error::Unsupported(obstacle)))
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
