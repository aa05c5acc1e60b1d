//! Lone players among a fixed population. Each policy meets the same starts and the same noise.

use mfg_core::continuous::Feedback;
use mfg_core::continuous::batch::{draw_normals, initial_states};
use mfg_core::{Observer, Result, Streams};

use crate::estimate::Estimate;
use crate::flow::Flow;
use crate::rules::{Rules, advanced};

/// A sample of lone players, and the population that they play against.
#[derive(Clone, Copy)]
pub(crate) struct Trial<'a> {
    pub(crate) rules: &'a Rules<'a>,
    pub(crate) flow: &'a Flow,
    pub(crate) players: usize,
    pub(crate) streams: Streams,
    pub(crate) observer: &'a dyn Observer,
}

/// What the players did in one step.
pub(crate) struct Turn {
    /// After the shake, and before the move.
    pub(crate) states: Vec<f64>,
    pub(crate) controls: Vec<f64>,
    /// After the move.
    pub(crate) arrivals: Vec<f64>,
}

pub(crate) struct Played {
    pub(crate) initial: Vec<f64>,
    pub(crate) turns: Vec<Turn>,
    /// Each player's total.
    pub(crate) costs: Vec<f64>,
}

impl Played {
    /// The states before the shake of `step`; one past the last step, those at the end.
    pub(crate) fn before(&self, step: usize) -> &[f64] {
        step.checked_sub(1)
            .map_or(&self.initial, |earlier| &self.turns[earlier].arrivals)
    }

    /// The states from which the move of `step` is made; one past the last step, those at the end.
    pub(crate) fn at(&self, step: usize) -> &[f64] {
        self.turns
            .get(step)
            .map_or_else(|| self.before(step), |turn| &turn.states)
    }

    /// What the same players save by playing as in `other`.
    pub(crate) fn saving(&self, other: &Self) -> Estimate {
        Estimate::of_pairs(&advanced(&self.costs, &other.costs, -1.0))
    }
}

impl Trial<'_> {
    /// The standard noise of `step`.
    pub(crate) fn noise(&self, step: usize) -> Vec<f64> {
        let columns = self.rules.problem.noisy_states().len();
        draw_normals(
            columns,
            self.players,
            &mut self.streams.named("noise").stream(step as u64),
        )
    }

    /// Lets each player use the controls that `policy(step, states)` gives.
    pub(crate) fn play(&self, mut policy: impl FnMut(usize, &[f64]) -> Result<Vec<f64>>) -> Result<Played> {
        let Self { rules, flow, .. } = *self;
        let initial = initial_states(rules.problem, self.players, &mut self.streams.named("starts").stream(0));
        let mut played = Played {
            initial,
            turns: Vec::new(),
            costs: vec![0.0; self.players],
        };
        for (step, stage) in flow.stages.iter().enumerate() {
            self.observer.go_on()?;
            let states = rules.shake(&stage.before, stage.span, played.before(step), &self.noise(step));
            let controls = policy(step, &states)?;
            let moved = rules.make_move(stage, &states, &controls);
            played.costs = advanced(&played.costs, &moved.costs, 1.0);
            played.turns.push(Turn {
                states,
                controls,
                arrivals: moved.states,
            });
        }
        let terminal = rules.terminal_cost.at(&flow.end, played.at(flow.stages.len()), &[]);
        played.costs = advanced(&played.costs, &terminal, 1.0);
        Ok(played)
    }

    /// Lets each player follow `feedback`, as the population does.
    pub(crate) fn follow(&self, feedback: &dyn Feedback) -> Result<Played> {
        let played = self.play(|step, states| {
            let stage = &self.flow.stages[step];
            let first = self.rules.ask(feedback, stage.start.time, states);
            Ok(self.rules.held(feedback, &stage.start, stage.dt, states, &first))
        })?;
        let is_finite = played.costs.iter().all(|cost| cost.is_finite());
        if is_finite {
            Ok(played)
        } else {
            Err(crate::flow::not_finite(self.flow.end.time))
        }
    }
}
