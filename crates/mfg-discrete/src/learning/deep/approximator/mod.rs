//! A network from the one-hot step and state to a number for each action, on either engine.

mod architecture;
mod candle;
mod fused;
mod runner;

use mfg_core::discrete::Layout;
use mfg_core::{Result, Stream};
use mfg_nn::Modules;

pub(super) use self::architecture::check_widths;
use self::architecture::usual_network;
use self::candle::CandleRunner;
use self::fused::FusedRunner;
use self::runner::{Runner, Version};
use super::examples::Update;
use super::loss::Loss;
use crate::learning::environment::Place;
use crate::weights::Weights;

/// A run of updates has at most this many, and its samples times the weights stay below this, which takes milliseconds.
const LONGEST_RUN: usize = 16;
const RUN_WORK: usize = 1 << 27;

/// The network that a learner asks for.
#[derive(Clone, Copy)]
pub(super) struct Design<'a> {
    /// Its name for a user's modules.
    pub(super) role: &'static str,
    /// The widths of the usual architecture.
    pub(super) hidden: &'a [usize],
    /// The peak learning rate.
    pub(super) rate: f64,
    /// `None` for the fused engine.
    pub(super) modules: Option<&'a Modules>,
}

pub(super) struct Approximator {
    runner: Box<dyn Runner>,
    /// The weights of the usual architecture.
    usual_size: usize,
}

impl Approximator {
    /// The usual architecture starts from the same weights on both engines.
    pub(super) fn new(layout: &Layout, design: Design, stream: &mut Stream) -> Result<Self> {
        let usual = usual_network(layout, design.hidden)?;
        let runner: Box<dyn Runner> = match design.modules {
            None => Box::new(FusedRunner::new(layout, design.role, &usual, stream)?),
            Some(modules) => Box::new(CandleRunner::new(
                layout,
                design.role,
                &usual,
                modules,
                design.rate,
                stream,
            )?),
        };
        Ok(Self {
            runner,
            usual_size: usual.size(),
        })
    }

    /// All outputs at each place, one place after another.
    pub(super) fn outputs(&mut self, places: &[Place]) -> Result<Vec<f32>> {
        self.runner.outputs(Version::Current, places)
    }

    /// The same from the target network.
    pub(super) fn target_outputs(&mut self, places: &[Place]) -> Result<Vec<f32>> {
        self.runner.outputs(Version::Target, places)
    }

    /// Makes the target network a copy of this one as it is now.
    pub(super) fn copy_to_target(&mut self) -> Result<()> {
        self.runner.copy_to_target()
    }

    pub(super) fn weights(&self) -> Result<Weights> {
        self.runner.weights()
    }

    /// How many updates on batches of this size to take at once, between two looks at whether to stop.
    pub(super) fn run_length(&self, batch: usize) -> usize {
        (RUN_WORK / batch.max(1) / self.usual_size).clamp(1, LONGEST_RUN)
    }

