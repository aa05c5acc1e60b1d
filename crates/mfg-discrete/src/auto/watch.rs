//! When to measure one stage of the search, and when to give it up.

use super::stage::Stage;

/// Each round doubles a stage's patience, up to this many times.
const MOST_DOUBLINGS: usize = 6;

/// What a stage must do to go on.
struct Terms {
    /// A gain is an error below this share of that at the last gain.
    gain: f64,
    /// The stage ends after this many steps without a gain, or `idle_share` of its steps if that is more.
    patience: usize,
    idle_share: f64,
    /// It ends after this many steps in any case.
    limit: usize,
    /// The gap between measurements, as a share of the steps done.
    thinning: f64,
}

impl Terms {
    fn new(stage: Stage, round: usize) -> Self {
        let longer = |steps: usize| steps << round.min(MOST_DOUBLINGS);
        let opening = |patience: usize, limit: usize| Self {
            gain: 0.5,
            patience,
            idle_share: 0.0,
            limit,
            thinning: 0.0,
        };
        match stage {
            Stage::Start => opening(0, 0),
            Stage::Responding => opening(1, 30),
            Stage::Approximating => opening(3, 30),
            Stage::Plain => Self {
                gain: 0.3,
                patience: longer(40),
                idle_share: 0.3,
                limit: usize::MAX,
                thinning: 0.08,
            },
            Stage::PlainAgain => Self {
                gain: 0.8,
                patience: longer(40),
                idle_share: 0.4,
                limit: usize::MAX,
                thinning: 0.08,
            },
            Stage::Momentum => Self {
                gain: 0.9,
                patience: longer(50),
                idle_share: 0.7,
                limit: longer(20_000),
                thinning: 0.04,
            },
            Stage::Replanning => Self {
                gain: 0.9,
                patience: longer(12),
                idle_share: 0.5,
                limit: usize::MAX,
                thinning: 0.0,
            },
            // The exploitability need not fall along its path, so it knows for itself when to end.
            Stage::Homotopy => Self {
                gain: 1.0,
                patience: usize::MAX,
                idle_share: 0.0,
                limit: usize::MAX,
                thinning: 0.0,
            },
            Stage::NewtonFromBest | Stage::NewtonFromAverage => Self {
                gain: 0.7,
                patience: 20,
                idle_share: 0.0,
                limit: 100,
                thinning: 0.0,
            },
            Stage::Averaging => Self {
                gain: 0.8,
                patience: longer(60),
                idle_share: 0.5,
                limit: longer(300),
                thinning: 0.125,
            },
        }
    }
}

/// A step that gained, and the error that it reached.
struct Gain {
    step: usize,
    error: f64,
}

pub(super) struct Watch {
    terms: Terms,
    done: usize,
    /// The step last measured.
    measured: Option<usize>,
    last_gain: Gain,
    is_over: bool,
}

impl Watch {
    pub(super) fn new(stage: Stage, round: usize) -> Self {
        Self {
            terms: Terms::new(stage, round),
            done: 0,
            measured: None,
            last_gain: Gain {
                step: 0,
                error: f64::INFINITY,
            },
            is_over: false,
        }
    }

    /// Has even the first step count as a gain only if it is one on `error`.
    pub(super) fn must_gain_on(&mut self, error: f64) {
        self.last_gain.error = error;
    }

    /// Counts a step, and says whether to measure after it.
    pub(super) fn tick(&mut self) -> bool {
        self.done += 1;
        let gap = self.terms.thinning * self.done as f64;
        self.measured
            .is_none_or(|measured| (self.done - measured) as f64 >= gap)
    }

    pub(super) fn note(&mut self, error: f64) {
        self.measured = Some(self.done);
        if error < self.terms.gain * self.last_gain.error {
            self.last_gain = Gain { step: self.done, error };
        }
        let idle = self.done - self.last_gain.step;
        let most_idle = self
            .terms
            .patience
            .max((self.terms.idle_share * self.done as f64) as usize);
        self.is_over = self.done >= self.terms.limit || idle >= most_idle;
    }

    pub(super) fn end(&mut self) {
        self.is_over = true;
    }

    /// Whether the last step was measured.
    pub(super) fn is_fresh(&self) -> bool {
        self.measured == Some(self.done)
    }

    pub(super) fn is_over(&self) -> bool {
        self.is_over
    }
}
