//! A policy's network, which follows steps that are taken on its logits.

use mfg_core::discrete::Layout;
use mfg_core::{Result, Stream};

use super::approximator::Approximator;
use super::dqn::Dqn;
use super::fitting::{Fitting, importance, tabulate};
use super::loss::{Examples, Loss, Row};
use crate::learning::choice::softmax;
use crate::learning::environment::legal_actions;
use crate::learning::knob;
use crate::learning::table::Table;
use crate::learning::tally::Tally;
use crate::oversight::Line;

pub(in crate::learning) struct Actor {
    layout: Layout,
    network: Approximator,
    fitting: Fitting,
}

impl Actor {
    pub(super) fn new(layout: &Layout, hidden: &[usize], fitting: Fitting, stream: &mut Stream) -> Result<Self> {
        Ok(Self {
            layout: layout.clone(),
            network: Approximator::new(layout, hidden, stream)?,
            fitting,
        })
    }

    /// One that follows each step with so many `updates` at this peak `rate`.
    pub(in crate::learning) fn with_steps(layout: &Layout, hidden: &[usize], updates: usize, rate: f64, stream: &mut Stream) -> Result<Self> {
        let fitting = Fitting { updates, rate, ..Dqn::default().fitting() };
        Self::new(layout, hidden, fitting, stream)
    }

    /// Fits the network to the `logits` at the places of the `tally`, and replaces all of them by its own.
    pub(in crate::learning) fn follow(&mut self, logits: &mut Table, tally: &Tally, stream: &mut Stream, line: Line) -> Result<()> {
        let layout = &self.layout;
        let mut examples = Examples::default();
        let mut targets = vec![0.0; layout.actions().size()];
        let mut weights = targets.clone();
        let least = knob("LEASTW", 0.05) as f32;
        for (place, visits) in tally.visits() {
            softmax(layout, place, &logits[place], &mut weights);
            let importance = importance(visits);
            for action in legal_actions(layout, place) {
                targets[action] = weights[action].ln();
                weights[action] = importance * (weights[action] + least);
            }
            examples.push(place, Row { targets: &targets, weights: &weights });
        }
        self.fitting.fit(&mut self.network, examples, Loss::Squared, stream, line)?;
        *logits = tabulate(&mut self.network, layout, line)?;
        Ok(())
    }
}
