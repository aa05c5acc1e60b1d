//! Fictitious play (Perrin et al., 2020): the population plays the average of all best responses so far.

use mfg_core::discrete::{Policy, Stepwise};
use mfg_core::{Observer, Result, StopRule};
use serde::{Deserialize, Serialize};

use super::{BestResponse, MixOccupancies, ResponseIteration, Weight};
use crate::Solution;
use crate::engine::Engine;
use crate::oversight::Oversight;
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

pub(crate) struct DynamicProgramming;

impl BestResponse<Engine<'_>> for DynamicProgramming {
    fn respond(&mut self, engine: &mut Engine, response: &mut Policy) -> Result<()> {
        engine.respond(response).map(drop)
    }

    fn is_exact(&self) -> bool {
        true
    }
}
