//! The best response of a player with linear dynamics and quadratic costs, in any dimension.
//!
//! Her value is ½ xᵀP x + rᵀx plus a constant, and dynamic programming on P and r is exact. In each step a
//! control a loses ½ (a − a*)ᵀ Q (a − a*) against the best one a*, and these regrets add up to the exploitability.

use mfg_core::continuous::{Batch, Given};
use mfg_core::{Error, Result};
use mfg_formula::{Column, Expr, Graph};
use nalgebra::{DMatrix, DVector};

use crate::estimate::Estimate;
use crate::play::{Played, Trial};
use crate::symbols::{Move, stage_inputs};

/// ½ zᵀ `hessian` z + `gradient`ᵀ z.
struct Quadratic {
    gradient: DVector<f64>,
    hessian: DMatrix<f64>,
}

impl Quadratic {
    /// The formulas whose values at 0 [`read`](Self::read) takes.
    fn formulas<'g>(formula: Expr<'g>, variables: &[Expr<'g>]) -> Vec<Expr<'g>> {
        let gradient = formula.gradient(variables);
        let hessian: Vec<Expr> = gradient.iter().flat_map(|slope| slope.gradient(variables)).collect();
        [gradient, hessian].concat()
    }

    fn read(numbers: &[f64], size: usize) -> Self {
        let (gradient, hessian) = numbers.split_at(size);
        Self {
            gradient: DVector::from_column_slice(gradient),
            hessian: DMatrix::from_row_slice(size, size, hessian),
        }
    }
}

/// What the players of `own` would save by the best response.
pub(crate) fn saving(trial: &Trial, own: &Played) -> Result<Estimate> {
    let problem = trial.rules.problem;
    let states = problem.dimension();
    let controls = problem.setup().controls.len();
    let size = states + controls;
    let graph = Graph::new();
    let step = Move::new(&graph, problem);
    let variables = [&step.states[..], &step.controls].concat();
    let slopes = step
        .arrivals
        .iter()
        .flat_map(|arrival| arrival.gradient(&variables))
        .collect();
    let cost = Quadratic::formulas(step.cost, &variables);
    let program = graph.compile(&[step.arrivals.clone(), slopes, cost].concat());

    let terminal = problem.compile(Given::Controls, |at| {
        Quadratic::formulas(at.equations.terminal_cost, &at.states)
    });
    let end = &trial.flow.end;
    let origin = Batch {
        time: end.time,
        states: &vec![0.0; states],
        given: &[],
        statistics: &end.statistics,
        density: &[],
    };
    let mut value = Quadratic::read(&terminal.evaluate(&origin, &[]), states);
    let mut regrets = DVector::zeros(trial.players);
    for (stage, turn) in trial.flow.stages.iter().zip(&own.turns).rev() {
        trial.observer.go_on()?;
        let inputs: Vec<Column> = vec![Column::Same(0.0); size + states]
            .into_iter()
            .chain(stage_inputs(stage))
            .collect();
        let mut numbers = vec![0.0; program.outputs()];
        program.evaluate_batch(&inputs, 1, &mut numbers);
        let (shift, rest) = numbers.split_at(states);
        let (slopes, cost) = rest.split_at(states * size);
        let shift = DVector::from_column_slice(shift);
        let slopes = DMatrix::from_row_slice(states, size, slopes);
        let cost = Quadratic::read(cost, size);

        // The cost of this step and all later ones, in the states and then the controls.
        let gradient = cost.gradient + slopes.tr_mul(&(&value.hessian * shift + value.gradient));
        let hessian = cost.hessian + slopes.tr_mul(&(value.hessian * &slopes));
        let curvature = hessian.view((states, states), (controls, controls)).into_owned();
        let across = hessian.view((states, 0), (controls, states));
        let factor = curvature
            .clone()
            .cholesky()
            .ok_or_else(|| unbounded(stage.start.time))?;
        // a* = gain x + offset.
        let gain = -factor.solve(&across);
        let offset = -factor.solve(&gradient.rows(states, controls));

        let mut misses = DMatrix::from_column_slice(trial.players, controls, &turn.controls)
            - DMatrix::from_column_slice(trial.players, states, &turn.states) * gain.transpose();
        for (mut column, offset) in misses.column_iter_mut().zip(&offset) {
            column.add_scalar_mut(-offset);
        }
        regrets += (&misses * curvature).component_mul(&misses).column_sum() / 2.0;

        let bends = hessian.view((0, 0), (states, states)) + across.tr_mul(&gain);
        value = Quadratic {
            gradient: gradient.rows(0, states) + across.tr_mul(&offset),
            hessian: (bends.transpose() + bends) / 2.0,
        };
    }
    Ok(Estimate::of_pairs(regrets.as_slice()))
}

fn unbounded(time: f64) -> Error {
    Error::Diverged(format!(
        "a lone player's cost has no lower bound from t = {time:.3} on, so the answer cannot be certified; shorten `T`, or make the costs more convex"
    ))
}
