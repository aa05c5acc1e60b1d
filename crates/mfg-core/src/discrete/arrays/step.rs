//! Asking the rules for one step, and checking what they give.

use std::sync::Arc;

use super::moves::Moves;
use crate::discrete::{Layout, MeanField};
use crate::{Error, Result};

/// A game's rewards and transitions. `joint` is the share of the players at each pair, and sums to 1.
pub trait ArrayRules: Send + Sync {
    /// The reward of each pair.
    fn rewards(&self, step: usize, joint: &[f64]) -> Result<Vec<f64>>;

    /// Where each pair leads. Moves that are given twice in a row are checked only once.
    fn moves(&self, step: usize, joint: &[f64]) -> Result<Arc<Moves>>;

    /// Whether a call costs far more than a solver's own work on its answer.
    fn are_dear(&self) -> bool;
}

/// The masses of `crowd` as the rules take them. Solvers also try crowds whose mass is not quite 1,
/// where rules that are sound may not give a distribution.
pub fn joint_of(crowd: &MeanField) -> Vec<f64> {
    let states = crowd.masses().len();
    let actions = crowd.policy().len() / states;
    let mut joint = Vec::with_capacity(states * actions);
    for state in 0..states {
        joint.extend((0..actions).map(|action| crowd.joint(state, action).max(0.0)));
    }
    let total: f64 = joint.iter().sum();
    joint.iter_mut().for_each(|mass| *mass /= total);
    joint
}

/// What the rules gave for one step.
pub(super) struct Step {
    /// 0 for an illegal pair.
    pub(super) rewards: Vec<f64>,
    /// `None` at the last step. The row of an illegal pair may hold anything.
    pub(super) moves: Option<Arc<Moves>>,
}

impl Step {
    /// Asks `rules` about `step`. `earlier` is another answer for the same step, whose moves need no second check.
    pub(super) fn ask(
        rules: &dyn ArrayRules,
        layout: &Layout,
        step: usize,
        joint: &[f64],
        earlier: Option<&Self>,
    ) -> Result<Self> {
        let mut rewards = rules.rewards(step, joint)?;
        require_pairs("reward", layout, step, rewards.len())?;
        for (pair, reward) in rewards.iter_mut().enumerate() {
            if !is_legal(layout, step, pair) {
                *reward = 0.0;
            } else if !reward.is_finite() {
                let fault =
                    format!("{reward}; make it finite, also where there is no mass, or forbid the action with `legal`");
                return Err(refusal("reward", layout, step, pair, &fault));
            }
        }
        if !layout.continues_after(step) {
            return Ok(Self { rewards, moves: None });
        }
        let moves = rules.moves(step, joint)?;
        let checked = earlier.and_then(|earlier| earlier.moves.as_ref());
        if !checked.is_some_and(|checked| Arc::ptr_eq(checked, &moves)) {
            check_moves(&moves, layout, step)?;
        }
        let moves = Some(moves);
        Ok(Self { rewards, moves })
    }

    /// Where a legal `pair` leads; nowhere at the last step.
    #[inline]
    pub(super) fn row(&self, pair: usize) -> &[(usize, f64)] {
        self.moves.as_ref().map_or(&[], |moves| moves.row(pair))
    }
}

fn is_legal(layout: &Layout, step: usize, pair: usize) -> bool {
    let actions = layout.actions().size();
    // Most games forbid nothing, and a division takes as long as the rest of a pair's check.
    layout.legal(step).is_none() || layout.is_legal(step, pair / actions, pair % actions)
}

/// Refuses `moves` in which the row of a pair that is legal at `step` is no distribution.
pub fn check_moves(moves: &Moves, layout: &Layout, step: usize) -> Result<()> {
    require_pairs("transition", layout, step, moves.pairs())?;
    for pair in (0..layout.pairs()).filter(|&pair| is_legal(layout, step, pair)) {
        if let Some(fault) = moves.fault(pair, layout.states().size()) {
            return Err(refusal("transition", layout, step, pair, &fault));
        }
    }
    Ok(())
}

fn require_pairs(function: &str, layout: &Layout, step: usize, given: usize) -> Result<()> {
    let pairs = layout.pairs();
    if given == pairs {
        return Ok(());
    }
    let message =
        format!("at step {step}, `{function}` covers {given} pairs of a state and an action; give all {pairs}");
    Err(Error::InvalidGame(message))
}

fn refusal(function: &str, layout: &Layout, step: usize, pair: usize, fault: &str) -> Error {
    let actions = layout.actions().size();
    let place = layout.describe(step, pair / actions, pair % actions);
    Error::InvalidGame(format!("at {place}, `{function}` gives {fault}"))
}
