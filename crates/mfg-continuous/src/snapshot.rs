//! The population as a lone player reads it: its means, and its density.

use mfg_core::continuous::batch::in_parallel;
use mfg_core::continuous::{Batch, Evaluator};

use crate::density::Density;
use crate::particles::Phase;

/// The states in one parallel piece of work on a density.
const PIECE: usize = 2048;

/// All that a lone player reads of the population at one moment.
#[derive(Debug, Clone)]
pub(crate) struct Snapshot {
    pub(crate) time: f64,
    pub(crate) statistics: Vec<f64>,
    /// If it is empty, the density is taken to be 1.
    mixture: Vec<Component>,
}

#[derive(Debug, Clone)]
struct Component {
    weight: f64,
    density: Density,
}

impl Snapshot {
    pub(crate) fn new(time: f64, statistics: Vec<f64>, density: Option<Density>) -> Self {
        let mixture = Vec::from_iter(density.map(|density| Component { weight: 1.0, density }));
        Self {
            time,
            statistics,
            mixture,
        }
    }

    pub(crate) fn density(&self, states: &[f64], dimension: usize) -> Vec<f64> {
        let count = states.len() / dimension;
        if self.mixture.is_empty() {
            return vec![1.0; count];
        }
        let mut totals = vec![0.0; count];
        for Component { weight, density } in &self.mixture {
            let heights = in_parallel(states, dimension, PIECE, |states| density.at(states));
            for (total, height) in totals.iter_mut().zip(heights) {
                *total += weight * height;
            }
        }
        totals
    }

    /// Players at `states` among this population, who meet this `density`, with the controls or adjoints `given`.
    pub(crate) fn batch<'a>(&'a self, states: &'a [f64], given: &'a [f64], density: &'a [f64]) -> Batch<'a> {
        Batch {
            time: self.time,
            states,
            given,
            statistics: &self.statistics,
            density,
        }
    }

    /// `formulas` for players at `states` among this population, with the controls or adjoints `given`.
    pub(crate) fn evaluate(&self, formulas: &Evaluator, states: &[f64], given: &[f64], dimension: usize) -> Vec<f64> {
        let density = self.density(states, dimension);
        formulas.evaluate(&self.batch(states, given, &density), &[])
    }

    fn blend(&mut self, other: &Self, share: f64) {
        for (own, other) in self.statistics.iter_mut().zip(&other.statistics) {
            *own += share * (other - *own);
        }
        for component in &mut self.mixture {
            component.weight *= 1.0 - share;
        }
        self.mixture.retain(|component| component.weight > 0.0);
        for Component { weight, density } in &other.mixture {
            self.mixture.push(Component {
                weight: share * weight,
                density: density.clone(),
            });
        }
    }
}

/// The snapshots of one simulation.
#[derive(Debug, Clone, Default)]
pub(crate) struct Snapshots {
    /// At each time, from the first to the last.
    pub(crate) by_time: Vec<Snapshot>,
    /// At each step's predicted end. Only Heun's scheme has these.
    pub(crate) predicted: Vec<Snapshot>,
}

impl Snapshots {
    pub(crate) fn steps(&self) -> usize {
        self.by_time.len() - 1
    }

    pub(crate) fn dt(&self) -> f64 {
        self.by_time[1].time
    }

    pub(crate) fn during(&self, step: usize, phase: Phase) -> &Snapshot {
        match phase {
            Phase::Start => &self.by_time[step],
            Phase::PredictedEnd => &self.predicted[step],
        }
    }

    /// Moves this `share` of the way to `other`.
    pub(crate) fn blend(&mut self, other: &Self, share: f64) {
        for (own, other) in self.all_mut().zip(other.by_time.iter().chain(&other.predicted)) {
            own.blend(other, share);
        }
    }

    /// From now on the density is taken to be 1.
    pub(crate) fn forget_densities(&mut self) {
        for snapshot in self.all_mut() {
            snapshot.mixture.clear();
        }
    }

    fn all_mut(&mut self) -> impl Iterator<Item = &mut Snapshot> {
        self.by_time.iter_mut().chain(&mut self.predicted)
    }
}
