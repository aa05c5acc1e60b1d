//! When to measure one stage of the search, and when to give it up.

use super::Stage;

pub(super) struct Watch {
    /// The stage ends when its best has not shrunk by this factor in `patience` steps, or in `share` of its steps.
    factor: f64,
    patience: usize,
    share: f64,
    limit: usize,
    /// The gap between measurements, as a share of the steps done.
    thinning: f64,
    done: usize,
    measured: usize,
    last_gain: (usize, f64),
    is_over: bool,
}

impl Watch {
    pub(super) fn new(stage: Stage, round: usize) -> Self {
        let longer = |steps: usize| steps << round.min(6);
        let (factor, patience, share, limit, thinning) = match stage {
            Stage::Plain => (0.3, longer(40), 0.3, usize::MAX, 0.08),
            Stage::PlainAgain => (0.8, longer(40), 0.4, usize::MAX, 0.08),
            Stage::Momentum => (0.9, longer(50), 0.7, longer(20_000), 0.04),
            Stage::Replanning => (0.9, longer(12), 0.5, usize::MAX, 0.0),
            Stage::Averaging => (0.8, longer(60), 0.5, longer(300), 0.125),
            _ => (0.7, 20, 0.0, 100, 0.0),
        };
        Self {
            factor,
            patience,
            share,
            limit,
            thinning,
            done: 0,
            measured: usize::MAX,
            last_gain: (0, f64::INFINITY),
            is_over: false,
        }
    }

    /// Counts a step, and says whether to measure after it.
    pub(super) fn tick(&mut self) -> bool {
        self.done += 1;
        self.measured > self.done || (self.done - self.measured) as f64 >= self.thinning * self.done as f64
    }

    pub(super) fn note(&mut self, exploitability: f64) {
        self.measured = self.done;
        if exploitability < self.factor * self.last_gain.1 {
            self.last_gain = (self.done, exploitability);
        }
        let idle = self.done - self.last_gain.0;
        self.is_over = self.done >= self.limit || idle >= self.patience.max((self.share * self.done as f64) as usize);
    }

    pub(super) fn end(&mut self) {
        self.is_over = true;
    }

    /// Whether the last step was measured.
    pub(super) fn is_fresh(&self) -> bool {
        self.measured == self.done
    }

    pub(super) fn is_over(&self) -> bool {
        self.is_over
    }
}