    /// Takes each of the `updates` in turn, on the mean of `loss` over the places of its examples.
    pub(super) fn improve(&mut self, updates: &[Update], loss: Loss) -> Result<()> {
        self.runner.improve(updates, loss)
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use mfg_core::Streams;
    use mfg_core::discrete::DiscreteGame;
    use mfg_models::{Game, ModelFile};
    use mfg_nn::Engine;
    use mfg_nn::candle_core::Tensor;
    use mfg_nn::candle_nn::{linear, seq};

    use super::*;
    use crate::learning::deep::examples::{Examples, Row};

    const ENGINES: [Engine; 2] = [Engine::Fused, Engine::Candle];
    const LOSSES: [Loss; 2] = [Loss::Squared, Loss::CrossEntropy];

    fn layout() -> Layout {
        let Game::Crowd(crowd) = ModelFile::open("four-rooms").unwrap().build().unwrap().game else {
            unreachable!()
        };
        crowd.layout()
    }

    fn network(hidden: &[usize], modules: Option<&Modules>) -> Approximator {
        let design = Design {
            role: "q",
            hidden,
            rate: 0.01,
            modules,
        };
        Approximator::new(&layout(), design, &mut Streams::new(1).stream(0)).unwrap()
    }

    /// Random ones, each with an action that takes no part.
    fn examples(count: usize) -> Examples {
        let layout = layout();
        let actions = layout.actions().size();
        let mut stream = Streams::new(2).stream(0);
        let mut examples = Examples::default();
        for _ in 0..count {
            let place = Place::new(stream.below(layout.steps()), stream.below(layout.states().size()));
            let [targets, mut weights] =
                [(); 2].map(|()| Vec::from_iter((0..actions).map(|_| stream.uniform() as f32)));
            weights[stream.below(actions)] = 0.0;
            let row = Row {
                targets: &targets,
                weights: &weights,
            };
            examples.push(place, row);
        }
        examples
    }

    /// Far enough from 0 that every weight matters.
    fn spread_weights(network: &mut Approximator) -> Vec<f32> {
        let size = network.runner.descent().flat_weights().unwrap().len();
        (0..size).map(|index| 0.2 + 0.7 * (index as f32).sin()).collect()
    }

    fn loss_and_gradient(
        network: &mut Approximator,
        weights: &[f32],
        examples: &Examples,
        loss: Loss,
    ) -> (f64, Vec<f32>) {
        network.runner.descent().set_weights(weights).unwrap();
        let mean = network.runner.find_gradient(examples, loss).unwrap();
        (mean, network.runner.descent().flat_gradient().unwrap())
    }

    fn largest(gradient: &[f32]) -> f32 {
        gradient.iter().fold(0.0, |largest, slope| slope.abs().max(largest))
    }

    #[test]
    fn the_engines_give_the_same_loss_and_gradient() {
        // The largest batch takes several passes on each engine.
        for examples in [1, 70, 1100].map(examples) {
            for loss in LOSSES {
                let [(fused_mean, fused_gradient), (mean, gradient)] = ENGINES.map(|engine| {
                    let mut network = network(&[4, 3], Modules::of(engine).as_ref());
                    let weights = spread_weights(&mut network);
                    loss_and_gradient(&mut network, &weights, &examples, loss)
                });
                assert!(largest(&gradient) > 0.0);
                assert_relative_eq!(mean, fused_mean, max_relative = 1e-5);
                assert_relative_eq!(gradient[..], fused_gradient[..], epsilon = 1e-5 * largest(&gradient));
            }
        }
    }

    #[test]
    fn the_gradient_of_candle_matches_finite_differences() {
        const NUDGE: f32 = 0.004;
        let smooth = Modules::new(|role, weights| {
            Ok(seq()
                .add(linear(role.inputs, 3, weights.pp("hidden"))?)
                .add_fn(Tensor::tanh)
                .add(linear(3, role.outputs, weights.pp("output"))?))
        });
        let examples = examples(6);
        for mut network in [Modules::default(), smooth].map(|modules| network(&[4, 3], Some(&modules))) {
            let weights = spread_weights(&mut network);
            for loss in LOSSES {
                let (_, gradient) = loss_and_gradient(&mut network, &weights, &examples, loss);
                assert!(largest(&gradient) > 0.0);
                for (index, &slope) in gradient.iter().enumerate() {
                    let [above, below] = [NUDGE, -NUDGE].map(|nudge| {
                        let mut nudged = weights.clone();
                        nudged[index] += nudge;
                        loss_and_gradient(&mut network, &nudged, &examples, loss).0
                    });
                    let measured = (above - below) as f32 / (2.0 * NUDGE);
                    assert_relative_eq!(slope, measured, epsilon = 2e-3 * largest(&gradient));
                }
            }
        }
    }

    #[test]
    fn the_engines_start_alike_and_step_alike_while_the_target_stays() {
        let update = [Update {
            examples: examples(600),
            rate: 0.01,
        }];
        let examples = &update[0].examples;
        let [fused, candle] = ENGINES.map(|engine| {
            // Wide enough that some first unit is always on. If none is, the next sums are exactly 0, where the engines
            // give relu different slopes.
            let mut network = network(&[32, 3], Modules::of(engine).as_ref());
            network.improve(&update, Loss::Squared).unwrap();
            let copied = network.outputs(&examples.places).unwrap();
            network.copy_to_target().unwrap();
            network.improve(&update, Loss::Squared).unwrap();
            let latest = network.outputs(&examples.places).unwrap();
            assert_eq!(network.target_outputs(&examples.places).unwrap(), copied);
            assert_ne!(latest, copied);
            latest
        });
        assert_relative_eq!(fused[..], candle[..], epsilon = 1e-5);
    }
}
