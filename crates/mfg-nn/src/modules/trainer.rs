//! The candle engine's gradient descent.

use std::ops::Range;

use candle_core::backprop::GradStore;
use candle_core::{Tensor, Var};
use mfg_core::{Error, Result};
use rayon::prelude::*;

use super::convert::{from_candle, to_numbers};
use super::networks::Networks;
use super::optimisers::{self, Stepper, flatten};
use super::tape::{Tape, add_gradients};
use super::vetting::vet;
use crate::descent::{Descent, Optimiser, require_finite};

/// A loss's terms are dealt to this many workers, however many threads run them, so sums have one order.
const WORKERS: usize = 2;

/// Networks with their optimiser.
pub struct ModuleTrainer {
    networks: Networks,
    variables: Vec<Var>,
    optimiser: Box<dyn Stepper>,
    /// The rate that the optimiser was made with, over the solver's. A user's may have its own.
    rate_factor: f64,
    last: Found,
}

/// A loss and its gradient.
#[derive(Default)]
struct Found {
    loss: f64,
    gradients: GradStore,
}

impl ModuleTrainer {
    /// Starts from `networks`, with `optimiser` unless the user gave one. `rate` is the peak learning rate.
    /// It refuses a user's module whose derivatives are wrong or missing.
    pub fn new(networks: &Networks, optimiser: Optimiser, rate: f64) -> Result<Self> {
        Error::require_positive(rate, "rate")?;
        if !networks.modules.is_usual() {
            vet(networks)?;
        }
        let (networks, variables) = networks.trainable().map_err(from_candle)?;
        let optimiser = match &networks.modules.optimise {
            Some(make) => make(variables.clone(), rate),
            None => optimisers::usual(optimiser, variables.clone(), rate),
        };
        let optimiser = optimiser.map_err(from_candle)?;
        Error::require_positive(optimiser.rate(), "rate")?;
        Ok(Self {
            networks,
            variables,
            rate_factor: optimiser.rate() / rate,
            optimiser,
            last: Found::default(),
        })
    }

    /// The networks, on their variables.
    pub fn networks(&self) -> &Networks {
        &self.networks
    }

    /// Finds the gradient of the sum of `term(number, networks, tape)` over this many `terms`, and returns that sum.
    pub fn find_gradient(
        &mut self,
        terms: usize,
        term: impl Fn(usize, &Networks, &mut Tape) -> candle_core::Result<Tensor> + Sync,
    ) -> Result<f64> {
        let Self {
            networks, variables, ..
        } = self;
        let work = |numbers: Range<usize>| -> candle_core::Result<Found> {
            let mut found = Found::default();
            for number in numbers {
                let mut tape = Tape::default();
                let loss = term(number, networks, &mut tape)?;
                found.loss += to_numbers::<f64>(&loss)?[0];
                tape.backward(&loss, variables, &mut found.gradients)?;
            }
            Ok(found)
        };
        let portion = terms.div_ceil(WORKERS).max(1);
        let parts: Vec<_> = (0..terms.div_ceil(portion))
            .into_par_iter()
            .map(|worker| work(worker * portion..terms.min((worker + 1) * portion)))
            .collect();
        let mut total = Found::default();
        for part in parts {
            let part = part.map_err(from_candle)?;
            total.loss += part.loss;
            add_gradients(&part.gradients, variables, &mut total.gradients).map_err(from_candle)?;
        }
        self.last = total;
        Ok(self.last.loss)
    }
}

impl Descent for ModuleTrainer {
    fn flat_weights(&self) -> Result<Vec<f32>> {
        self.networks.flat_weights().map_err(from_candle)
    }

    fn set_weights(&mut self, weights: &[f32]) -> Result<()> {
        let tensors = self.networks.at(weights).map_err(from_candle)?.tensors;
        let mut pairs = self.variables.iter().zip(&tensors);
        pairs
            .try_for_each(|(variable, tensor)| variable.set(tensor))
            .map_err(from_candle)
    }

    fn flat_gradient(&self) -> Result<Vec<f32>> {
        flatten(&self.variables, &self.last.gradients).map_err(from_candle)
    }

    fn descend(&mut self, rate: f64) -> Result<()> {
        require_finite(self.last.loss)?;
        self.optimiser
            .step_at(self.rate_factor * rate, &self.last.gradients)
            .map_err(from_candle)
    }
}
