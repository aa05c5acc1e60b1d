//! Fitting a network to examples, and reading it at every place.

use mfg_core::discrete::Layout;
use mfg_core::{Error, Result, Stream};
use mfg_nn::Schedule;

use super::approximator::Approximator;
use super::examples::{Examples, Update};
use super::loss::Loss;
use crate::learning::environment::Place;
use crate::learning::table::Table;
use crate::oversight::Line;

/// One fit's gradient steps.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fitting {
    pub(super) updates: usize,
    /// The most places in a gradient step.
    pub(super) batch: usize,
    pub(super) rate: f64,
    pub(super) final_rate_share: f64,
}

impl Fitting {
    /// Passes over the `examples` again and again, each time in a new order.
    pub(super) fn fit(
        self,
        network: &mut Approximator,
        mut examples: Examples,
        loss: Loss,
        stream: &mut Stream,
        line: Line,
    ) -> Result<()> {
        let count = examples.places.len();
        // Adam remembers the size of earlier slopes, so each fit's weights must have the same scale.
        let mean_weight = examples.weights.iter().sum::<f32>() / count as f32;
        examples.weights.iter_mut().for_each(|weight| *weight /= mean_weight);
        let mut order: Vec<usize> = (0..count).collect();
        let mut positions = (0..count).cycle();
        let size = self.batch.min(count);
        let mut draw = |update: usize| {
            let mut batch = Examples::default();
            for position in positions.by_ref().take(size) {
                order.swap(position, position + stream.below(count - position));
                batch.push(examples.places[order[position]], examples.row(order[position]));
            }
            Update {
                examples: batch,
                rate: self.rate * rate_share(self.final_rate_share, update, self.updates),
            }
        };
        let run = network.run_length(size);
        for first in (0..self.updates).step_by(run) {
            line.check()?;
            let updates: Vec<Update> = (first..self.updates).take(run).map(&mut draw).collect();
            network.improve(&updates, loss)?;
        }
        Ok(())
    }
}

/// The share of the peak rate at gradient step `update` of `updates`. It ends at `last`.
pub(super) fn rate_share(last: f64, update: usize, updates: usize) -> f64 {
    let schedule = if last < 1.0 {
        Schedule::Cosine(last)
    } else {
        Schedule::Constant
    };
    schedule.share(update, updates)
}

/// The network's outputs at every place.
pub(super) fn tabulate(network: &mut Approximator, layout: &Layout, line: Line) -> Result<Table> {
    let mut table = Table::zeros(layout);
    for step in 0..layout.steps() {
        line.check()?;
        let places: Vec<Place> = (0..layout.states().size())
            .map(|state| Place::new(step, state))
            .collect();
        let outputs = network.outputs(&places)?;
        for (place, row) in places.into_iter().zip(outputs.chunks_exact(layout.actions().size())) {
            table[place].copy_from_slice(row);
        }
    }
    if !table.is_finite() {
        return Err(Error::Diverged(
            "the learnt function is no longer finite; lower the `rate`".into(),
        ));
    }
    Ok(table)
}

/// A place's weight in a fit. The root of its `visits` favours the busy places, and still heeds the quiet ones.
pub(super) fn importance(visits: f64) -> f32 {
    visits.sqrt() as f32
}
