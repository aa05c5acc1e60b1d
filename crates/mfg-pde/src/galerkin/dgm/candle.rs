//! The loss and its gradient on the candle engine.

use mfg_core::Result;
use mfg_nn::Optimiser;
use mfg_nn::internal::{Descent, ModuleTrainer, Networks};
use mfg_sde::internal::Lesson;

use super::loss::Loss;
use super::sampling::Sampling;
use crate::galerkin::ansatz::Ansatz;
use crate::galerkin::residuals::Equations;

pub(super) struct CandleLesson<'a> {
    sampling: Sampling<'a>,
    loss: Loss<'a>,
    trainer: ModuleTrainer,
}

impl<'a> CandleLesson<'a> {
    pub(super) fn new(
        ansatz: &'a Ansatz,
        equations: &'a Equations,
        sampling: Sampling<'a>,
        networks: &Networks,
        optimiser: Optimiser,
        rate: f64,
    ) -> Result<Self> {
        Ok(Self {
            loss: Loss::new(ansatz, equations, sampling.times, networks.device())?,
            sampling,
            trainer: ModuleTrainer::new(networks, optimiser, rate)?,
        })
    }
}

impl Lesson for CandleLesson<'_> {
    fn find_gradient(&mut self) -> Result<f64> {
        let slices = self.sampling.draw_slices();
        self.trainer.find_gradient(slices.len(), |slice, networks, _| {
            self.loss.of(&slices[slice], networks)
        })
    }

    fn descent(&mut self) -> &mut dyn Descent {
        &mut self.trainer
    }
}
