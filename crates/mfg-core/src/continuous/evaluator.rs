//! How solvers build and run their own formulas on top of a game's. Shared between the crates of `mfg`; not public API.
//!
//! The inputs are numbered: time, the density, the states, the controls, the statistics, the adjoints,
//! the hints of the optimal control, and the solver's own extras.

use mfg_formula::{Column, Expr, Graph, Program};

use super::game::{DENSITY, FIRST_STATE, TIME};
use super::{Equations, Problem};

/// What fixes the controls in a [`Batch`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Given {
    /// The batch holds the controls.
    Controls,
    /// The batch holds adjoints, and the controls are optimal for them.
    Adjoints,
}

/// Points at one time, among one population.
#[derive(Debug, Clone, Copy)]
pub struct Batch<'a> {
    pub time: f64,
    pub states: &'a [f64],
    /// The controls or the adjoints; empty for zeros.
    pub given: &'a [f64],
    pub statistics: &'a [f64],
    /// Empty if the game does not read it.
    pub density: &'a [f64],
}

/// A game's formulas at one symbolic point.
#[derive(Debug, Clone)]
pub struct Point<'g> {
    pub time: Expr<'g>,
    pub density: Expr<'g>,
    pub states: Vec<Expr<'g>>,
    pub adjoints: Vec<Expr<'g>>,
    pub controls: Vec<Expr<'g>>,
    pub statistics: Vec<Expr<'g>>,
    pub equations: Equations<'g>,
    /// What each statistic is the mean of.
    pub integrands: Vec<Expr<'g>>,
    first_extra: usize,
}

impl<'g> Point<'g> {
    /// H = running cost + adjoint · drift.
    pub fn hamiltonian(&self) -> Expr<'g> {
        super::hamiltonian::value(self.equations.running_cost, &self.equations.drift, &self.adjoints)
    }

    /// The solver's own inputs with these numbers.
    pub fn extras(&self, numbers: std::ops::Range<usize>) -> Vec<Expr<'g>> {
        numbers
            .map(|number| self.time.graph().input(self.first_extra + number))
            .collect()
    }

    /// The sum of each of `formulas` times the extra input of its number, counted from `first`.
    /// Its gradient carries those inputs back, as weights on the formulas.
    pub fn weighted(&self, formulas: &[Expr<'g>], first: usize) -> Expr<'g> {
        let weights = self.extras(first..first + formulas.len());
        let terms = formulas.iter().zip(weights).map(|(&formula, weight)| formula * weight);
        self.time.graph().sum(terms)
    }
}

/// A solver's formulas, compiled.
#[derive(Debug, Clone)]
pub struct Evaluator {
    problem: Problem,
    given: Given,
    program: Program,
}

/// The `width` columns of `count` points in `numbers`, or zeros if that is empty.
fn columns(numbers: &[f64], width: usize, count: usize) -> impl Iterator<Item = Column<'_>> {
    (0..width).map(move |index| {
        if numbers.is_empty() {
            Column::Same(0.0)
        } else {
            Column::Each(&numbers[index * count..][..count])
        }
    })
}

#[doc(hidden)]
impl Problem {
    /// The number of hints that [`Problem::hints`] gives for each point.
    pub fn hint_count(&self) -> usize {
        self.0.hamiltonian.hint_count()
    }

