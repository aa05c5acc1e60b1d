//! All that a solver must know of a game before it reads a reward.

use std::ops::Range;
use std::sync::Arc;

use super::FiniteSpace;
use crate::{Error, Result};

/// How far from 1 a sum of probabilities may be.
pub const PROBABILITY_SLACK: f64 = 1e-9;

/// No machine holds a table of more numbers, and counting them could overflow.
const MOST_NUMBERS: f64 = 1e15;

/// A share of all players that joins the game at one step and state.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Entry {
    /// When they join.
    pub step: usize,
    /// Where they join.
    pub state: usize,
    /// Their share of all players.
    pub mass: f64,
}

impl Entry {
    /// `mass` of the players join at `step` in `state`.
    pub fn new(step: usize, state: usize, mass: f64) -> Self {
        Self { step, state, mass }
    }
}

/// Players who have a range of states to themselves, and so their own moves and rewards.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Population {
    /// The name shown in results.
    pub name: String,
    /// The states that they never leave.
    pub states: Range<usize>,
}

impl Population {
    /// The population that lives on `states`.
    pub fn new(name: impl Into<String>, states: Range<usize>) -> Self {
        Self {
            name: name.into(),
            states,
        }
    }
}

/// A game's states, actions, horizon and starting distribution.
#[derive(Debug, Clone, PartialEq)]
pub struct Layout {
    states: FiniteSpace,
    actions: FiniteSpace,
    horizon: usize,
    discount: f64,
    stationary: bool,
    open: bool,
    entries: Arc<[Entry]>,
    populations: Arc<[Population]>,
    /// For one step if it holds at all of them, else for each step.
    legal: Option<Arc<[bool]>>,
}

impl Layout {
    /// A game of one population that starts with the mass `initial[state]` in each state.
    pub fn new(states: FiniteSpace, actions: FiniteSpace, horizon: usize, initial: &[f64]) -> Self {
        let occupied = initial.iter().enumerate().filter(|(_, mass)| **mass != 0.0);
        Self {
            entries: occupied.map(|(state, &mass)| Entry::new(0, state, mass)).collect(),
            populations: [Population::new("all", 0..states.size())].into(),
            states,
            actions,
            horizon,
            discount: 1.0,
            stationary: false,
            open: false,
            legal: None,
        }
    }

    /// Counts a reward at step n `discount^n` times.
    #[must_use]
    pub fn with_discount(self, discount: f64) -> Self {
        Self { discount, ..self }
    }

    /// Makes the horizon infinite. Policy and flow then have one step, which holds for ever;
    /// the flow is the steady state that the policy leads to from the starting distribution.
    #[must_use]
    pub fn with_infinite_horizon(self, discount: f64) -> Self {
        Self {
            discount,
            stationary: true,
            horizon: 0,
            ..self
        }
    }

    /// Lets players join at any step, in place of the starting distribution, and leave.
    /// Only a game with its own [`Kernel`](super::Kernel) can make them leave.
    #[must_use]
    pub fn with_entries(self, entries: Vec<Entry>) -> Self {
        Self {
            entries: entries.into(),
            open: true,
            ..self
        }
    }

    /// Divides the states, in order, among several populations. All masses together still sum to 1.
    #[must_use]
    pub fn with_populations(self, populations: Vec<Population>) -> Self {
        Self {
            populations: populations.into(),
            ..self
        }
    }

    /// Allows only the actions for which `is_legal(state, action)` holds.
    #[must_use]
    pub fn with_legal(self, is_legal: impl Fn(usize, usize) -> bool) -> Self {
        self.tabulate_legal(1, |_, state, action| is_legal(state, action))
    }

    /// Allows only the actions for which `is_legal(step, state, action)` holds.
    #[must_use]
    pub fn with_legal_by_step(self, is_legal: impl Fn(usize, usize, usize) -> bool) -> Self {
        let steps = self.steps();
        self.tabulate_legal(steps, is_legal)
    }

    fn tabulate_legal(self, steps: usize, is_legal: impl Fn(usize, usize, usize) -> bool) -> Self {
        let states = self.states.size();
        let pairs = self.pairs();
        let table: Arc<[bool]> = (0..steps * pairs)
            .map(|at| {
                let step = at / pairs;
                let pair = at % pairs;
                is_legal(step, pair % states, pair / states)
            })
            .collect();
        Self {
            legal: table.contains(&false).then_some(table),
            ..self
        }
    }

    /// The states.
    #[inline]
    pub fn states(&self) -> &FiniteSpace {
        &self.states
    }

    /// The actions.
    #[inline]
    pub fn actions(&self) -> &FiniteSpace {
        &self.actions
    }

    /// The number of state-action pairs.
    #[inline]
    pub fn pairs(&self) -> usize {
        self.states.size() * self.actions.size()
    }

    /// The number of steps with a reward: the horizon plus one.
    #[inline]
    pub fn steps(&self) -> usize {
        self.horizon + 1
    }

