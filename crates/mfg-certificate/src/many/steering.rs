//! A response that looks far: now and then each player finds the one control that would be best to hold to the end,
//! if there were no more noise. Controls of every size and direction are tried, so distant wells are found.

use mfg_core::Result;
use mfg_core::continuous::batch::{gather, join};

use crate::play::{Played, Trial};
use crate::rules::{Stage, advanced};
use crate::search::{Search, Task};

/// Players plan again when the time left has fallen to this share of what it was.
const REPLANNING: f64 = 0.7;

/// The most moves in which a plan is played through. Longer ones keep planning cheap, and the real play is not affected.
const MOST_MOVES: usize = 12;

/// Players who plan between two looks at the observer.
const PIECE: usize = 512;

/// `stages`, merged into at most [`MOST_MOVES`].
fn merged(stages: &[Stage]) -> Vec<Stage> {
    let merge = |stages: &[Stage]| Stage {
        dt: stages.iter().map(|stage| stage.dt).sum(),
        middle: stages[stages.len() / 2].middle.clone(),
        ..stages[0].clone()
    };
    stages.chunks(stages.len().div_ceil(MOST_MOVES)).map(merge).collect()
}

pub(super) fn play(trial: &Trial, search: &Search, tolerance: f64) -> Result<Played> {
    let Trial { rules, flow, .. } = *trial;
    let mut controls = rules.rest(trial.players);
    let mut left_at_last_plan = f64::INFINITY;
    trial.play(|step, states| {
        let left = flow.end.time - flow.stages[step].start.time;
        if left > REPLANNING * left_at_last_plan {
            return Ok(controls.clone());
        }
        left_at_last_plan = left;
        let stages = merged(&flow.stages[step..]);
        let objective = |states: &[f64], controls: &[f64]| {
            let mut states = states.to_vec();
            let mut costs = vec![0.0; rules.count(&states)];
            for stage in &stages {
                let moved = rules.make_move(stage, &states, controls);
                costs = advanced(&costs, &moved.costs, 1.0);
                states = moved.states;
            }
            advanced(&costs, &rules.terminal_cost.at(&flow.end, &states, &[]), 1.0)
        };
        let mut plans = Vec::new();
        for first in (0..trial.players).step_by(PIECE) {
            trial.observer.go_on()?;
            let players: Vec<usize> = (first..trial.players.min(first + PIECE)).collect();
            let [context, starts] = [states, &controls].map(|all| gather(all, trial.players, &players));
            let task = Task {
                objective: &objective,
                context: &context,
                tolerance,
            };
            plans.push(search.globally(task, &starts).controls);
        }
        controls = join(&plans, controls.len() / trial.players);
        Ok(controls.clone())
    })
}
