//! Whether two equilibria are different ones.
//!
//! Their policies cannot tell. Those are free where nobody is, and between actions that come to the same,
//! such as all the moves of the last step. What counts is the crowd, as far as the game can see it.

use mfg_core::Result;
use mfg_core::discrete::{Layout, MeanField};

use crate::engine::{Engine, later};
use crate::solution::Solution;
use crate::yardstick::error;

/// Two crowds differ if at some step this share of a population is elsewhere.
const LEAST_SHARE: f64 = 1e-3;

/// An answer misplaces about the square root of its error over the stake. Two must be this many times as far apart.
const MARGIN: f64 = 10.0;

/// The game is shown crowds this far along the way from one to the other. At both ends the values may be the same, since
/// in any mixture the players are indifferent; and a simple fraction of the way may be one more such place.
const PROBES: [f64; 3] = [0.382, 0.731, 1.0];

/// Whether the crowds of two equilibria differ by more than their errors explain.
pub(super) fn differ(engine: &mut Engine, one: &Solution, other: &Solution) -> Result<bool> {
    let layout = engine.layout.clone();
    let doubt = doubt(one).max(doubt(other));
    let steps = 0..layout.steps();
    let has_moved = |step: usize| {
        let masses = [one, other].map(|own| own.flow.at(step));
        is_much(&layout, masses[0], doubt, |state| {
            (masses[0][state] - masses[1][state]).abs() / 2.0
        })
    };
    if steps.clone().any(has_moved) {
        return Ok(true);
    }
    engine.play(&one.policy)?;
    engine.optimise(|_, _, _| {})?;
    let stake_of_a_step = one.verdict.stake.max(other.verdict.stake) / steps.len() as f64;
    let least_effect = LEAST_SHARE.max(MARGIN * doubt) * stake_of_a_step;
    for step in steps {
        let masses = one.flow.at(step);
        let [own, others] = [one, other].map(|own| own.policy.at(step));
        let acting_otherwise = |state: usize| {
            let pairs = (state..own.len()).step_by(masses.len());
            masses[state] * pairs.map(|pair| (own[pair] - others[pair]).abs()).sum::<f64>() / 2.0
        };
        if !is_much(&layout, masses, doubt, acting_otherwise) {
            continue;
        }
        for way in PROBES {
            let between: Vec<f64> = own
                .iter()
                .zip(others)
                .map(|(own, other)| (1.0 - way) * own + way * other)
                .collect();
            let crowds = [own, &between].map(|policy| MeanField::new(masses, policy));
            if effect(engine, step, &crowds)? > least_effect {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// Whether the `differing` mass, by state, is a real part of some population, among players with these `masses`.
fn is_much(layout: &Layout, masses: &[f64], doubt: f64, differing: impl Fn(usize) -> f64) -> bool {
    layout.populations().iter().any(|population| {
        let share: f64 = masses[population.states.clone()].iter().sum();
        // A small population counts little in the error, so more of it may be misplaced.
        let least = (LEAST_SHARE * share).max(MARGIN * doubt * share.sqrt());
        population.states.clone().map(&differing).sum::<f64>() > least
    })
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
