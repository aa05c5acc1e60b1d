//! The modules for Y₀ and Z, between the game's units and their own.

use mfg_nn::candle_core::{Module, Result, Tensor};
use mfg_nn::internal::{Built, Networks};

use super::coefficients::Coefficients;
use crate::fbsde::scaled_game::{Y0, Z};
use crate::fbsde::scales::Frame;

pub(super) struct Unknowns<'a> {
    coefficients: &'a Coefficients<'a>,
    y0: Built,
    /// None if there is no noise.
    z: Option<Built>,
}

impl<'a> Unknowns<'a> {
    pub(super) fn new(coefficients: &'a Coefficients, networks: &Networks) -> Result<Self> {
        let has_noise = coefficients.game.has_noise();
        Ok(Self {
            coefficients,
            y0: networks.module(Y0)?,
            z: has_noise.then(|| networks.module(Z)).transpose()?,
        })
    }

    /// The centres and the scales of `frames`, each as one column.
    fn columns(&self, frames: &[Frame]) -> Result<[Tensor; 2]> {
        let column = |entry: fn(&Frame) -> f64| {
            let entries: Vec<f64> = frames.iter().map(entry).collect();
            self.coefficients.constant(&entries, &[frames.len(), 1])
        };
        Ok([column(|frame| frame.centre)?, column(|frame| frame.scale)?])
    }

    fn standardise(&self, step: usize, x: &Tensor) -> Result<Tensor> {
        let [centres, scales] = self.columns(&self.coefficients.game.scales.states[step])?;
        x.broadcast_sub(&centres)?.broadcast_div(&scales)
    }

    /// Y₀ at the initial states.
    pub(super) fn y0(&self, x0: &Tensor) -> Result<Tensor> {
        let outputs = self.y0.forward(&self.standardise(0, x0)?.t()?)?.t()?;
        let [centres, scales] = self.columns(&self.coefficients.game.scales.first_adjoints)?;
        outputs.broadcast_mul(&scales)?.broadcast_add(&centres)
    }

    /// Z by adjoint, state and particle. It is 0 for a state without noise.
    pub(super) fn z(&self, step: usize, x: &Tensor) -> Result<Tensor> {
        let game = self.coefficients.game;
        let (dimension, count) = x.dims2()?;
        let Some(z) = &self.z else {
            return Tensor::zeros((dimension, dimension, count), x.dtype(), x.device());
        };
        let clock = self
            .coefficients
            .constant(&vec![game.clock(step); count], &[1, count])?;
        let inputs = Tensor::cat(&[clock, self.standardise(step, x)?], 0)?;
        let scales = self.coefficients.constant(&game.scales.z, &[game.scales.z.len(), 1])?;
        let entries = z.forward(&inputs.t()?)?.t()?.broadcast_mul(&scales)?;
        self.coefficients.by_state(&entries.reshape((dimension, (), count))?)
    }
}
