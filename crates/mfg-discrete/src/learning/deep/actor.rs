//! A policy's network, which follows steps that are taken on its logits.

use mfg_core::discrete::Layout;
use mfg_core::{Result, Stream};

use super::approximator::{Approximator, Design};
use super::dqn::Dqn;
use super::examples::Examples;
use super::fitting::{Fitting, importance, tabulate};
use super::loss::Loss;
use crate::learning::softmax_policy::SoftmaxPolicy;
use crate::learning::tally::Tally;
use crate::oversight::Line;
use crate::weights::Weights;

/// Added to an action's chance in its weight, so that the network keeps track of the actions out of use too.
const LEAST_WEIGHT: f32 = 0.05;

pub(in crate::learning) struct Actor {
    layout: Layout,
    network: Approximator,
    fitting: Fitting,
}

impl Actor {
    pub(super) fn new(layout: &Layout, design: Design, fitting: Fitting, stream: &mut Stream) -> Result<Self> {
        Ok(Self {
            layout: layout.clone(),
            network: Approximator::new(layout, design, stream)?,
            fitting,
        })
    }

    /// One that follows each step with so many `updates` at this peak `rate`.
    pub(in crate::learning) fn with_steps(
        layout: &Layout,
        hidden: &[usize],
        updates: usize,
        batch: usize,
        rate: f64,
        stream: &mut Stream,
    ) -> Result<Self> {
        let fitting = Fitting {
            updates,
            batch,
            rate,
            ..Dqn::default().fitting()
        };
        let design = Design {
            role: "policy",
            hidden,
            rate,
            modules: None,
        };
        Self::new(layout, design, fitting, stream)
    }

    /// Fits the network to ln `policy` at the places of the `tally`, and replaces the policy by the network's.
    pub(in crate::learning) fn follow(
        &mut self,
        policy: &mut SoftmaxPolicy,
        tally: &Tally,
        stream: &mut Stream,
        line: Line,
    ) -> Result<()> {
        let layout = &self.layout;
        let mut examples = Examples::default();
        for (place, visits) in tally.visits() {
            let chances = &policy.chances()[place];
            examples.push_legal(layout, place, |action| {
                let chance = chances[action];
                (chance.ln(), importance(visits) * (chance + LEAST_WEIGHT))
            });
        }
        self.fitting
            .fit(&mut self.network, examples, Loss::Squared, stream, line)?;
        policy.set_logits(tabulate(&mut self.network, layout, line)?);
        Ok(())
    }

    pub(super) fn weights(&self) -> Result<Weights> {
        self.network.weights()
    }
}
