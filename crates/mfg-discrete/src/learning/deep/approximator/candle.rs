//! The candle engine: any module, with its losses in tensors and candle's own backward pass.

use mfg_core::discrete::Layout;
use mfg_core::{Result, Stream};
use mfg_nn::candle_core::{self, D, DType, Module, Tensor};
use mfg_nn::candle_nn::ops::log_softmax;
use mfg_nn::internal::{Descent, ModuleTrainer, Networks, Part, Sensitivity, from_candle, to_numbers};
use mfg_nn::{Modules, Network, Optimiser};

use super::architecture::OneHot;
use super::runner::{Runner, Version};
use crate::learning::deep::examples::Examples;
use crate::learning::deep::loss::Loss;
use crate::learning::environment::Place;
use crate::weights::Weights;

/// The most places in a pass. A one-hot row is as long as the game is large, so a whole batch might not fit in memory.
const POINTS: usize = 512;

/// The logit of an action that takes no part. It is finite, so that 0 times its logarithm is 0.
const LEFT_OUT: f64 = -1e30;

/// Σ w (Q(s, a) − y)² / 2. For a transition from a replay buffer, y is r + γ max Q_target(s′, ·), and w picks its action.
fn squared(q: &Tensor, y: &Tensor, w: &Tensor) -> candle_core::Result<Tensor> {
    (w * (q - y)?.sqr()?)?.sum_all()? / 2.0
}

/// −Σ w y ln π(a | s), where y is an action's share of past play, and π the softmax over the actions with a weight.
fn cross_entropy(logits: &Tensor, y: &Tensor, w: &Tensor) -> candle_core::Result<Tensor> {
    let logits = w.gt(0.0)?.where_cond(logits, &(w.zeros_like()? + LEFT_OUT)?)?;
    let ln_pi = log_softmax(&logits, D::Minus1)?;
    ((w * y)? * ln_pi)?.sum_all()?.neg()
}

/// How a module is read at places.
#[derive(Clone, Copy)]
struct Reader {
    role: &'static str,
    inputs: OneHot,
}

impl Reader {
    /// The `[places, actions]` outputs.
    fn read(self, networks: &Networks, places: &[Place]) -> candle_core::Result<Tensor> {
        let mut rows = vec![0.0_f32; places.len() * self.inputs.size];
        for (row, &place) in rows.chunks_exact_mut(self.inputs.size).zip(places) {
            for input in self.inputs.ones(place) {
                row[input as usize] = 1.0;
            }
        }
        let rows = networks.constant(&rows, &[places.len(), self.inputs.size])?;
        networks.module(self.role)?.forward(&rows)
    }
}

pub(super) struct CandleRunner {
    reader: Reader,
    trainer: ModuleTrainer,
    /// The trainer's weights, with no graph behind them.
    current: Networks,
    target: Networks,
}

impl CandleRunner {
    /// Refuses a user's module whose gradient is wrong or missing.
    pub(super) fn new(
        layout: &Layout,
        role: &'static str,
        usual: &Network,
        modules: &Modules,
        rate: f64,
        stream: &mut Stream,
    ) -> Result<Self> {
        let parts = vec![Part::new(role, usual, Sensitivity::Weights)];
        let first = Networks::new(modules, parts, &[], DType::F32, stream)?;
        let trainer = ModuleTrainer::new(&first, Optimiser::Adam, rate)?;
        let inputs = OneHot::new(layout);
        Ok(Self {
            reader: Reader { role, inputs },
            current: trainer.networks().detached(),
            target: first,
            trainer,
        })
    }
}

impl Runner for CandleRunner {
    fn outputs(&mut self, version: Version, places: &[Place]) -> Result<Vec<f32>> {
        let networks = match version {
            Version::Current => &self.current,
            Version::Target => &self.target,
        };
        let mut outputs = Vec::new();
        for places in places.chunks(POINTS) {
            let read = self.reader.read(networks, places);
            outputs.extend(read.and_then(|read| to_numbers::<f32>(&read)).map_err(from_candle)?);
        }
        Ok(outputs)
    }

    fn copy_to_target(&mut self) -> Result<()> {
        self.target = self.target.at(&self.trainer.flat_weights()?).map_err(from_candle)?;
        Ok(())
    }

    fn find_gradient(&mut self, examples: &Examples, loss: Loss) -> Result<f64> {
        let reader = self.reader;
        let count = examples.places.len();
        self.trainer.find_gradient(count.div_ceil(POINTS), |pass, networks, _| {
            let batch = pass * POINTS..count.min((pass + 1) * POINTS);
            let outputs = reader.read(networks, &examples.places[batch.clone()])?;
            let rows = examples.rows(batch);
            let targets = networks.constant(rows.targets, outputs.dims())?;
            let weights = networks.constant(rows.weights, outputs.dims())?;
            let sum = match loss {
                Loss::Squared => squared(&outputs, &targets, &weights)?,
                Loss::CrossEntropy => cross_entropy(&outputs, &targets, &weights)?,
            };
            sum / count as f64
        })
    }

    fn weights(&self) -> Result<Weights> {
        Ok(Weights {
            parameters: self.current.parameters().to_vec(),
            values: self.trainer.flat_weights()?,
        })
    }

    fn descent(&mut self) -> &mut dyn Descent {
        &mut self.trainer
    }
}
