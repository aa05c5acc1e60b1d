//! How much a player's choices matter, in terms that a constant added to the costs leaves alone.

use mfg_core::Result;
use mfg_core::continuous::batch::spreads;

use crate::play::{Played, Trial};

/// However little there is to gain, this share of the costs' size is at stake.
const LEAST_SHARE: f64 = 0.1;

/// Rounding may move a cost by this share of its mean, which is taken to be at least `LEAST_MEAN`.
const ROUNDING: f64 = 1e-9;
const LEAST_MEAN: f64 = 1e-3;

pub(crate) struct Stakes {
    /// The standard deviation of players' costs.
    pub(crate) spread: f64,
    /// What a player pays for her controls, over resting at the same places.
    effort: f64,
    /// What a player saves over resting from start to end; infinite if that has no finite cost.
    saving_over_rest: f64,
    /// What rounding can do to a cost.
    rounding: f64,
}

impl Stakes {
    pub(crate) fn new(trial: &Trial, own: &Played) -> Result<Self> {
        let rules = trial.rules;
        let rest = rules.rest(trial.players);
        let mut effort = 0.0;
        for (stage, turn) in trial.flow.stages.iter().zip(&own.turns) {
            let extras = rules
                .efforts(&stage.middle, &turn.states, &turn.controls)
                .into_iter()
                .map(f64::abs);
            effort += stage.dt * extras.filter(|extra| extra.is_finite()).sum::<f64>() / trial.players as f64;
        }
        let saving = trial.play(|_, _| Ok(rest.clone()))?.saving(own).value;
        let [mean, spread] = spreads(&own.costs, trial.players)[0];
        let saving_over_rest = if saving.is_finite() { saving } else { f64::INFINITY };
        Ok(Self {
            spread,
            effort,
            saving_over_rest,
            rounding: ROUNDING * mean.abs().max(LEAST_MEAN),
        })
    }

    /// The size of the costs that depend on a player's luck and choices.
    pub(crate) fn size(&self) -> f64 {
        // Where acting is free, what it gains stands for the effort.
        let is_free = self.effort == 0.0 && self.saving_over_rest.is_finite();
        let effort = if is_free { self.saving_over_rest } else { self.effort };
        self.spread.max(effort).max(self.rounding)
    }

    /// What the best response saves over resting, kept near the costs' size: resting can be absurdly bad, or already best.
    pub(crate) fn stake(&self, exploitability: f64) -> f64 {
        (self.saving_over_rest + exploitability).clamp(LEAST_SHARE * self.size(), self.size())
    }
}
