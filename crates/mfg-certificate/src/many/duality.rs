//! A bound on what any response could still save in a convex game.
//!
//! With H(x, a) = cost of a move + λ · arrival, the least H over a is convex in x. Let λ run backward along a
//! player's own path, as the slope of that least H. Then no other play saves more than the sum of H(x, a) − min H
//! (Arrow's condition). This λ knows the coming noise. Taking from it anything whose mean is 0 keeps the bound true
//! (Brown, Smith and Sun, 2010), and taking the part that the fitted value foresees makes it tight.

use mfg_core::Result;
use mfg_core::continuous::{Batch, Evaluator, Given};
use mfg_formula::{Column, Graph};

use super::fitted::Fitted;
use crate::estimate::Estimate;
use crate::play::{Played, Trial};
use crate::rules::{Scene, advanced};
use crate::search::{Search, Task};
use crate::symbols::{Move, stage_inputs};

/// The values of `formulas` that read neither a control nor the density.
fn evaluate(formulas: &Evaluator, scene: &Scene, states: &[f64], extras: &[f64]) -> Vec<f64> {
    let batch = Batch {
        time: scene.time,
        states,
        given: &[],
        statistics: &scene.statistics,
        density: &[],
    };
    formulas.evaluate(&batch, &[extras])
}

/// The most that the players of `played` could save by any response.
pub(super) fn gap(
    trial: &Trial,
    played: &Played,
    fitted: &Fitted,
    search: &Search,
    tolerance: f64,
) -> Result<Estimate> {
    let Trial {
        rules, flow, players, ..
    } = *trial;
    let problem = rules.problem;
    let graph = Graph::new();
    let step = Move::new(&graph, problem);
    let pulls = step
        .arrivals
        .iter()
        .zip(&step.weights)
        .map(|(&arrival, &weight)| arrival * weight);
    let hamiltonian = step.cost + graph.sum(pulls);
    let state_slopes = graph.compile(&hamiltonian.gradient(&step.states));
    let terminal_slopes = problem.compile(Given::Controls, |at| at.equations.terminal_cost.gradient(&at.states));
    let volatility_slopes = problem.compile(Given::Controls, |at| {
        let noisy: Vec<_> = problem
            .noisy_states()
            .iter()
            .map(|&axis| at.equations.volatility[axis])
            .collect();
        at.weighted(&noisy, 0).gradient(&at.states)
    });

    let mut adjoints = evaluate(&terminal_slopes, &flow.end, played.at(flow.stages.len()), &[]);
    let mut gaps = vec![0.0; players];
    for (step, (stage, turn)) in flow.stages.iter().zip(&played.turns).enumerate().rev() {
        trial.observer.go_on()?;
        let objective = |context: &[f64], controls: &[f64]| {
            let (states, adjoints) = context.split_at(context.len() / 2);
            let mut moved = rules.make_move(stage, states, controls);
            let count = moved.costs.len();
            for (arrivals, adjoints) in moved.states.chunks_exact(count).zip(adjoints.chunks_exact(count)) {
                for (total, (x, weight)) in moved.costs.iter_mut().zip(arrivals.iter().zip(adjoints)) {
                    *total += weight * x;
                }
            }
            moved.costs
        };
        let context = [&turn.states[..], &adjoints].concat();
        let task = Task {
            objective: &objective,
            context: &context,
            tolerance,
        };
        let best = search.locally(task, &turn.controls);
        let losses = advanced(&objective(&context, &turn.controls), &best.values, -1.0);
        gaps = advanced(&gaps, &losses, 1.0);

        let own = [&turn.states, &best.controls, &adjoints]
            .into_iter()
            .flat_map(|all| all.chunks_exact(players));
        let inputs: Vec<Column> = own.map(Column::Each).chain(stage_inputs(stage)).collect();
        let mut after_shake = vec![0.0; adjoints.len()];
        state_slopes.evaluate_batch(&inputs, players, &mut after_shake);

        let before = played.before(step);
        // From slopes in the states after a shake by `noise`, those in the states before it.
        let through_shake = |slopes: Vec<f64>, noise: &[f64]| {
            let mut weights = Vec::with_capacity(noise.len());
            for (&axis, noise) in problem.noisy_states().iter().zip(noise.chunks_exact(players)) {
                let slopes = &slopes[axis * players..];
                weights.extend(noise.iter().zip(slopes).map(|(noise, slope)| noise * slope));
            }
            let through_volatility = evaluate(&volatility_slopes, &stage.before, before, &weights);
            advanced(&slopes, &through_volatility, stage.span.sqrt())
        };
        let foreseen = |noise: &[f64]| {
            let shaken = rules.shake(&stage.before, stage.span, before, noise);
            through_shake(fitted.slopes(step, &shaken), noise)
        };
        let noise = trial.noise(step);
        let mirrored: Vec<f64> = noise.iter().map(|noise| -noise).collect();
        // It is odd in the noise, so its mean is exactly 0.
        let surprise = advanced(&foreseen(&noise), &foreseen(&mirrored), -1.0);
        adjoints = advanced(&through_shake(after_shake, &noise), &surprise, -0.5);
    }
    Ok(Estimate::of_pairs(&gaps))
}
