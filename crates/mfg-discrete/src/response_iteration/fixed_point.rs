//! The fixed point π ← BR(μ^π), with optional damping and smoothing (Cui and Koeppl, 2021).

use mfg_core::discrete::{Policy, Stepwise};
use mfg_core::{Error, Observer, Result, StopRule};
use serde::{Deserialize, Serialize};

use super::best_response::{BestResponse, DynamicProgramming};
use super::iteration::{ResponseIteration, Weight};
use crate::blend::MixOccupancies;
use crate::engine::Engine;
use crate::oversight::Oversight;
use crate::rows;
use crate::solution::Solution;
use crate::yardstick::pacing;

/// How a temperature softens the best response.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Smoothing {
    /// The best response when the policy's entropy, times the temperature, adds to the reward.
    #[default]
    Entropy,
    /// The softmax of the game's own optimal action values over the temperature.
    Softmax,
}

/// The fixed-point iteration. Plain, it often cycles; damping and a temperature calm it.
///
/// With a temperature it converges to a smoothed equilibrium. The exploitability is still that of the
/// true game, and so stays above 0.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FixedPoint {
    /// The share of the old occupancy that each iteration keeps, from 0 to below 1.
    pub damping: f64,
    /// 0 for an exact best response.
    pub temperature: f64,
    /// What the temperature does.
    pub smoothing: Smoothing,
}

impl FixedPoint {
    /// Runs the method on `game`.
    pub fn solve(&self, game: &dyn Stepwise, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        Error::require_damping(self.damping)?;
        Error::require(
            (0.0..f64::INFINITY).contains(&self.temperature),
            "temperature",
            "0 or more",
        )?;
        let oversight = Oversight::new(observer);
        let mut engine = Engine::new(game, oversight.line())?;
        let pacing = pacing(engine.layout.steps() * engine.layout.pairs(), stop);
        let responder: &mut dyn BestResponse<Engine> = if self.temperature > 0.0 {
            &mut Softened {
                temperature: self.temperature,
                smoothing: self.smoothing,
            }
        } else {
            &mut DynamicProgramming
        };
        ResponseIteration::new(
            &mut engine,
            responder,
            &mut MixOccupancies,
            Weight::Damped(self.damping),
            stop,
            &oversight,
        )
        .run(pacing)
    }
}

/// The response π = softmax(Q / temperature).
struct Softened {
    temperature: f64,
    smoothing: Smoothing,
}

impl BestResponse<Engine<'_>> for Softened {
    fn respond(&mut self, engine: &mut Engine, response: &mut Policy) -> Result<()> {
        let Self { temperature, smoothing } = *self;
        let mut likeliest = vec![0.0; engine.layout.states().size()];
        let layout = engine.layout.clone();
        let backup = |step: usize, action_values: &mut [f64], values: &mut [f64]| {
            rows::best_legal(action_values, layout.legal(step), values);
            rows::subtract(action_values, values);
            for value in action_values.iter_mut() {
                *value /= temperature;
            }
            rows::softmax(action_values, values.len(), response.at_mut(step));
            if smoothing == Smoothing::Entropy {
                // The log-sum-exp is the maximum less the log of the best action's probability.
                rows::maximum(response.at(step), &mut likeliest);
                for (value, chance) in values.iter_mut().zip(&likeliest) {
                    *value -= temperature * chance.ln();
                }
            }
        };
        engine.sweep(backup, |_, _, _| {}).map(drop)
    }
}
