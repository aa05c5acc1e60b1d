//! The game's formulas on tensors: the FBSDE's coefficients, and the population means that they read.

use mfg_nn::candle_core::{D, DType, Device, IndexOp, Result, Tensor};
use mfg_nn::internal::{Formulas, Operand};

use crate::fbsde::coupling::Stage;
use crate::fbsde::scaled_game::ScaledGame;

/// A swarm at one time.
pub(super) struct Moment {
    time: f64,
    pub(super) x: Tensor,
    pub(super) y: Tensor,
    means: Vec<Operand>,
    /// Where the optimal control has no closed form, what its formula starts from. They need no gradient.
    hints: Vec<Operand>,
}

/// The coefficients of dX = drift dt + volatility dW and dY = driver dt + Z dW.
pub(super) struct Motion {
    pub(super) drift: Tensor,
    pub(super) volatility: Tensor,
    /// −∂ₓH.
    pub(super) driver: Tensor,
}

pub(super) struct Coefficients<'a> {
    pub(super) game: &'a ScaledGame,
    motion: Formulas,
    terminal_slopes: Formulas,
    integrands: Formulas,
    device: Device,
    dtype: DType,
}

impl<'a> Coefficients<'a> {
    pub(super) fn new(game: &'a ScaledGame, device: &Device) -> mfg_core::Result<Self> {
        Ok(Self {
            game,
            motion: Formulas::new(game.motion.formulas.program())?,
            terminal_slopes: Formulas::new(game.terminal_slopes.formulas.program())?,
            integrands: Formulas::new(game.motion.integrands.program())?,
            device: device.clone(),
            // Metal has no double precision.
            dtype: if device.is_metal() { DType::F32 } else { DType::F64 },
        })
    }

    pub(super) fn constant(&self, numbers: &[f64], shape: &[usize]) -> Result<Tensor> {
        Tensor::from_slice(numbers, shape, &Device::Cpu)?
            .to_dtype(self.dtype)?
            .to_device(&self.device)
    }

    /// A swarm's `numbers`, with a row for each coordinate.
    pub(super) fn rows(&self, numbers: &[f64]) -> Result<Tensor> {
        self.constant(numbers, &[numbers.len() / self.game.count, self.game.count])
    }

    /// One step's dW, by state.
    pub(super) fn increments(&self, noise: &[f64]) -> Result<Tensor> {
        self.by_state(&self.rows(noise)?)
    }

    /// `by_noise`, whose second axis from the end runs over the noisy states, with zeros put in for the others.
    pub(super) fn by_state(&self, by_noise: &Tensor) -> Result<Tensor> {
        let problem = &self.game.problem;
        let noisy = problem.noisy_states();
        if noisy.len() == problem.dimension() {
            return Ok(by_noise.clone());
        }
        let mut shape = by_noise.dims().to_vec();
        shape[by_noise.rank() - 2] = 1;
        let row = |state: usize| match noisy.iter().position(|&noisy| noisy == state) {
            Some(source) => by_noise.narrow(D::Minus2, source, 1),
            None => Tensor::zeros(shape.as_slice(), self.dtype, &self.device),
        };
        let rows: Vec<Tensor> = (0..problem.dimension()).map(row).collect::<Result<_>>()?;
        Tensor::cat(&rows, D::Minus2)
    }

    /// The swarm of `stage` in a population whose means are given by that stage, and so pass no gradient.
    pub(super) fn among_given(&self, stage: &Stage, x: Tensor, y: Tensor) -> Result<Moment> {
        let hints = self.game.problem.hints(&stage.batch());
        Ok(Moment {
            time: stage.time,
            x,
            y,
            means: stage.statistics.iter().copied().map(Operand::Number).collect(),
            hints: Operand::rows(&self.rows(&hints)?)?,
        })
    }

    /// The swarm of `stage` as its own population. The means solve m = mean of φ(X, Y, m), and the stage holds the
    /// solution. One Newton step from there leaves it in place, and has the gradient of the implicit function.
    pub(super) fn among_itself(&self, stage: &Stage, x: Tensor, y: Tensor) -> Result<Moment> {
        let mut moment = self.among_given(stage, x, y)?;
        let count = stage.statistics.len();
        if count == 0 {
            return Ok(moment);
        }
        let integrands = self.evaluate(&self.integrands, &moment, &[])?;
        let mut means = Tensor::stack(&integrands, 0)?.mean_keepdim(1)?;
        if let Some(inverse) = self.game.motion.inverse_closure(stage) {
            let settled = self.constant(&stage.statistics, &[count, 1])?;
            let inverse = self.constant(inverse.transpose().as_slice(), &[count, count])?;
            means = (inverse.matmul(&(means - &settled)?)? + settled)?;
        }
        moment.means = Operand::rows(&means.broadcast_as((count, self.game.count))?.contiguous()?)?;
        Ok(moment)
    }

    /// The coefficients under the optimal control, with `z` by adjoint, state and particle.
    pub(super) fn motion(&self, at: &Moment, z: &Tensor) -> Result<Motion> {
        let problem = &self.game.problem;
        let own_entry = |&state: &usize| z.i((state, state)).map(Operand::Tensor);
        let diagonal: Vec<Operand> = problem.noisy_states().iter().map(own_entry).collect::<Result<_>>()?;
        let outputs = self.evaluate(&self.motion, at, &diagonal)?;
        let (drift, rest) = outputs.split_at(problem.dimension());
        let (driver, volatility) = rest.split_at(problem.dimension());
        Ok(Motion {
            drift: Tensor::stack(drift, 0)?,
            driver: Tensor::stack(driver, 0)?,
            volatility: match volatility {
                [] => at.x.zeros_like()?,
                rows => self.by_state(&Tensor::stack(rows, 0)?)?,
            },
        })
    }

    /// ∂ₓ of the terminal cost.
    pub(super) fn terminal_slopes(&self, at: &Moment) -> Result<Tensor> {
        Tensor::stack(&self.evaluate(&self.terminal_slopes, at, &[])?, 0)
    }

    fn evaluate(&self, formulas: &Formulas, at: &Moment, extras: &[Operand]) -> Result<Vec<Tensor>> {
        let own = [&at.hints[..], extras].concat();
        let blocks = [&Operand::rows(&at.x)?[..], &at.means, &Operand::rows(&at.y)?, &own];
        let evaluator = &self.game.motion.formulas;
        let inputs = evaluator.inputs(Operand::Number(at.time), blocks, Operand::Number(0.0));
        formulas.evaluate(&inputs, &at.x.detach().get(0)?)
    }
}
