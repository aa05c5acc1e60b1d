//! The loss of both FBSDE solvers, in tensors with a row for each coordinate and a column for each particle:
//!
//! Y₀ = y0(X₀), dX = b dt + σ dW, dY = −∂ₓH dt + z(t, X) dW, loss = E|Y_T − ∂ₓg(X_T)|².

use mfg_continuous::Scheme;
use mfg_nn::candle_core::{Result, Tensor};
use mfg_nn::internal::{Networks, Tape, to_numbers};

use super::coefficients::{Coefficients, Moment};
use super::unknowns::Unknowns;
use crate::fbsde::coupling::Stage;
use crate::fbsde::paths::Paths;
use crate::fbsde::shooter::Moving;

/// One swarm's run through time.
pub(super) struct Shot<'a> {
    coefficients: &'a Coefficients<'a>,
    paths: &'a Paths,
    moving: Moving,
    /// Those reached so far, laid out as in [`Paths`].
    pub(super) stages: Vec<Stage>,
}

impl<'a> Shot<'a> {
    pub(super) fn new(coefficients: &'a Coefficients, paths: &'a Paths, moving: Moving) -> Self {
        Self {
            coefficients,
            paths,
            moving,
            stages: Vec::new(),
        }
    }

    /// The mean squared miss, as a share of the adjoints' squared size.
    pub(super) fn loss(&mut self, networks: &Networks, tape: &mut Tape) -> Result<Tensor> {
        let coefficients = self.coefficients;
        let game = coefficients.game;
        let unknowns = Unknowns::new(coefficients, networks)?;
        let dt = game.dt();

        let x0 = coefficients.rows(&self.paths.initial)?;
        let y0 = unknowns.y0(&x0)?;
        let mut now = self.reach(0, x0, y0)?;
        for (step, noise) in self.paths.noise.iter().enumerate() {
            let dw = coefficients.increments(noise)?;
            let z = unknowns.z(step, &now.x)?;
            let f = coefficients.motion(&now, &z)?;
            let mut x = (&now.x + (&f.drift * dt)? + (&f.volatility * &dw)?)?;
            let mut y = (&now.y + (&f.driver * dt)? + z.broadcast_mul(&dw)?.sum(1)?)?;
            if game.settings.scheme == Scheme::Heun {
                // Half of the step is taken again, at the rates of its predicted end.
                let predicted = self.reach(step + 1, x.clone(), y.clone())?;
                let end = coefficients.motion(&predicted, &z)?;
                x = (x + (end.drift - f.drift)? * (dt / 2.0))?;
                y = (y + (end.driver - f.driver)? * (dt / 2.0))?;
            }
            let [x, y] = tape.cut([x, y])?;
            now = self.reach(step + 1, x, y)?;
        }
        let miss = (&now.y - coefficients.terminal_slopes(&now)?)?;
        (miss / game.scales.loss)?.sqr()?.mean_all()
    }

    /// The swarm at the time numbered `step`, with its means. What is not moving comes from the paths.
    fn reach(&mut self, step: usize, x: Tensor, y: Tensor) -> Result<Moment> {
        let coefficients = self.coefficients;
        let pairs = [to_numbers(&x)?, to_numbers(&y)?].concat();
        let stage = self
            .moving
            .next_stage(coefficients.game, self.paths, &self.stages, step, pairs);
        let moment = match self.moving {
            Moving::Both => coefficients.among_itself(&stage, x, y),
            Moving::Adjoints => coefficients.among_given(&stage, coefficients.rows(stage.states())?, y),
        };
        self.stages.push(stage);
        moment
    }
}
