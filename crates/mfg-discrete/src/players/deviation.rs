//! What one of N players can gain by leaving a policy that the others keep.
//!
//! It is found by dynamic programming over the player's own state x and the states y of all others:
//!
//! ```text
//! V(t, x, y) = max over a of E[reward + discount · V(t + 1, x′, y′)]
//! ```

use std::collections::BTreeMap;

use mfg_core::discrete::{DiscreteGame, Layout, Policy, Successors};

use super::trial::Empirical;

/// The exact calculation gives up after this much work: a few seconds.
const MOST_WORK: usize = 20_000_000;

/// With more ways to start than this, it does not begin.
const MOST_STARTS: usize = MOST_WORK / 20;

/// A unit of work copies the places of this many players, or this many entries of a policy.
const PLAYERS_PER_WORK: usize = 4;
const PAIRS_PER_WORK: usize = 16;

/// The states or pairs of the other players, sorted, since it does not matter who is where.
type Others = Vec<u32>;

/// By own state and others' states.
type Table = BTreeMap<usize, BTreeMap<Others, Values>>;

/// The player's rewards to come.
#[derive(Clone, Copy, Default)]
struct Values {
    /// Under the policy.
    kept: f64,
    best: f64,
}

impl Values {
    fn add(&mut self, weight: f64, more: Self) {
        self.kept += weight * more.kept;
        self.best += weight * more.best;
    }
}

/// The values in `table`. A missing entry is added, as 0, which marks it as one that can be reached.
fn look_up(table: &mut Table, own: usize, others: &Others) -> Values {
    let by_others = table.entry(own).or_default();
    match by_others.get(others) {
        Some(&values) => values,
        None => *by_others.entry(others.clone()).or_default(),
    }
}

/// The distribution of the sorted outcomes of independent draws, one from each row.
fn combine<'r>(rows: impl Iterator<Item = &'r [(usize, f64)]>, work: &mut usize) -> Option<BTreeMap<Others, f64>> {
    let mut outcomes = BTreeMap::from([(Others::new(), 1.0)]);
    for (drawn, row) in rows.enumerate() {
        *work += outcomes.len() * row.len() * (1 + drawn / PLAYERS_PER_WORK);
        if *work > MOST_WORK {
            return None;
        }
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

/// Its methods return `None` when the work is too much.
struct Exact<'a> {
    game: &'a dyn DiscreteGame,
    layout: Layout,
    policy: &'a Policy,
    work: usize,
}

impl Exact<'_> {
    /// The pairs that a player in `state` may be at, with their probabilities.
    fn options(&self, step: usize, state: usize) -> Vec<(usize, f64)> {
        let states = self.layout.states().size();
        self.policy
            .choices(step, state)
            .enumerate()
            .filter(|&(_, chance)| chance > 0.0)
            .map(|(action, chance)| (action * states + state, chance))
            .collect()
    }

    /// The values at `step`, given those a step `later`.
    fn backup(&mut self, step: usize, own: usize, others: &Others, later: &mut Table) -> Option<Values> {
        let options: Vec<_> = others.iter().map(|&state| self.options(step, state as usize)).collect();
        let choices = combine(options.iter().map(Vec::as_slice), &mut self.work)?;
        let mut values = Values {
            kept: 0.0,
            best: f64::NEG_INFINITY,
        };
        for action in 0..self.layout.actions().size() {
            if self.layout.is_legal(step, own, action) {
                let after = self.action_values(step, own, action, &choices, later)?;
                values.kept += self.policy.probability(step, own, action) * after.kept;
                values.best = values.best.max(after.best);
            }
        }
        (self.work <= MOST_WORK).then_some(values)
    }

    /// The values of `action`, where `choices` is the distribution of the others' pairs.
    fn action_values(
        &mut self,
        step: usize,
        own: usize,
        action: usize,
        choices: &BTreeMap<Others, f64>,
        later: &mut Table,
    ) -> Option<Values> {
        let states = self.layout.states().size();
        let mut values = Values::default();
        for (others, &chance) in choices {
            let others = others.iter().map(|&pair| pair as usize);
            let pairs: Vec<usize> = std::iter::once(action * states + own).chain(others).collect();
            let empirical = Empirical::new(&pairs, states, self.policy.at(step));
            let everyone = empirical.mean_field();
            let reward = self.game.reward(step, own, action, &everyone);
            values.add(
                chance,
                Values {
                    kept: reward,
                    best: reward,
                },
            );
            self.work += 1 + self.policy.at(step).len() / PAIRS_PER_WORK;
            if !self.layout.continues_after(step) {
                continue;
            }
            let mut rows = vec![Successors::default(); pairs.len()];
            for (pair, row) in pairs.iter().zip(&mut rows) {
                self.game.transition(step, pair % states, pair / states, &everyone, row);
            }
            let own_row = rows[0].as_slice();
            for (reached, together) in combine(rows[1..].iter().map(Successors::as_slice), &mut self.work)? {
                self.work += own_row.len();
                for &(next, probability) in own_row {
                    let weight = self.layout.discount() * together * probability;
                    values.add(chance * weight, look_up(later, next, &reached));
                }
            }
        }
        Some(values)
    }

    /// Backs up every entry of the table of `step` from the next one.
    fn sweep(&mut self, step: usize, tables: &mut [Table]) -> Option<()> {
        let (now, later) = tables[step..].split_first_mut()?;
        for (&own, by_others) in now {
            for (others, values) in by_others {
                *values = self.backup(step, own, others, &mut later[0])?;
            }
        }
        Some(())
    }
}

/// The gain of the best deviation; `None` if that is too much work, or the horizon is infinite.
pub(super) fn exact_gain(game: &dyn DiscreteGame, policy: &Policy, players: usize) -> Option<f64> {
    let layout = game.layout();
    if layout.is_stationary() {
        return None;
    }
    let steps = layout.steps();
    let starts: Vec<(usize, f64)> = layout.entries().iter().map(|entry| (entry.state, entry.mass)).collect();
    let mut exact = Exact {
        game,
        layout,
        policy,
        work: 0,
    };
    let others = combine(std::iter::repeat_n(starts.as_slice(), players - 1), &mut exact.work)?;
    if others.len() * starts.len() > MOST_STARTS {
        return None;
    }
    let mut tables = vec![Table::new(); steps + 1];
    for &(own, _) in &starts {
        let unknown = others.keys().map(|others| (others.clone(), Values::default()));
        tables[0].insert(own, unknown.collect());
    }
    // A pass forward finds the entries that can be reached, and one backward their values.
    for step in (0..steps).chain((0..steps).rev()) {
        exact.sweep(step, &mut tables)?;
    }
    let gain_from = |own: usize| -> f64 {
        let by_others = tables[0][&own].values().zip(others.values());
        by_others
            .map(|(values, chance)| chance * (values.best - values.kept))
            .sum()
    };
    let gain: f64 = starts.iter().map(|&(own, mass)| mass * gain_from(own)).sum();
    gain.is_finite().then(|| gain.max(0.0))
}
