//! One play of a discrete game by N players, who see their own empirical distribution.

use mfg_core::discrete::{DiscreteGame, Flow, MeanField, Policy, Successors};
use mfg_core::{Result, Streams};

use super::Trial;

/// The state masses and the policy of players who are at these pairs. Empty states keep `fallback`.
pub(crate) fn empirical(
    pairs: impl ExactSizeIterator<Item = usize>,
    states: usize,
    fallback: &[f64],
) -> (Vec<f64>, Vec<f64>) {
    let (players, mut masses, mut policy) = (pairs.len() as f64, vec![0.0; states], vec![0.0; fallback.len()]);
    for pair in pairs {
        masses[pair % states] += 1.0;
        policy[pair] += 1.0;
    }
    for ((chance, count), fallback) in policy.iter_mut().zip(masses.iter().cycle()).zip(fallback) {
        *chance = if *count > 0.0 { *chance / count } else { *fallback };
    }
    (masses.into_iter().map(|count| count / players).collect(), policy)
}

/// The first player follows `policies[0]`, and the others `policies[1]`.
pub(super) fn play(
    game: &dyn DiscreteGame,
    policies: [&Policy; 2],
    flow: &Flow,
    players: usize,
    streams: Streams,
) -> Result<Trial> {
    let (mut kernel, layout, mut stream) = (game.new_kernel()?, game.layout(), streams.stream(0));
    let states = layout.states().size();
    // An infinite horizon is played until the rest counts for under a ten-thousandth.
    let length = if layout.is_stationary() {
        (1e-4_f64.ln() / layout.discount().ln()) as usize + 1
    } else {
        layout.steps()
    };
    let mut places: Vec<usize> = (0..players)
        .map(|_| stream.choose(flow.at(0).iter().copied()))
        .collect();
    let (nothing, mut rewards, mut rows) = (
        vec![0.0; flow.as_slice().len()],
        vec![0.0; layout.pairs()],
        vec![Successors::default(); layout.pairs()],
    );
    let (mut trial, mut weight) = (
        Trial {
            mean_reward: 0.0,
            first_reward: 0.0,
            distance: 0.0,
        },
        1.0,
    );
    for step in (0..length).map(|time| time.min(layout.steps() - 1)) {
        let choose = |(player, &state): (usize, &usize)| {
            stream.choose(policies[player.min(1)].choices(step, state)) * states + state
        };
        let pairs: Vec<usize> = places.iter().enumerate().map(choose).collect();
        let (masses, policy) = empirical(pairs.iter().copied(), states, policies[1].at(step));
        let everyone = MeanField::new(&masses, &policy);
        kernel.observe(step, &everyone)?;
        kernel.pull(step, crate::engine::later(&layout, &nothing, step), &mut rewards);
        trial.first_reward += weight * rewards[pairs[0]];
        trial.mean_reward += weight * pairs.iter().map(|&pair| rewards[pair]).sum::<f64>() / players as f64;
        trial.distance += masses
            .iter()
            .zip(flow.at(step))
            .map(|(mass, expected)| (mass - expected).abs())
            .sum::<f64>()
            / (2 * length) as f64;
        weight *= layout.discount();
        if layout.continues_after(step) {
            pairs.iter().for_each(|&pair| rows[pair].clear());
            for (place, &pair) in places.iter_mut().zip(&pairs) {
                if rows[pair].as_slice().is_empty() {
                    game.transition(step, pair % states, pair / states, &everyone, &mut rows[pair]);
                }
                let row = rows[pair].as_slice();
                *place = row[stream.choose(row.iter().map(|&(_, probability)| probability))].0;
            }
        }
    }
    Ok(trial)
}
