//! The trait that a user implements to define a game in continuous time.

use std::cell::RefCell;

use mfg_formula::{Expr, Graph};

// The inputs of a game's formulas are numbered: time, the density, the states, the controls, the statistics.
pub(super) const TIME: usize = 0;
pub(super) const DENSITY: usize = 1;
pub(super) const FIRST_STATE: usize = 2;

/// One coordinate of a player's state. It starts Gaussian, independent of the others, and has its own noise.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct State {
    /// The name shown in results.
    pub name: String,
    /// The mean at time 0.
    pub mean: f64,
    /// The variance at time 0.
    pub variance: f64,
    /// The interval that a grid covers; by default it is found from the solution. It is no wall.
    pub domain: Option<[f64; 2]>,
}

impl State {
    /// A state that starts with this mean and variance.
    pub fn new(name: impl Into<String>, mean: f64, variance: f64) -> Self {
        Self {
            name: name.into(),
            mean,
            variance,
            domain: None,
        }
    }
}

/// One number that a player chooses at each moment.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Control {
    /// The name shown in results.
    pub name: String,
    /// Its least value, which may be minus infinity.
    pub min: f64,
    /// Its greatest value, which may be infinity.
    pub max: f64,
}

impl Control {
    /// A control without bounds.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            min: f64::NEG_INFINITY,
            max: f64::INFINITY,
        }
    }

    /// The same, kept from `min` to `max`.
    #[must_use]
    pub fn within(self, min: f64, max: f64) -> Self {
        Self { min, max, ..self }
    }

    /// Its allowed value nearest to 0.
    pub(super) fn rest(&self) -> f64 {
        0_f64.clamp(self.min, self.max)
    }

    pub(super) fn has_both_bounds(&self) -> bool {
        (self.max - self.min).is_finite()
    }
}

/// A game's duration, states and controls.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Setup {
    /// The game runs from time 0 to this.
    pub duration: f64,
    /// The states.
    pub states: Vec<State>,
    /// The controls.
    pub controls: Vec<Control>,
}

impl Setup {
    /// Gathers the three.
    pub fn new(duration: f64, states: Vec<State>, controls: Vec<Control>) -> Self {
        Self {
            duration,
            states,
            controls,
        }
    }
}

/// What a game's formulas are made from.
#[derive(Debug)]
pub struct Symbols<'g> {
    pub(super) graph: &'g Graph,
    pub(super) dimension: usize,
    pub(super) controls: usize,
    /// What each population statistic is the mean of.
    pub(super) means: RefCell<Vec<Expr<'g>>>,
}

impl<'g> Symbols<'g> {
    /// A number.
    pub fn constant(&self, number: f64) -> Expr<'g> {
        self.graph.constant(number)
    }

    /// The time.
    pub fn time(&self) -> Expr<'g> {
        self.graph.input(TIME)
    }

    /// The population's density at the player's own state.
    pub fn density(&self) -> Expr<'g> {
        self.graph.input(DENSITY)
    }

    /// The player's state numbered `index`. It panics if the setup has no such state.
    pub fn state(&self, index: usize) -> Expr<'g> {
        assert!(index < self.dimension, "the setup has no state {index}");
        self.graph.input(FIRST_STATE + index)
    }

    /// The player's control numbered `index`. It panics if the setup has no such control.
    pub fn control(&self, index: usize) -> Expr<'g> {
        assert!(index < self.controls, "the setup has no control {index}");
        self.graph.input(FIRST_STATE + self.dimension + index)
    }

    /// The population's mean of `formula`, which may read states, controls and other means.
    pub fn mean(&self, formula: Expr<'g>) -> Expr<'g> {
        let mut means = self.means.borrow_mut();
        let index = means.iter().position(|&known| known == formula).unwrap_or_else(|| {
            means.push(formula);
            means.len() - 1
        });
        self.graph.input(FIRST_STATE + self.dimension + self.controls + index)
    }
}

/// A game's dynamics and costs.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Equations<'g> {
    /// One for each state.
    pub drift: Vec<Expr<'g>>,
    /// One for each state; 0 for no noise. It may read neither a control nor the density.
    pub volatility: Vec<Expr<'g>>,
    /// The cost per unit of time.
    pub running_cost: Expr<'g>,
    /// The cost at the end. It may read no control.
    pub terminal_cost: Expr<'g>,
}

impl<'g> Equations<'g> {
    /// Gathers the four.
    pub fn new(
        drift: Vec<Expr<'g>>,
        volatility: Vec<Expr<'g>>,
        running_cost: Expr<'g>,
        terminal_cost: Expr<'g>,
    ) -> Self {
        Self {
            drift,
            volatility,
            running_cost,
            terminal_cost,
        }
    }
}

/// A game in continuous time. [`Problem::new`](super::Problem::new) checks and compiles it for the solvers.
pub trait ContinuousGame {
    /// The duration, states and controls.
    fn setup(&self) -> Setup;

    /// The dynamics and costs, as formulas in the symbols of `at`.
    fn equations<'g>(&self, at: &Symbols<'g>) -> Equations<'g>;
}
