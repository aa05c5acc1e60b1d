//! One population of particles shot forward through time, and the loss's gradient carried back by hand.
//! With P = (X, Y), its rates f = (drift, −∂ₓH) and the shock S = (σ ΔW, Z ΔW), a step is
//!
//! P̂ = P + f(P) dt + S (Euler), and then P̂ + f(P̂) dt/2 − f(P) dt/2 (Heun).
//!
//! A *pull* on a number is the loss's derivative in it. Both directions are loops, so the number of steps never touches the stack.

use mfg_continuous::Scheme;

use super::passes::{StartPass, ZPass};
use crate::fbsde::coupling::{Coupled, Pulls, Stage};
use crate::fbsde::paths::{Paths, add};
use crate::fbsde::scaled_game::{SWARMS, ScaledGame};
use crate::fbsde::shooter::Moving;

/// A thread's working space.
pub(super) struct Swarm<'a> {
    game: &'a ScaledGame,
    start: StartPass<'a>,
    /// By step.
    zs: Vec<ZPass<'a>>,
    /// Those of the last shot, laid out as in [`Paths`].
    pub(super) stages: Vec<Stage>,
    pub(super) gradient: Vec<f32>,
}

impl<'a> Swarm<'a> {
    pub(super) fn new(game: &'a ScaledGame, weights: usize) -> Self {
        Self {
            game,
            start: StartPass::new(game),
            zs: (0..game.settings.steps).map(|step| ZPass::new(game, step)).collect(),
            stages: Vec::new(),
            gradient: vec![0.0; weights],
        }
    }

    /// Runs the particles of `paths` through time, into `stages`.
    pub(super) fn shoot(&mut self, weights: &[f32], paths: &Paths, moving: Moving) {
        let game = self.game;
        let dt = game.dt();
        let (start_weights, z_weights) = weights.split_at(game.start_network.size());
        self.stages.clear();
        let start = self.start.pairs(start_weights, &paths.initial);
        self.push_stage(0, start, paths, moving);

        for (step, noise) in paths.noise.iter().enumerate() {
            let mut pairs = self.last_stage().pairs.clone();
            self.zs[step].shake_adjoints(z_weights, noise, &mut pairs);
            let motion = self.motion(step);
            let (rates, volatilities) = motion.split_at(pairs.len());
            add(&mut pairs, rates, dt);
            game.shake_states(volatilities, noise, &mut pairs);
            if game.settings.scheme == Scheme::Heun {
                // Heun's step as two additions, since the gradient goes back through each stage by itself.
                self.push_stage(step + 1, pairs.clone(), paths, moving);
                let end_rates = self.motion(step);
                add(&mut pairs, &end_rates, dt / 2.0);
                add(&mut pairs, rates, -dt / 2.0);
            }
            self.push_stage(step + 1, pairs, paths, moving);
        }
    }

    fn last_stage(&self) -> &Stage {
        &self.stages[self.stages.len() - 1]
    }

    /// X′, Y′ and the volatilities at the last stage, with the Z of `step`.
    fn motion(&self, step: usize) -> Vec<f64> {
        self.game.motion.evaluate(self.last_stage(), &self.zs[step].diagonal)
    }

    /// Adds the stage with these `pairs` at the time numbered `step`. What is not `moving` comes from `paths`.
    fn push_stage(&mut self, step: usize, pairs: Vec<f64>, paths: &Paths, moving: Moving) {
        let stage = moving.next_stage(self.game, paths, &self.stages, step, pairs);
        self.stages.push(stage);
    }

    /// Shoots, and adds to `gradient` that of this swarm's share of the mean squared miss, which it returns.
    pub(super) fn learn(&mut self, weights: &[f32], paths: &Paths, moving: Moving) -> f64 {
        let game = self.game;
        self.shoot(weights, paths, moving);
        let mut misses = self.last_stage().adjoints().to_vec();
        add(
            &mut misses,
            &game.terminal_slopes.evaluate(self.last_stage(), &[]),
            -1.0,
        );
        let weight = 1.0 / ((SWARMS * game.size()) as f64 * game.scales.loss.powi(2));
        let on_misses: Vec<f64> = misses.iter().map(|miss| 2.0 * weight * miss).collect();
        self.carry_back(weights, paths, moving, &on_misses);
        weight * misses.iter().map(|miss| miss * miss).sum::<f64>()
    }

