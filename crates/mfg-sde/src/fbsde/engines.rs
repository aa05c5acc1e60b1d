//! The choice between the two engines.

use mfg_core::{Result, Streams};

use super::candle::CandleShooter;
use super::fused::FusedShooter;
use super::scaled_game::ScaledGame;
use super::shooter::Shooter;

/// The networks of `game` at their first weights, which are the same in both engines.
pub(super) fn new_shooter(game: &ScaledGame, streams: Streams) -> Result<Box<dyn Shooter + '_>> {
    let stream = &mut streams.named("weights").stream(0);
    Ok(match &game.modules {
        None => Box::new(FusedShooter::new(game, stream)?),
        Some(modules) => Box::new(CandleShooter::new(game, modules, stream)?),
    })
}

#[cfg(test)]
mod tests {
    use std::borrow::Cow;

    use approx::assert_relative_eq;
    use mfg_continuous::Scheme;
    use mfg_models::{Game, ModelFile};
    use mfg_nn::{Engine, Modules};

    use super::*;
    use crate::Shooting;
    use crate::fbsde::coupling::Stage;
    use crate::fbsde::paths::Paths;
    use crate::fbsde::scaled_game::SWARMS;
    use crate::fbsde::shooter::Moving;

    /// Volatility that reads the state and a mean, a mean inside a mean, and a control that reads its own mean and has no closed form.
    const TANGLED: &str = r#"{"kind": "diffusion", "T": 0.5, "controls": {"a": {}},
        "states": {"x": {"initial": {"mean": 1, "variance": 0.1}, "drift": "a - y", "volatility": "0.3 + 0.2 * sin(x) * mean(y)"},
                   "y": {"initial": {"mean": 0.5, "variance": 0.2}, "drift": "mean(x) - y", "volatility": 0.2}},
        "running_cost": "a^2 / 2 + a^4 / 8 + 0.5 * a * mean(a) + x^2 * (1 + mean((x - mean(x))^2))", "terminal_cost": "(x - y)^2 + x * mean(x)"}"#;

    /// Only the second state has noise, and the control meets its bounds.
    const BOUNDED: &str = r#"{"kind": "diffusion", "T": 0.5, "controls": {"a": {"min": -0.5, "max": 0.5}},
        "states": {"x": {"initial": {"mean": 1, "variance": 0.1}, "drift": "v", "volatility": 0},
                   "v": {"initial": {"mean": 0, "variance": 0.2}, "drift": "a", "volatility": 0.4}},
        "running_cost": "a^2 / 2 + (v - mean(v))^2", "terminal_cost": "x^2"}"#;

    const NOISELESS: &str = r#"{"kind": "diffusion", "T": 1, "controls": {"a": {}},
        "states": {"x": {"initial": {"mean": 1, "variance": 0.1}, "drift": "a", "volatility": 0}},
        "running_cost": "a^2 / 2", "terminal_cost": "x^2"}"#;

    const ENGINES: [Engine; 2] = [Engine::Fused, Engine::Candle];
    const CASES: [(Scheme, Moving); 3] = [
        (Scheme::Euler, Moving::Both),
        (Scheme::Heun, Moving::Both),
        (Scheme::Heun, Moving::Adjoints),
    ];

    /// A game with small networks, and a batch of paths.
    struct Trial {
        game: ScaledGame,
        pool: Vec<Paths>,
        moving: Moving,
    }

    impl Trial {
        fn new(text: &str) -> Self {
            let Game::Continuous(problem) = ModelFile::parse("test", text).unwrap().build().unwrap().game else {
                unreachable!()
            };
            let settings = Shooting {
                particles: 256,
                steps: 4,
                hidden: vec![3],
                ..Shooting::default()
            };
            Self {
                game: ScaledGame::new(&problem, &settings, None, &()).unwrap(),
                pool: Vec::new(),
                moving: Moving::Both,
            }
        }

        fn set_up(&mut self, engine: Engine, (scheme, moving): (Scheme, Moving)) {
            self.game.modules = Modules::of(engine);
            self.game.settings.scheme = scheme;
            self.moving = moving;
            let draw = |index: usize| {
                let mut paths = Paths::draw(&self.game, &mut Streams::new(2).stream(index as u64));
                paths.follow_pilot(&self.game);
                paths
            };
            self.pool = (0..SWARMS).map(draw).collect();
        }

        /// Far enough from 0 that every weight matters.
        fn weights(&self) -> Vec<f32> {
            let shooter = new_shooter(&self.game, Streams::new(1)).unwrap();
            let size: usize = shooter.parameters().iter().map(|parameter| parameter.size()).sum();
            (0..size).map(|index| 0.25 * (index as f32).sin()).collect()
        }

        fn loss_and_gradient(&self, weights: &[f32]) -> (f64, Vec<f32>) {
            let mut shooter = new_shooter(&self.game, Streams::new(1)).unwrap();
            shooter.descent().set_weights(weights).unwrap();
            let batch = |swarm: usize| Cow::Borrowed(&self.pool[swarm]);
            let loss = shooter.find_gradient(&batch, self.moving).unwrap();
            (loss, shooter.descent().flat_gradient().unwrap())
        }
    }

    fn largest(gradient: &[f32]) -> f32 {
        gradient.iter().fold(0.0, |largest, slope| slope.abs().max(largest))
    }

    #[test]
    fn the_gradient_of_each_engine_matches_finite_differences() {
        let mut trial = Trial::new(TANGLED);
        for engine in ENGINES {
            for case in CASES {
                trial.set_up(engine, case);
                let weights = trial.weights();
                let (_, gradient) = trial.loss_and_gradient(&weights);
                for (index, &slope) in gradient.iter().enumerate() {
                    let [above, below] = [0.004, -0.004].map(|nudge| {
                        let mut nudged = weights.clone();
                        nudged[index] += nudge;
                        trial.loss_and_gradient(&nudged).0
                    });
                    let measured = ((above - below) / 0.008) as f32;
                    let epsilon = 5e-5 * largest(&gradient);
                    assert_relative_eq!(slope, measured, epsilon = epsilon, max_relative = 2e-3);
                }
            }
        }
    }

    #[test]
    fn the_engines_give_the_same_loss_and_gradient() {
        for mut trial in [TANGLED, BOUNDED, NOISELESS].map(Trial::new) {
            for case in CASES {
                let [(fused_loss, fused_gradient), (loss, gradient)] = ENGINES.map(|engine| {
                    trial.set_up(engine, case);
                    trial.loss_and_gradient(&trial.weights())
                });
                assert!(largest(&gradient) > 0.0);
                assert_relative_eq!(loss, fused_loss, max_relative = 1e-5);
                assert_relative_eq!(gradient[..], fused_gradient[..], epsilon = 1e-5 * largest(&gradient));
            }
        }
    }

    #[test]
    fn the_engines_start_alike_and_shoot_alike() {
        let mut trial = Trial::new(BOUNDED);
        let [fused, candle] = ENGINES.map(|engine| {
            trial.set_up(engine, (Scheme::Heun, Moving::Both));
            let mut shooter = new_shooter(&trial.game, Streams::new(1)).unwrap();
            let shots = shooter.shoot(&trial.weights(), &trial.pool, Moving::Both).unwrap();
            let numbers = |stage: &Stage| [&[stage.time], &stage.pairs[..], &stage.statistics].concat();
            let stages: Vec<f64> = shots.iter().flatten().flat_map(numbers).collect();
            (shooter.parameters(), shooter.descent().flat_weights().unwrap(), stages)
        });
        assert_eq!((fused.0, fused.1), (candle.0, candle.1));
        assert_relative_eq!(fused.2[..], candle.2[..], epsilon = 1e-5, max_relative = 1e-5);
    }
}
