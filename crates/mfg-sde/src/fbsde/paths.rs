//! A swarm's randomness, and where it went.

use std::iter::{once, repeat_n};

use mfg_continuous::Scheme;
use mfg_core::Stream;
use mfg_core::continuous::batch::{draw_normals, initial_states};

use super::coupling::Stage;
use super::scaled_game::ScaledGame;

#[derive(Debug, Clone)]
pub(super) struct Paths {
    pub(super) initial: Vec<f64>,
    /// By step, the Brownian increments of the noisy states.
    pub(super) noise: Vec<Vec<f64>>,
    /// Each step's start, and for Heun's scheme its predicted end; then the last time.
    pub(super) stages: Vec<Stage>,
}

impl Paths {
    /// Fresh randomness, with no stages yet.
    pub(super) fn draw(game: &ScaledGame, stream: &mut Stream) -> Self {
        let initial = initial_states(&game.problem, game.count, stream);
        let deviation = game.dt().sqrt();
        let mut noise = Vec::with_capacity(game.settings.steps);
        for _ in 0..game.settings.steps {
            let normals = draw_normals(game.problem.noisy_states().len(), game.count, stream);
            noise.push(normals.into_iter().map(|normal| normal * deviation).collect());
        }
        Self {
            initial,
            noise,
            stages: Vec::new(),
        }
    }

    /// Lays out the stages, with Y at the pilot's mean, and X as that moves it.
    pub(super) fn follow_pilot(&mut self, game: &ScaledGame) {
        let stages_per_step = if game.settings.scheme == Scheme::Heun { 2 } else { 1 };
        let steps = once(0).chain((1..=game.settings.steps).flat_map(|step| repeat_n(step, stages_per_step)));
        let stage = |step: usize| {
            let adjoints = game.scales.mean_adjoints[step]
                .iter()
                .flat_map(|&mean| repeat_n(mean, game.count));
            Stage {
                time: game.dt() * step as f64,
                pairs: self.initial.iter().copied().chain(adjoints).collect(),
                statistics: Vec::new(),
            }
        };
        self.stages = steps.map(stage).collect();
        self.move_states(game);
    }

    /// Runs X and the means through time, under the Y that the stages hold.
    pub(super) fn move_states(&mut self, game: &ScaledGame) {
        let dt = game.dt();
        let stages = &mut self.stages;
        game.settle(&mut stages[0], None);
        let mut last = 0;
        let mut motion = game.state_motion.evaluate(&stages[0], &[]);
        // Moves on to these states, and returns their drifts and volatilities.
        let mut reach = |states: &[f64]| {
            let (earlier, later) = stages.split_at_mut(last + 1);
            last += 1;
            later[0].states_mut().copy_from_slice(states);
            game.settle(&mut later[0], earlier.last());
            game.state_motion.evaluate(&later[0], &[])
        };
        let mut states = self.initial.clone();
        for noise in &self.noise {
            let (drifts, volatilities) = motion.split_at(states.len());
            add(&mut states, drifts, dt);
            game.shake_states(volatilities, noise, &mut states);
            if game.settings.scheme == Scheme::Heun {
                let end_drifts = reach(&states);
                add(&mut states, &end_drifts, dt / 2.0);
                add(&mut states, drifts, -dt / 2.0);
            }
            motion = reach(&states);
        }
    }

    /// The stage after `step` whole steps.
    pub(super) fn after(&self, step: usize) -> &Stage {
        let stages_per_step = (self.stages.len() - 1) / self.noise.len();
        &self.stages[stages_per_step * step]
    }
}

/// Adds `weight` times `terms`, as far as both reach.
pub(super) fn add(totals: &mut [f64], terms: &[f64], weight: f64) {
    for (total, term) in totals.iter_mut().zip(terms) {
        *total += weight * term;
    }
}
