//! What one of N players can gain by leaving a policy that the others keep.

use std::collections::BTreeMap;

use mfg_core::Result;
use mfg_core::discrete::{DiscreteGame, Flow, Layout, MeanField, Policy, Successors};

use super::trial::empirical;

/// The exact calculation gives up after this much work: a few seconds.
const MOST_WORK: usize = 20_000_000;

/// The states or pairs of the other players, sorted, since it does not matter who is where.
type Others = Vec<u32>;

/// The distribution of the sorted outcomes of independent draws, one from each row.
fn combine<'r>(rows: impl Iterator<Item = &'r [(usize, f64)]>, work: &mut usize) -> Option<BTreeMap<Others, f64>> {
    let mut outcomes = BTreeMap::from([(Others::new(), 1.0)]);
    for (drawn, row) in rows.enumerate() {
        *work = Some(*work + outcomes.len() * row.len() * (1 + drawn / 4)).filter(|&work| work <= MOST_WORK)?;
        let mut longer = BTreeMap::new();
        for (others, chance) in &outcomes {
            for &(outcome, probability) in row {
                let mut others = others.clone();
                others.insert(others.partition_point(|&other| other < outcome as u32), outcome as u32);
                *longer.entry(others).or_insert(0.0) += chance * probability;
            }
        }
        outcomes = longer;
    }
    Some(outcomes)
}

struct Exact<'a> {
    game: &'a dyn DiscreteGame,
    layout: Layout,
    policy: &'a Policy,
    work: usize,
}

impl Exact<'_> {
    /// The value of the policy and the best value at `step`, given both a step later from `later(own, others)`.
    fn backup(
        &mut self,
        step: usize,
        own: usize,
        others: &Others,
        later: &mut dyn FnMut(usize, &Others) -> [f64; 2],
    ) -> Option<[f64; 2]> {
        let states = self.layout.states().size();
        let options = |&state: &u32| -> Vec<(usize, f64)> {
            let chances = self
                .policy
                .choices(step, state as usize)
                .enumerate()
                .filter(|&(_, chance)| chance > 0.0);
            chances
                .map(|(action, chance)| (action * states + state as usize, chance))
                .collect()
        };
        let options: Vec<_> = others.iter().map(options).collect();
        let profiles = combine(options.iter().map(Vec::as_slice), &mut self.work)?;
        let mut values = [0.0, f64::NEG_INFINITY];
        for action in (0..self.layout.actions().size()).filter(|&action| self.layout.is_legal(step, own, action)) {
            let mut action_values = [0.0; 2];
            for (pairs, chance) in &profiles {
                let pairs: Vec<usize> = [action * states + own]
                    .into_iter()
                    .chain(pairs.iter().map(|&pair| pair as usize))
                    .collect();
                let (masses, policy) = empirical(pairs.iter().copied(), states, self.policy.at(step));
                let everyone = MeanField::new(&masses, &policy);
                let reward = self.game.reward(step, own, action, &everyone);
                let mut add = |weight: f64, more: [f64; 2]| {
                    action_values = [0, 1].map(|kind| action_values[kind] + chance * weight * more[kind])
                };
                add(1.0, [reward; 2]);
                self.work += 1 + policy.len() / 16;
                if !self.layout.continues_after(step) {
                    continue;
                }
                let mut rows = vec![Successors::default(); pairs.len()];
                pairs
                    .iter()
                    .zip(&mut rows)
                    .for_each(|(pair, row)| self.game.transition(step, pair % states, pair / states, &everyone, row));
                for (reached, together) in combine(rows[1..].iter().map(Successors::as_slice), &mut self.work)? {
                    self.work += rows[0].as_slice().len();
                    rows[0].as_slice().iter().for_each(|&(next, probability)| {
                        add(self.layout.discount() * together * probability, later(next, &reached))
                    });
                }
            }
            values = [
                values[0] + self.policy.probability(step, own, action) * action_values[0],
                values[1].max(action_values[1]),
            ];
        }
        (self.work <= MOST_WORK).then_some(values)
    }
}