    /// The game's formulas where the time, the density, the states, the controls and the statistics are `inputs`.
    pub fn point_at<'g>(&self, inputs: &[Expr<'g>]) -> Point<'g> {
        let (states, rest) = inputs[FIRST_STATE..].split_at(self.dimension());
        let (controls, rest) = rest.split_at(self.setup().controls.len());
        let (statistics, adjoints) = rest.split_at(self.statistics());

        let outputs = self.0.equations.substitute(inputs[TIME].graph(), inputs);
        let (drift, rest) = outputs.split_at(self.dimension());
        let (volatility, rest) = rest.split_at(self.dimension());
        let (costs, integrands) = rest.split_at(2);
        Point {
            time: inputs[TIME],
            density: inputs[DENSITY],
            states: states.to_vec(),
            adjoints: adjoints.to_vec(),
            controls: controls.to_vec(),
            statistics: statistics.to_vec(),
            equations: Equations::new(drift.to_vec(), volatility.to_vec(), costs[0], costs[1]),
            integrands: integrands.to_vec(),
            first_extra: self.input_count() + self.hint_count(),
        }
    }

    /// The same with optimal controls in place of those of `inputs`, which end with the adjoints.
    pub fn optimal_point_at<'g>(&self, mut inputs: Vec<Expr<'g>>, hints: &[Expr<'g>]) -> Point<'g> {
        let controls = self.0.hamiltonian.optimum(inputs[TIME].graph(), inputs.clone(), hints);
        inputs[FIRST_STATE + self.dimension()..][..controls.len()].copy_from_slice(&controls);
        self.point_at(&inputs)
    }

    /// The number of inputs before the hints.
    fn input_count(&self) -> usize {
        FIRST_STATE + 2 * self.dimension() + self.setup().controls.len() + self.statistics()
    }

    /// The point whose inputs are those of an [`Evaluator`].
    pub fn point<'g>(&self, graph: &'g Graph, given: Given) -> Point<'g> {
        let mut inputs: Vec<Expr> = (0..self.input_count() + self.hint_count())
            .map(|index| graph.input(index))
            .collect();
        let hints = inputs.split_off(self.input_count());
        if given == Given::Controls {
            self.point_at(&inputs)
        } else {
            self.optimal_point_at(inputs, &hints)
        }
    }

    /// Compiles the formulas that `build` makes.
    pub fn compile(&self, given: Given, build: impl for<'g> FnOnce(&Point<'g>) -> Vec<Expr<'g>>) -> Evaluator {
        let graph = Graph::new();
        Evaluator {
            problem: self.clone(),
            given,
            program: graph.compile(&build(&self.point(&graph, given))),
        }
    }

    /// The derivatives in the states of what `build` makes, at fixed controls, evaluated at `at`.
    /// `build` may read the first `extras` extra inputs.
    pub fn partials<'g>(
        &self,
        at: &Point<'g>,
        extras: usize,
        build: impl for<'h> FnOnce(&Point<'h>) -> Expr<'h>,
    ) -> Vec<Expr<'g>> {
        let slopes = self.compile(Given::Controls, |free| build(free).gradient(&free.states));
        let unused = vec![at.time; self.hint_count()];
        let inputs = [
            &[at.time, at.density],
            &at.states[..],
            &at.controls,
            &at.statistics,
            &at.adjoints,
            &unused,
            &at.extras(0..extras),
        ]
        .concat();
        slopes.program.substitute(at.time.graph(), &inputs)
    }

    fn points_in(&self, batch: &Batch) -> usize {
        batch.states.len() / self.dimension()
    }

    /// The inputs before the hints.
    fn columns<'a>(&self, batch: &Batch<'a>, given: Given) -> Vec<Column<'a>> {
        let count = self.points_in(batch);
        let given_as = |kind: Given| if given == kind { batch.given } else { &[] };
        let mut inputs = Vec::with_capacity(self.input_count());
        inputs.push(Column::Same(batch.time));
        inputs.extend(columns(batch.density, 1, count));
        inputs.extend(columns(batch.states, self.dimension(), count));
        inputs.extend(columns(given_as(Given::Controls), self.setup().controls.len(), count));
        inputs.extend(batch.statistics.iter().copied().map(Column::Same));
        inputs.extend(columns(given_as(Given::Adjoints), self.dimension(), count));
        inputs
    }

    /// What the formula of the optimal control needs beyond the batch of adjoints; nothing if it has a closed form.
    pub fn hints(&self, batch: &Batch) -> Vec<f64> {
        if self.hint_count() == 0 {
            return Vec::new();
        }
        let inputs = self.columns(batch, Given::Adjoints);
        self.0.hamiltonian.hints(&inputs, self.points_in(batch))
    }
}

impl Evaluator {
    /// The formulas, for a solver that runs them on values of its own.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// The inputs of that program, if it was compiled [given adjoints](Given::Adjoints) and the game reads no density.
    /// `own` are the hints and then the extras, and `unread` stands for the rest.
    pub fn inputs<T: Clone>(&self, time: T, [states, statistics, adjoints, own]: [&[T]; 4], unread: T) -> Vec<T> {
        let controls = vec![unread.clone(); self.problem.setup().controls.len()];
        [&[time, unread], states, &controls, statistics, adjoints, own].concat()
    }

    /// The formulas' values at the batch. Each of `extras` holds one or more whole columns of extra inputs.
    pub fn evaluate(&self, batch: &Batch, extras: &[&[f64]]) -> Vec<f64> {
        let count = self.problem.points_in(batch);
        let hints = if self.given == Given::Adjoints {
            self.problem.hints(batch)
        } else {
            Vec::new()
        };
        let mut inputs = self.problem.columns(batch, self.given);
        inputs.extend(columns(&hints, self.problem.hint_count(), count));
        for block in extras {
            inputs.extend(block.chunks_exact(count.max(1)).map(Column::Each));
        }
        let mut outputs = vec![0.0; self.program.outputs() * count];
        self.program.evaluate_batch(&inputs, count, &mut outputs);
        outputs
    }

    /// The mean of each formula over the batch.
    pub fn means(&self, batch: &Batch) -> Vec<f64> {
        let count = self.problem.points_in(batch);
        self.evaluate(batch, &[])
            .chunks_exact(count)
            .map(|column| crate::simd::sum(column) / count as f64)
            .collect()
    }
}
