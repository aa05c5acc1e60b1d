//! A network of your own in the deep Galerkin method: Fourier features (Tancik et al., 2020) solve the trading game.

use mfg_core::StopRule;
use mfg_core::continuous::Feedback;
use mfg_models::{Game, ModelFile, Riccati};
use mfg_nn::candle_core::{self, Module, Tensor};
use mfg_nn::candle_nn::{Init, Linear, VarBuilder, linear};
use mfg_nn::{Modules, Role};
use mfg_pde::Dgm;

// ANCHOR: network
const WAVES: usize = 12;
const WIDTH: usize = 24;

/// Sines and cosines of the inputs at learnt frequencies, and one hidden layer on those.
struct FourierNetwork {
    frequencies: Tensor,
    hidden: Linear,
    output: Linear,
}

impl FourierNetwork {
    fn new(role: &Role, weights: VarBuilder) -> candle_core::Result<Self> {
        let slow = Init::Randn { mean: 0.0, stdev: 0.5 };
        // With a last layer of zeros, training starts from the solver's own first guess.
        let last = weights.get_with_hints((role.outputs, WIDTH), "output.weight", Init::Const(0.0))?;
        Ok(Self {
            frequencies: weights.get_with_hints((role.inputs, WAVES), "frequencies", slow)?,
            hidden: linear(2 * WAVES, WIDTH, weights.pp("hidden"))?,
            output: Linear::new(last, Some(weights.get(role.outputs, "output.bias")?)),
        })
    }
}

impl Module for FourierNetwork {
    fn forward(&self, points: &Tensor) -> candle_core::Result<Tensor> {
        let phases = points.matmul(&self.frequencies)?;
        let features = Tensor::cat(&[phases.sin()?, phases.cos()?], 1)?;
        self.output.forward(&self.hidden.forward(&features)?.tanh()?)
    }
}
// ANCHOR_END: network

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let Game::Continuous(problem) = ModelFile::open("trading-sell")?.build()?.game else {
        return Err("not a diffusion".into());
    };
    // ANCHOR: solve
    let modules = Modules::new(FourierNetwork::new);
    let mut method = Dgm::default();
    method.times = 4;
    method.points = 32;
    method.rate = 0.02;
    let stop = StopRule::default().with_iterations(2000);
    let solution = method.solve_with(&problem, &modules, stop, &mut ())?;
    let certificate = mfg_sde::certify(&problem, &solution, 0)?;
    // ANCHOR_END: solve
    println!("exploitability: {:.1e}", certificate.exploitability);

    let exact = Riccati::solve(&problem)?.solution();
    let [found, exact] = [solution, exact].map(|solution| solution.controls(0.5, &[2.0])[0]);
    println!("trading rate at t = 0.5, q = 2: {found:.4}, and exactly {exact:.4}");
    assert!(certificate.exploitability < 1e-3 && (found - exact).abs() < 1e-2);
    Ok(())
}