/// By dynamic programming over the player's own state and the others' states; `None` if that is too much work.
pub(super) fn exact_gain(game: &dyn DiscreteGame, policy: &Policy, players: usize) -> Option<f64> {
    let mut exact = Exact {
        game,
        layout: Some(game.layout()).filter(|layout| !layout.is_stationary())?,
        policy,
        work: 0,
    };
    let starts: Vec<(usize, f64)> = exact
        .layout
        .entries()
        .iter()
        .map(|entry| (entry.state, entry.mass))
        .collect();
    let others = combine(std::iter::repeat_n(starts.as_slice(), players - 1), &mut exact.work)?;
    if others.len() * starts.len() > MOST_WORK / 20 {
        return None;
    }
    // By step, own state and others' states. A first pass finds which can be reached, and a second their values.
    let mut tables = vec![BTreeMap::<usize, BTreeMap<Others, [f64; 2]>>::new(); exact.layout.steps() + 1];
    tables[0] = starts
        .iter()
        .map(|&(own, _)| (own, others.keys().map(|others| (others.clone(), [0.0; 2])).collect()))
        .collect();
    for step in (0..exact.layout.steps()).chain((0..exact.layout.steps()).rev()) {
        let (now, later) = tables[step..].split_at_mut(1);
        let mut look_up = |own: usize, others: &Others| {
            let table = later[0].entry(own).or_default();
            table
                .get(others)
                .copied()
                .unwrap_or_else(|| *table.entry(others.clone()).or_default())
        };
        for (&own, table) in &mut now[0] {
            for (others, values) in table {
                *values = exact.backup(step, own, others, &mut look_up)?;
            }
        }
    }
    let gain_from = |own: usize| {
        tables[0][&own]
            .values()
            .zip(others.values())
            .map(|([kept, best], chance)| chance * (best - kept))
            .sum::<f64>()
    };
    Some(starts.iter().map(|&(own, mass)| mass * gain_from(own)).sum::<f64>())
        .filter(|gain| gain.is_finite())
        .map(|gain| gain.max(0.0))
}

/// The best response to the mean field. In a small game it counts the player's own weight of 1/N in the crowd.
pub(super) fn good_reply(game: &dyn DiscreteGame, policy: &Policy, flow: &Flow, players: usize) -> Result<Policy> {
    let layout = game.layout();
    let (mut reply, states, own) = (
        crate::best_response(game, policy)?.policy,
        layout.states().size(),
        1.0 / players as f64,
    );
    if layout.is_stationary() || layout.steps() * layout.pairs() * layout.pairs() > 200_000_000 {
        return Ok(reply);
    }
    let (mut values, mut next) = (vec![0.0; states], Successors::default());
    for step in (0..layout.steps()).rev() {
        let mut action_values = vec![f64::NEG_INFINITY; layout.pairs()];
        for pair in (0..layout.pairs()).filter(|pair| layout.is_legal(step, pair % states, pair / states)) {
            let (state, mut chances) = (pair % states, policy.at(step).to_vec());
            let mut masses: Vec<f64> = flow.at(step).iter().map(|mass| (1.0 - own) * mass).collect();
            let others_here = masses[state];
            masses[state] += own;
            (state..chances.len())
                .step_by(states)
                .for_each(|at| chances[at] = (others_here * chances[at] + own * f64::from(at == pair)) / masses[state]);
            let everyone = MeanField::new(&masses, &chances);
            next.clear();
            if layout.continues_after(step) {
                game.transition(step, state, pair / states, &everyone, &mut next);
            }
            let ahead: f64 = next
                .as_slice()
                .iter()
                .map(|&(to, probability)| probability * values[to])
                .sum();
            action_values[pair] = game.reward(step, state, pair / states, &everyone) + layout.discount() * ahead;
        }
        crate::rows::maximum(&action_values, &mut values);
        crate::rows::greedy(&action_values, &values, reply.at_mut(step));
    }
    Ok(reply)
}
