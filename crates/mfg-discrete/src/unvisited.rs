//! A stationary policy in the states that the steady flow hardly visits, which the exploitability does not see.
//!
//! A choice there can still matter: in a state that all pass through once, it decides where they settle.
//! So each change is played and certified, and kept only if the equilibrium stands.

use mfg_core::Result;
use mfg_core::discrete::Policy;

use crate::rows;
use crate::solution::{Answer, rounding};
use crate::world::World;

/// A state with less mass than this is empty but for what the search for the steady state left behind.
pub(crate) const EMPTY: f64 = 1e-9;

/// Which states get a best response.
#[derive(Clone, Copy)]
struct Reach {
    most_mass: f64,
    /// Of the largest regret among those. Above 0 it spares the states where the equilibrium mixes.
    least_regret_share: f64,
}

/// From the safest change to the boldest. Fictitious play leaves a mass of about one over its iterations in states that it has left.
const REACHES: [Reach; 5] = [
    Reach {
        most_mass: EMPTY,
        least_regret_share: 0.0,
    },
    Reach {
        most_mass: EMPTY,
        least_regret_share: 0.1,
    },
    Reach {
        most_mass: 1e-6,
        least_regret_share: 0.1,
    },
    Reach {
        most_mass: 1e-3,
        least_regret_share: 0.0,
    },
    Reach {
        most_mass: 1e-3,
        least_regret_share: 0.1,
    },
];

/// A change moves the flow a little, which can call for another. Few need more rounds than this.
const MOST_ROUNDS: usize = 4;

/// A lone player's best response to the population last played, and by state what one step of a policy loses against it.
struct Regrets {
    response: Policy,
    by_state: Vec<f64>,
}

impl Regrets {
    /// Only the states with at most `most_mass` get a regret.
    fn find<W: World + ?Sized>(world: &mut W, policy: &Policy, most_mass: f64) -> Result<Self> {
        let mut response = policy.clone();
        let mut by_state = vec![0.0; world.layout().states().size()];
        let masses = world.flow().at(0).to_vec();
        world.plan(&mut |_, action_values, best| {
            rows::greedy(action_values, best, response.at_mut(0));
            for state in (0..best.len()).filter(|&state| masses[state] <= most_mass) {
                let choices = policy
                    .choices(0, state)
                    .zip(action_values[state..].iter().step_by(best.len()));
                let played = choices.filter(|(chance, _)| *chance > 0.0);
                let regret: f64 = played.map(|(chance, value)| chance * (best[state] - value)).sum();
                by_state[state] = if regret > rounding(best[state]) { regret } else { 0.0 };
            }
        })?;
        Ok(Self { response, by_state })
    }

    fn largest(&self) -> f64 {
        self.by_state.iter().copied().fold(0.0, f64::max)
    }
}

/// The most that one step of `policy`, which `world` has just played, loses in an empty state.
pub(crate) fn regret_when_empty<W: World + ?Sized>(world: &mut W, policy: &Policy) -> Result<f64> {
    Ok(Regrets::find(world, policy, EMPTY)?.largest())
}

/// `answer` with a smaller gap in its worst state, if one is to be had at an exploitability of its own or of `goal`.
pub(crate) fn mend<W: World + ?Sized>(world: &mut W, mut answer: Answer, goal: f64) -> Answer {
    let noise = rounding(answer.certificate.value);
    let allowed = (answer.certificate.exploitability + noise).max(goal);
    let gap = |answer: &Answer| answer.certificate.worst_state_gap.unwrap_or(0.0);
    for reach in REACHES {
        for _ in 0..MOST_ROUNDS {
            if gap(&answer) <= noise || world.line().is_cancelled() {
                return answer;
            }
            // A change that cannot be played is no gain.
            let Ok(Some(changed)) = respond_within(world, &answer.policy, reach) else {
                break;
            };
            let is_gain = gap(&changed) <= gap(&answer) && changed.certificate.exploitability <= allowed;
            if !is_gain {
                break;
            }
            answer = changed;
        }
    }
    answer
}

/// `policy` with a best response in the states within `reach`, unless it has one in all of them.
fn respond_within<W: World + ?Sized>(world: &mut W, policy: &Policy, reach: Reach) -> Result<Option<Answer>> {
    world.play(policy)?;
    let regrets = Regrets::find(world, policy, reach.most_mass)?;
    if regrets.largest() == 0.0 {
        return Ok(None);
    }
    let least_regret = reach.least_regret_share * regrets.largest();
    let changed = Policy::from_fn(world.layout(), |step, state, action| {
        let source = if regrets.by_state[state] > least_regret {
            &regrets.response
        } else {
            policy
        };
        source.probability(step, state, action)
    });
    world.answer(changed).map(Some)
}
