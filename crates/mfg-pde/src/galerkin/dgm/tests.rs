//! Holds the two engines against each other, and against finite differences.

use approx::assert_relative_eq;
use mfg_core::Streams;
use mfg_models::{Game, ModelFile};
use mfg_nn::{Modules, Optimiser};
use mfg_sde::internal::Lesson;

use super::candle::CandleLesson;
use super::fused::FusedLesson;
use super::sampling::Sampling;
use crate::galerkin::ansatz::{Ansatz, Shape};
use crate::galerkin::modules::new_networks;
use crate::galerkin::residuals::Equations;
use crate::galerkin::survey::find_frame;

/// A volatility that reads the state, a control with no closed form, and a cost that reads the density.
const TANGLED: &str = r#"{"kind": "diffusion", "T": 0.5, "controls": {"a": {}},
    "states": {"x": {"initial": {"mean": 1, "variance": 0.1}, "drift": "a", "volatility": "0.3 + 0.1 * sin(x)"}},
    "running_cost": "a^2 / 2 + a^4 / 8 + 0.5 * a * mean(a) + 0.1 * density", "terminal_cost": "x^2"}"#;

struct Trial {
    ansatz: Ansatz,
    equations: Equations,
}

fn trials() -> impl Iterator<Item = Trial> {
    let bundled = ["trading-sell", "plaza", "electricity"].map(ModelFile::open);
    bundled
        .into_iter()
        .chain([ModelFile::parse("tangled", TANGLED)])
        .map(|file| {
            let Game::Continuous(problem) = file.unwrap().build().unwrap().game else {
                unreachable!()
            };
            let shape = Shape {
                is_constrained: false,
                width: 3,
                layers: 1,
                modes: 3,
            };
            let ansatz = Ansatz::new(&problem, find_frame(&problem, false, &()).unwrap(), shape);
            let equations = Equations::new(&ansatz);
            Trial { ansatz, equations }
        })
}

impl Trial {
    fn lesson(&self, modules: Option<&Modules>) -> Box<dyn Lesson + '_> {
        let Self { ansatz, equations } = self;
        let mut sampling = Sampling::new(ansatz, 2, 16, Streams::new(1).stream(0));
        let Some(modules) = modules else {
            return Box::new(FusedLesson::new(ansatz, equations, sampling, Optimiser::Adam).unwrap());
        };
        let networks = new_networks(ansatz, modules, &mut sampling.stream).unwrap();
        assert_eq!(networks.parameters(), ansatz.parameters());
        Box::new(CandleLesson::new(ansatz, equations, sampling, &networks, Optimiser::Adam, 0.1).unwrap())
    }

    /// Far enough from 0 that every weight matters.
    fn weights(&self) -> Vec<f32> {
        (0..self.ansatz.size())
            .map(|index| 0.4 * (index as f32).sin())
            .collect()
    }

    fn loss_and_gradient(&self, modules: Option<&Modules>, weights: &[f32]) -> (f64, Vec<f32>) {
        let mut lesson = self.lesson(modules);
        lesson.descent().set_weights(weights).unwrap();
        let loss = lesson.find_gradient().unwrap();
        (loss, lesson.descent().flat_gradient().unwrap())
    }
}

fn largest(gradient: &[f32]) -> f32 {
    gradient.iter().fold(0.0, |largest, slope| slope.abs().max(largest))
}

#[test]
fn the_gradient_of_each_engine_matches_finite_differences() {
    for trial in trials() {
        for modules in [None, Some(&Modules::default())] {
            let weights = trial.weights();
            let (_, gradient) = trial.loss_and_gradient(modules, &weights);
            for (index, &slope) in gradient.iter().enumerate() {
                let [above, below] = [0.004, -0.004].map(|nudge| {
                    let mut nudged = weights.clone();
                    nudged[index] += nudge;
                    trial.loss_and_gradient(modules, &nudged).0
                });
                let measured = ((above - below) / 0.008) as f32;
                let epsilon = 2e-4 * largest(&gradient);
                assert_relative_eq!(slope, measured, epsilon = epsilon, max_relative = 2e-3);
            }
        }
    }
}

#[test]
fn the_engines_start_alike_and_give_the_same_loss_and_gradient() {
    for trial in trials() {
        let modules = Modules::default();
        let first_weights = |modules| trial.lesson(modules).descent().flat_weights().unwrap();
        assert_eq!(first_weights(None), first_weights(Some(&modules)));

        let (fused_loss, fused_gradient) = trial.loss_and_gradient(None, &trial.weights());
        let (loss, gradient) = trial.loss_and_gradient(Some(&modules), &trial.weights());
        assert!(largest(&gradient) > 0.0);
        assert_relative_eq!(loss, fused_loss, max_relative = 1e-5);
        assert_relative_eq!(gradient[..], fused_gradient[..], epsilon = 1e-5 * largest(&gradient));
    }
}
