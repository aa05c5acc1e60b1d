//! How solvers build and run their own formulas on top of a game's. Shared between the crates of `mfg`; not public API.

use mfg_formula::{Column, Expr, Graph, Program};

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
        self.time.graph().sum(
            formulas
                .iter()
                .zip(self.extras(first..first + formulas.len()))
                .map(|(&formula, weight)| formula * weight),
        )
    }
}

/// A solver's formulas, compiled.
#[derive(Debug, Clone)]
pub struct Evaluator {
    problem: Problem,
    given: Given,
    program: Program,
}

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
        let (dimension, first_statistic) = (self.dimension(), 2 + self.dimension() + self.setup().controls.len());
        let outputs = self.0.equations.substitute(inputs[0].graph(), inputs);
        let costs = &outputs[2 * dimension..];
        Point {
            time: inputs[0],
            density: inputs[1],
            states: inputs[2..2 + dimension].to_vec(),
            adjoints: inputs[first_statistic + self.statistics()..].to_vec(),
            controls: inputs[2 + dimension..first_statistic].to_vec(),
            statistics: inputs[first_statistic..][..self.statistics()].to_vec(),
            equations: Equations::new(
                outputs[..dimension].to_vec(),
                outputs[dimension..2 * dimension].to_vec(),
                costs[0],
                costs[1],
            ),
            integrands: costs[2..].to_vec(),
            first_extra: self.input_count() + self.hint_count(),
        }
    }

    /// The same with optimal controls in place of those of `inputs`, which end with the adjoints.
    pub fn optimal_point_at<'g>(&self, mut inputs: Vec<Expr<'g>>, hints: &[Expr<'g>]) -> Point<'g> {
        let controls = self.0.hamiltonian.optimum(inputs[0].graph(), inputs.clone(), hints);
        inputs[2 + self.dimension()..][..controls.len()].copy_from_slice(&controls);
        self.point_at(&inputs)
    }

    fn input_count(&self) -> usize {
        2 + 2 * self.dimension() + self.setup().controls.len() + self.statistics()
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

    fn columns<'a>(&self, batch: &Batch<'a>, given: Given) -> Vec<Column<'a>> {
        let (dimension, count) = (self.dimension(), batch.states.len() / self.dimension());
        let (controls, adjoints) = if given == Given::Controls {
            (batch.given, &[][..])
        } else {
            (&[][..], batch.given)
        };
        let leading = [Column::Same(batch.time)]
            .into_iter()
            .chain(columns(batch.density, 1, count))
            .chain(columns(batch.states, dimension, count));
        let statistics = batch.statistics.iter().map(|&statistic| Column::Same(statistic));
        leading
            .chain(columns(controls, self.setup().controls.len(), count))
            .chain(statistics)
            .chain(columns(adjoints, dimension, count))
            .collect()
    }

    /// What the formula of the optimal control needs beyond the batch of adjoints; nothing if it has a closed form.
    pub fn hints(&self, batch: &Batch) -> Vec<f64> {
        if self.hint_count() == 0 {
            return Vec::new();
        }
        self.0.hamiltonian.hints(
            &self.columns(batch, Given::Adjoints),
            batch.states.len() / self.dimension(),
        )
    }
}

impl Evaluator {
    /// The formulas' values at the batch. Each of `extras` holds one or more whole columns of extra inputs.
    pub fn evaluate(&self, batch: &Batch, extras: &[&[f64]]) -> Vec<f64> {
        let count = batch.states.len() / self.problem.dimension();
        let hints = if self.given == Given::Adjoints {
            self.problem.hints(batch)
        } else {
            Vec::new()
        };
        let mut inputs = self.problem.columns(batch, self.given);
        inputs.extend(columns(&hints, self.problem.hint_count(), count));
        inputs.extend(
            extras
                .iter()
                .flat_map(|block| block.chunks_exact(count.max(1)))
                .map(Column::Each),
        );
        let mut outputs = vec![0.0; self.program.outputs() * count];
        self.program.evaluate_batch(&inputs, count, &mut outputs);
        outputs
    }

    /// The mean of each formula over the batch.
    pub fn means(&self, batch: &Batch) -> Vec<f64> {
        let count = batch.states.len() / self.problem.dimension();
        self.evaluate(batch, &[])
            .chunks_exact(count)
            .map(|column| crate::simd::sum(column) / count as f64)
            .collect()
    }
}
