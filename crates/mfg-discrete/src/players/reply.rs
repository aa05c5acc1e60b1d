//! A good deviation for one of N players, where the best one is too much work to find.

use mfg_core::Result;
use mfg_core::discrete::{DiscreteGame, Flow, MeanField, Policy, Successors};

/// Each pair at each step gets a copy of that step's policy. Past this many numbers the game is not small.
const MOST_COPIED: usize = 200_000_000;

/// The best response to the mean field. In a small game it counts the player's own weight of 1/N in the crowd.
pub(super) fn good_reply(game: &dyn DiscreteGame, policy: &Policy, flow: &Flow, players: usize) -> Result<Policy> {
    let layout = game.layout();
    let mut reply = crate::best_response(game, policy)?.policy;
    if layout.is_stationary() || layout.steps() * layout.pairs() * layout.pairs() > MOST_COPIED {
        return Ok(reply);
    }
    let states = layout.states().size();
    let own = 1.0 / players as f64;
    let mut values = vec![0.0; states];
    let mut next = Successors::default();
    for step in (0..layout.steps()).rev() {
        let mut action_values = vec![f64::NEG_INFINITY; layout.pairs()];
        for (pair, action_value) in action_values.iter_mut().enumerate() {
            let state = pair % states;
            let action = pair / states;
            if !layout.is_legal(step, state, action) {
                continue;
            }
            // The crowd is the mean field with weight 1 - 1/N, and the player at this pair.
            let mut masses: Vec<f64> = flow.at(step).iter().map(|mass| (1.0 - own) * mass).collect();
            let others_here = masses[state];
            masses[state] += own;
            let mut chances = policy.at(step).to_vec();
            for at in (state..chances.len()).step_by(states) {
                chances[at] = (others_here * chances[at] + own * f64::from(at == pair)) / masses[state];
            }
            let everyone = MeanField::new(&masses, &chances);
            next.clear();
            if layout.continues_after(step) {
                game.transition(step, state, action, &everyone, &mut next);
            }
            let ahead: f64 = next
                .as_slice()
                .iter()
                .map(|&(to, probability)| probability * values[to])
                .sum();
            *action_value = game.reward(step, state, action, &everyone) + layout.discount() * ahead;
        }
        crate::rows::maximum(&action_values, &mut values);
        crate::rows::greedy(&action_values, &values, reply.at_mut(step));
    }
    Ok(reply)
}
