//! The forward and backward equations under a plan, by the classical Runge-Kutta method.
//! It runs on the plan's own steps, because each equation needs the other's solution at their middles.

use mfg_core::jump::{Crowd, JumpGame};
use mfg_core::{Error, Result};

use super::plan::{END, MIDDLE, Plan, START};

/// A share may leave [0, 1] by this much through the method's own error.
const SLACK: f64 = 1e-6;

/// Replies are repeated at most this often, or until no control moves by this much.
const MOST_REPLIES: usize = 50;
const SETTLED: f64 = 1e-12;

/// How a lone player chooses.
#[derive(Clone, Copy)]
pub enum Conduct {
    /// As the plan says.
    Planned,
    /// To her least cost.
    Best,
    /// As if there were no future.
    Myopic,
}

/// The population's flow under a plan, against which values are worked out.
pub struct Sweeps<'a> {
    game: &'a dyn JumpGame,
    plan: &'a Plan,
    /// At the start and middle of each step, and at the end.
    masses: Vec<Vec<f64>>,
}

/// Where a step's `moment` lies among the masses or the values. One step's end is the next one's start.
pub(super) fn place(step: usize, moment: usize) -> usize {
    2 * step + moment
}

/// The middle and the end of a step of `length`, where `slope(moment, y)` is y′ at one of its moments.
fn step_on(start: &[f64], length: f64, slope: impl Fn(usize, &[f64]) -> Vec<f64>) -> [Vec<f64>; 2] {
    let ahead = |slopes: &[f64], share: f64| {
        start
            .iter()
            .zip(slopes)
            .map(|(y, slope)| y + share * length * slope)
            .collect::<Vec<_>>()
    };
    let first = slope(START, start);
    let second = slope(MIDDLE, &ahead(&first, 0.5));
    let third = slope(MIDDLE, &ahead(&second, 0.5));
    let fourth = slope(END, &ahead(&third, 1.0));
    let in_24ths = |on_first: f64, on_middle: f64, on_fourth: f64| {
        let slope = |at: usize| on_first * first[at] + on_middle * (second[at] + third[at]) + on_fourth * fourth[at];
        let slopes: Vec<f64> = (0..start.len()).map(slope).collect();
        ahead(&slopes, 1.0 / 24.0)
    };
    // The middle is the method's own third-order value there.
    let middle = in_24ths(5.0, 4.0, -1.0);
    let end = in_24ths(4.0, 8.0, 4.0);
    [middle, end]
}

/// The rate at which mass changes in each state.
pub fn mass_slopes(game: &dyn JumpGame, time: f64, crowd: &Crowd) -> Vec<f64> {
    let mut slopes = vec![0.0; crowd.masses.len()];
    for from in 0..slopes.len() {
        for to in (0..slopes.len()).filter(|&to| to != from) {
            let moving = crowd.masses[from] * game.rate(time, from, to, crowd.controls[from], crowd);
            slopes[from] -= moving;
            slopes[to] += moving;
        }
    }
    slopes
}

/// The cost per unit of time in `state`, plus the expected change in `values` by jumps.
pub fn hamiltonian(game: &dyn JumpGame, time: f64, state: usize, control: f64, values: &[f64], crowd: &Crowd) -> f64 {
    let jumps = (0..values.len())
        .filter(|&to| to != state)
        .map(|to| game.rate(time, state, to, control, crowd) * (values[to] - values[state]));
    game.cost(time, state, control, crowd) + jumps.sum::<f64>()
}

impl<'a> Sweeps<'a> {
    /// Runs the population forward under `plan`.
    pub fn new(game: &'a dyn JumpGame, plan: &'a Plan) -> Result<Self> {
        let mut masses = vec![game.initial()];
        for (step, controls) in plan.controls.iter().enumerate() {
            let slope = |moment: usize, masses: &[f64]| {
                mass_slopes(game, plan.moments(step)[moment], &Crowd::new(masses, &controls[moment]))
            };
            masses.extend(step_on(&masses[place(step, START)], plan.length(step), slope));
            if !masses[place(step, END)]
                .iter()
                .all(|mass| (-SLACK..=1.0 + SLACK).contains(mass))
            {
                return Err(Error::Diverged(format!(
                    "the population's shares leave [0, 1] at t = {:.3}; check that the rates are finite and not negative",
                    plan.times[step + 1]
                )));
            }
        }
        Ok(Self { game, plan, masses })
    }

    /// The masses after `steps` whole steps.
    pub(super) fn masses_after(&self, steps: usize) -> &[f64] {
        &self.masses[place(steps, START)]
    }

    pub(super) fn crowd(&self, step: usize, moment: usize) -> Crowd<'_> {
        Crowd::new(&self.masses[place(step, moment)], &self.plan.controls[step][moment])
    }

    /// A lone player's cost still to come, laid out like the masses.
    pub fn values(&self, conduct: Conduct) -> Vec<Vec<f64>> {
        let zeros = vec![0.0; self.masses[0].len()];
        let mut values = vec![zeros.clone()];
        for step in (0..self.plan.controls.len()).rev() {
            let slope = |back: usize, values: &[f64]| {
                // Backward, the method's step starts at the plan's step's end.
                let moment = END - back;
                let time = self.plan.moments(step)[moment];
                let crowd = self.crowd(step, moment);
                let control = |state: usize| match conduct {
                    Conduct::Planned => crowd.controls[state],
                    Conduct::Best => self.game.best_control(time, state, values, &crowd),
                    Conduct::Myopic => self.game.best_control(time, state, &zeros, &crowd),
                };
                (0..values.len())
                    .map(|state| hamiltonian(self.game, time, state, control(state), values, &crowd))
                    .collect()
            };
            values.extend(step_on(&values[values.len() - 1], self.plan.length(step), slope));
        }
        values.reverse();
        values
    }
}

/// Controls that are each the best among a population with these `masses` that plays them, found by repeated replies.
pub fn settled_controls(game: &dyn JumpGame, time: f64, masses: &[f64], values: &[f64]) -> Vec<f64> {
    let mut controls = vec![0.0; masses.len()];
    for _ in 0..MOST_REPLIES {
        let replies: Vec<f64> = (0..masses.len())
            .map(|state| game.best_control(time, state, values, &Crowd::new(masses, &controls)))
            .collect();
        let has_settled = controls
            .iter()
            .zip(&replies)
            .all(|(old, new)| (old - new).abs() < SETTLED);
        controls = replies;
        if has_settled {
            break;
        }
    }
    controls
}

/// The plan of players who ignore the future.
pub fn myopic_plan(game: &dyn JumpGame, steps: usize) -> Result<Plan> {
    let initial = game.initial();
    let zeros = vec![0.0; initial.len()];
    Plan::tabulate(game, steps, |time| settled_controls(game, time, &initial, &zeros))
}
