//! One play of a discrete game by N players, who see their own empirical distribution.

use mfg_core::discrete::{DiscreteGame, Flow, MeanField, Policy, Successors};
use mfg_core::{Result, Streams};

/// An infinite horizon is played until the rest counts for under this share.
const NEGLIGIBLE_REST: f64 = 1e-4;

/// Who follows which policy.
#[derive(Clone, Copy)]
pub(crate) struct Profile<'a> {
    pub(super) first: &'a Policy,
    pub(super) others: &'a Policy,
}

impl<'a> Profile<'a> {
    pub(crate) fn all(policy: &'a Policy) -> Self {
        Self {
            first: policy,
            others: policy,
        }
    }

    pub(crate) fn of(&self, player: usize) -> &'a Policy {
        if player == 0 { self.first } else { self.others }
    }
}

/// One play of the game.
#[derive(Default)]
pub(crate) struct Trial {
    pub(crate) mean_reward: f64,
    pub(crate) first_reward: f64,
    pub(crate) distance: f64,
}

/// The state masses and the policy that finitely many players show.
pub(super) struct Empirical {
    masses: Vec<f64>,
    policy: Vec<f64>,
}

impl Empirical {
    /// Of players who are at these pairs. Empty states keep the policy `fallback`.
    pub(super) fn new(pairs: &[usize], states: usize, fallback: &[f64]) -> Self {
        let players = pairs.len() as f64;
        let mut counts = vec![0.0; states];
        let mut policy = vec![0.0; fallback.len()];
        for &pair in pairs {
            counts[pair % states] += 1.0;
            policy[pair] += 1.0;
        }
        for ((chance, count), fallback) in policy.iter_mut().zip(counts.iter().cycle()).zip(fallback) {
            *chance = if *count > 0.0 { *chance / count } else { *fallback };
        }
        let masses = counts.into_iter().map(|count| count / players).collect();
        Self { masses, policy }
    }

    pub(super) fn mean_field(&self) -> MeanField<'_> {
        MeanField::new(&self.masses, &self.policy)
    }
}

/// One play by `players` players, whose distance is measured from `flow`.
pub(super) fn play(
    game: &dyn DiscreteGame,
    profile: Profile,
    flow: &Flow,
    players: usize,
    streams: Streams,
) -> Result<Trial> {
    let mut kernel = game.new_kernel()?;
    let layout = game.layout();
    let mut stream = streams.stream(0);
    let states = layout.states().size();
    let length = if layout.is_stationary() {
        (NEGLIGIBLE_REST.ln() / layout.discount().ln()) as usize + 1
    } else {
        layout.steps()
    };
    let mut places: Vec<usize> = (0..players)
        .map(|_| stream.choose(flow.at(0).iter().copied()))
        .collect();
    // With no value to come, the kernel's action values are the rewards.
    let no_values = vec![0.0; flow.as_slice().len()];
    let mut rewards = vec![0.0; layout.pairs()];
    let mut rows = vec![Successors::default(); layout.pairs()];
    let mut trial = Trial::default();
    let mut weight = 1.0;
    for step in (0..length).map(|time| time.min(layout.steps() - 1)) {
        let mut pairs = Vec::with_capacity(players);
        for (player, &state) in places.iter().enumerate() {
            let action = stream.choose(profile.of(player).choices(step, state));
            pairs.push(action * states + state);
        }
        let empirical = Empirical::new(&pairs, states, profile.others.at(step));
        let everyone = empirical.mean_field();
        kernel.observe(step, &everyone)?;
        kernel.pull(step, crate::engine::later(&layout, &no_values, step), &mut rewards);
        trial.first_reward += weight * rewards[pairs[0]];
        trial.mean_reward += weight * pairs.iter().map(|&pair| rewards[pair]).sum::<f64>() / players as f64;
        let shares = empirical.masses.iter().zip(flow.at(step));
        let difference: f64 = shares.map(|(mass, expected)| (mass - expected).abs()).sum();
        trial.distance += difference / (2 * length) as f64;
        weight *= layout.discount();
        if layout.continues_after(step) {
            // Players at the same pair share one row of transitions.
            for &pair in &pairs {
                rows[pair].clear();
            }
            for (place, &pair) in places.iter_mut().zip(&pairs) {
                let (state, action) = (pair % states, pair / states);
                if rows[pair].as_slice().is_empty() && !kernel.add_successors(step, state, action, &mut rows[pair]) {
                    game.transition(step, state, action, &everyone, &mut rows[pair]);
                }
                let row = rows[pair].as_slice();
                *place = row[stream.choose(row.iter().map(|&(_, probability)| probability))].0;
            }
        }
    }
    Ok(trial)
}