    /// Whether players move on after `step`.
    #[inline]
    pub fn continues_after(&self, step: usize) -> bool {
        self.stationary || step < self.horizon
    }

    /// The weight of the next step's rewards against this one's.
    #[inline]
    pub fn discount(&self) -> f64 {
        self.discount
    }

    /// Whether the horizon is infinite.
    pub fn is_stationary(&self) -> bool {
        self.stationary
    }

    /// Whether players join and leave, so that a step's mass need not be 1.
    pub fn is_open(&self) -> bool {
        self.open
    }

    /// Where and when players start.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// The populations; one unless the game says otherwise.
    pub fn populations(&self) -> &[Population] {
        &self.populations
    }

    /// Which pairs are legal at `step`, or `None` if all are.
    #[inline]
    pub fn legal(&self, step: usize) -> Option<&[bool]> {
        let table = self.legal.as_deref()?;
        let pairs = self.pairs();
        Some(if table.len() == pairs {
            table
        } else {
            &table[step * pairs..][..pairs]
        })
    }

    /// Whether `action` may be taken in `state` at `step`.
    #[inline]
    pub fn is_legal(&self, step: usize, state: usize, action: usize) -> bool {
        self.legal(step)
            .is_none_or(|legal| legal[action * self.states.size() + state])
    }

    /// "step 3, state `S`, action `out`", for messages.
    pub fn describe(&self, step: usize, state: usize, action: usize) -> String {
        format!(
            "step {step}, state `{}`, action `{}`",
            self.states.name(state),
            self.actions.name(action)
        )
    }

    /// Refuses a layout that describes no game. Every solver calls this first.
    pub fn check(&self) -> Result<()> {
        self.fault().map_or(Ok(()), |fault| Err(Error::InvalidGame(fault)))
    }

    fn fault(&self) -> Option<String> {
        let states = self.states.size();
        let actions = self.actions.size();
        if states == 0 || actions == 0 {
            return Some("a game needs at least one state and one action".into());
        }
        if (self.horizon as f64 + 1.0) * states as f64 * actions as f64 > MOST_NUMBERS {
            return Some("the game has more steps, states and actions than any machine can hold".into());
        }
        if !(0.0..=1.0).contains(&self.discount) || (self.stationary && self.discount == 1.0) {
            return Some(format!(
                "the discount is {}; it must lie in [0, 1], and below 1 for an infinite horizon",
                self.discount
            ));
        }
        let is_misplaced = |entry: &&Entry| entry.state >= states || entry.step > self.horizon || entry.mass < 0.0;
        if let Some(entry) = self.entries.iter().find(is_misplaced) {
            return Some(format!(
                "a mass of {} cannot start at step {} in state {}",
                entry.mass, entry.step, entry.state
            ));
        }
        let total: f64 = self.entries.iter().map(|entry| entry.mass).sum();
        if total.is_nan() || (total - 1.0).abs() > PROBABILITY_SLACK {
            return Some(format!("the initial masses sum to {total}; they must sum to 1"));
        }
        if !self.populations_cover_states() {
            return Some("the populations must cover the states in order, without gaps".into());
        }
        let tabulated_steps = self.legal.as_ref().map_or(0, |table| table.len() / self.pairs());
        for step in 0..tabulated_steps {
            for state in 0..states {
                if !(0..actions).any(|action| self.is_legal(step, state, action)) {
                    let name = self.states.name(state);
                    return Some(format!("state `{name}` has no legal action at step {step}"));
                }
            }
        }
        None
    }

    fn populations_cover_states(&self) -> bool {
        let mut covered = 0;
        for Population { states, .. } in self.populations.iter() {
            if states.start != covered || states.is_empty() {
                return false;
            }
            covered = states.end;
        }
        covered == self.states.size()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layout(initial: &[f64]) -> Layout {
        Layout::new(FiniteSpace::named(["a", "b"]), FiniteSpace::numbered(2), 3, initial)
    }

    #[test]
    fn faults_are_named() {
        let good = layout(&[0.5, 0.5]);
        assert_eq!(good.check(), Ok(()));
        for (bad, words) in [
            (layout(&[0.5, 0.4]), "sum to 0.9"),
            (layout(&[0.5, f64::NAN]), "sum to NaN"),
            (layout(&[1.5, -0.5]), "-0.5"),
            (layout(&[0.5, 0.0, 0.5]), "state 2"),
            (good.clone().with_infinite_horizon(1.0), "discount"),
            (good.clone().with_populations(vec![Population::new("x", 0..1)]), "cover"),
            (
                good.with_legal_by_step(|step, state, _| (step, state) != (2, 1)),
                "`b` has no legal action at step 2",
            ),
        ] {
            let message = bad.check().unwrap_err().to_string();
            assert!(message.contains(words), "{message}");
        }
    }
}
