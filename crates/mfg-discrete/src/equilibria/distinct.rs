//! Whether two equilibria are different ones.
//!
//! Their policies cannot tell. Those are free where nobody is, and between actions that come to the same,
//! such as all the moves of the last step. What counts is the crowd, as far as the game can see it.

use mfg_core::Result;
use mfg_core::discrete::MeanField;

use crate::engine::{Engine, later};
use crate::solution::Solution;
use crate::yardstick::error;

/// Two crowds differ if at some step this share of the players is elsewhere.
const LEAST_SHARE: f64 = 1e-3;

/// An answer misplaces about the square root of its error over the stake. Two must be this many times as far apart.
const MARGIN: f64 = 10.0;

/// Whether the crowds of two equilibria differ by more than their errors explain.
pub(super) fn differ(engine: &mut Engine, one: &Solution, other: &Solution) -> Result<bool> {
    let least = LEAST_SHARE.max(MARGIN * doubt(one).max(doubt(other)));
    let steps = 0..engine.layout.steps();
    let has_moved = |step: usize| {
        let masses = one.flow.at(step).iter().zip(other.flow.at(step));
        masses.map(|(own, other)| (own - other).abs()).sum::<f64>() / 2.0 > least
    };
    if steps.clone().any(has_moved) {
        return Ok(true);
    }
    engine.play(&one.policy)?;
    engine.optimise(|_, _, _| {})?;
    let stake_of_a_step = one.verdict.stake.max(other.verdict.stake) / steps.len() as f64;
    for step in steps {
        let masses = one.flow.at(step);
        let crowds = [one, other].map(|own| MeanField::new(masses, own.policy.at(step)));
        if share_acting_otherwise(&crowds) > least && effect(engine, step, &crowds)? > least * stake_of_a_step {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The share of the players that `answer` may have misplaced.
fn doubt(answer: &Solution) -> f64 {
    let stake = answer.verdict.stake;
    if stake > 0.0 {
        (error(&answer.certificate).max(0.0) / stake).sqrt()
    } else {
        0.0
    }
}

fn share_acting_otherwise([one, other]: &[MeanField; 2]) -> f64 {
    let chances = one.policy().iter().zip(other.policy());
    let masses = one.masses().iter().cycle();
    let moved = chances
        .zip(masses)
        .map(|((own, other), mass)| mass * (own - other).abs());
    moved.sum::<f64>() / 2.0
}

/// How far apart the two `crowds` put the values of an action that some player could take.
fn effect(engine: &mut Engine, step: usize, crowds: &[MeanField; 2]) -> Result<f64> {
    let layout = &engine.layout;
    let states = layout.states().size();
    let mut action_values = [(); 2].map(|()| vec![0.0; layout.pairs()]);
    for (crowd, own) in crowds.iter().zip(&mut action_values) {
        engine.kernel.observe(step, crowd)?;
        engine.kernel.pull(step, later(layout, &engine.values, step), own);
    }
    let [one, other] = action_values;
    let is_open = |pair: &usize| {
        let state = pair % states;
        crowds[0].masses()[state] > 0.0 && layout.is_legal(step, state, pair / states)
    };
    let changes = (0..layout.pairs())
        .filter(is_open)
        .map(|pair| (one[pair] - other[pair]).abs());
    Ok(changes.fold(0.0, f64::max))
}
