//! Fictitious play (Perrin et al., 2020): the population plays the average of all best responses so far.
//!
//! In state-action occupancies, ρ_k = (1 − w) ρ_{k−1} + w ρ(BR(ρ_{k−1})) with w = 1 / (k + 1).

use mfg_core::discrete::Stepwise;
use mfg_core::{Observer, Result, StopRule};
use serde::{Deserialize, Serialize};

use super::best_response::DynamicProgramming;
use super::iteration::{ResponseIteration, Weight};
use crate::blend::MixOccupancies;
use crate::engine::Engine;
use crate::oversight::Oversight;
use crate::solution::Solution;
use crate::yardstick::pacing;

/// Fictitious play from the uniform policy. It has no settings, and converges slowly on monotone games.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FictitiousPlay {}

impl FictitiousPlay {
    /// Runs the method on `game`.
    pub fn solve(&self, game: &dyn Stepwise, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        let oversight = Oversight::new(observer);
        let mut engine = Engine::new(game, oversight.line())?;
        let pacing = pacing(engine.layout.steps() * engine.layout.pairs(), stop);
        ResponseIteration::new(
            &mut engine,
            &mut DynamicProgramming,
            &mut MixOccupancies,
            Weight::Averaging,
            stop,
            &oversight,
        )
        .run(pacing)
    }
}