    /// Undoes the last shot step by step, and adds to `gradient` what follows from the pulls `on_misses`.
    fn carry_back(&mut self, weights: &[f32], paths: &Paths, moving: Moving, on_misses: &[f64]) {
        let game = self.game;
        let size = game.size();
        let (start_weights, z_weights) = weights.split_at(game.start_network.size());
        let (start_gradient, z_gradient) = self.gradient.split_at_mut(game.start_network.size());
        let is_coupled = moving == Moving::Both;
        let mut rewind = Rewind {
            game,
            stages: &self.stages,
            is_coupled,
        };

        let on_slopes: Vec<f64> = on_misses.iter().map(|pull| -pull).collect();
        let mut on_pairs = rewind.stage(&game.terminal_slopes, &[], &on_slopes).on_pairs;
        add(&mut on_pairs[size..], on_misses, 1.0);
        for (z, noise) in self.zs.iter_mut().zip(&paths.noise).rev() {
            let through_motion = rewind.motion(&z.diagonal, noise, &mut on_pairs);
            let (on_states, on_adjoints) = on_pairs.split_at_mut(size);
            z.pull_back(z_weights, noise, on_adjoints, &through_motion.on_extras, z_gradient);
            if is_coupled {
                z.add_state_pulls(on_states);
            }
            add(&mut on_pairs, &through_motion.on_pairs, 1.0);
        }
        self.start.pull_back(start_weights, &on_pairs[size..], start_gradient);
    }
}

/// Takes back a shot's stages, the last one first.
struct Rewind<'a> {
    game: &'a ScaledGame,
    /// Those not yet taken back.
    stages: &'a [Stage],
    /// Whether the states and the means moved with the shot. If not, they pass nothing back.
    is_coupled: bool,
}

impl Rewind<'_> {
    /// Takes back one stage, at which `formulas` were read.
    fn stage(&mut self, formulas: &Coupled, extras: &[f64], on_formulas: &[f64]) -> Pulls {
        let stage = self
            .stages
            .split_off_last()
            .expect("the shot made a stage for each use");
        let mut pulls = formulas.pull_back(stage, extras, on_formulas, self.is_coupled);
        if !self.is_coupled {
            pulls.on_pairs[..self.game.size()].fill(0.0);
        }
        pulls
    }

    /// Takes back one step's readings of the motion, and gives their pulls on its start and on Z's `diagonal`.
    /// `on_pairs` comes as the pulls on the step's end, and leaves as those on Euler's P̂.
    fn motion(&mut self, diagonal: &[f64], noise: &[f64], on_pairs: &mut [f64]) -> Pulls {
        let game = self.game;
        let dt = game.dt();
        // The pulls on the rates, and then on the volatilities.
        let mut on_motion = vec![0.0; on_pairs.len() + noise.len()];
        let mut on_diagonal = if game.settings.scheme == Scheme::Heun {
            // The rates at both ends count dt/2. Those at the start also count dt towards P̂.
            add(&mut on_motion, on_pairs, dt / 2.0);
            let at_prediction = self.stage(&game.motion, diagonal, &on_motion);
            add(&mut on_motion, &at_prediction.on_pairs, dt);
            add(on_pairs, &at_prediction.on_pairs, 1.0);
            at_prediction.on_extras
        } else {
            add(&mut on_motion, on_pairs, dt);
            vec![0.0; diagonal.len()]
        };
        pull_on_volatilities(game, on_pairs, noise, &mut on_motion[on_pairs.len()..]);
        let at_start = self.stage(&game.motion, diagonal, &on_motion);
        add(&mut on_diagonal, &at_start.on_extras, 1.0);
        Pulls {
            on_pairs: at_start.on_pairs,
            on_extras: on_diagonal,
        }
    }
}

/// The reverse of [`ScaledGame::shake_states`].
fn pull_on_volatilities(game: &ScaledGame, on_states: &[f64], noise: &[f64], on_volatilities: &mut [f64]) {
    for (source, &axis) in game.problem.noisy_states().iter().enumerate() {
        let causes = on_states[game.column(axis)].iter().zip(&noise[game.column(source)]);
        for (on_sigma, (pull, noise)) in on_volatilities[game.column(source)].iter_mut().zip(causes) {
            *on_sigma = pull * noise;
        }
    }
}
