//! Mirror descent at a rate that tunes itself, with Nesterov's momentum on the scores:
//!
//! v ← m v + rate · Q^π, y ← y + m v + rate · Q^π, π = softmax(y) (Pérolat et al., 2022; Nesterov, 1983).
//!
//! The first rate is one over the exploitability, so the rewards' scale does not matter. After that,
//! too high a rate makes the action values swing back and forth. The rate grows while two changes
//! in a row point the same way and falls when they do not, which holds it at the edge of stability.

use mfg_core::Result;
use mfg_core::discrete::{Certificate, Policy};
use mfg_core::simd::vectorised;

use super::swing::SwingDetector;
use crate::scores::Scores;
use crate::solution::Answer;
use crate::stake::Bounds;
use crate::yardstick::error;

/// What a steady step, and a swing, multiply the rate by.
const GROWTH: f64 = 1.05;
const SHRINKAGE: f64 = 0.7;
/// What a swing multiplies the momentum's age by.
const AGE_KEPT: f64 = 0.9;
/// The rate stays within this factor of the first, or it would overflow in a game that never swings.
const MOST_GROWTH: f64 = 1e12;

/// The error that sets the first rate counts as at least this share of the value, and at least `LEAST_ERROR`,
/// since the start may be an equilibrium already.
const LEAST_ERROR_SHARE: f64 = 1e-9;
const LEAST_ERROR: f64 = 1e-200;

/// Added to the probabilities of a starting policy, so that every action stays in reach.
const START_PADDING: f64 = 0.01;

/// The best scores so far, their certificate, and the rate then.
struct Checkpoint {
    scores: Vec<f64>,
    certificate: Certificate,
    rate: f64,
}

pub(super) struct Mirror<'a> {
    kernel: Scores<'a>,
    scores: Vec<f64>,
    /// Empty while there is no momentum.
    velocity: Vec<f64>,
    swings: SwingDetector,
    rate: f64,
    highest_rate: f64,
    /// Steps since the last resumption.
    steps: usize,
    /// The same, but cut at each swing. The momentum is Nesterov's age / (age + 3).
    age: f64,
    checkpoint: Checkpoint,
}

impl<'a> Mirror<'a> {
    /// From the uniform policy, or near `start` if the kernel has a score for each pair.
    pub(super) fn new(mut kernel: Scores<'a>, start: Option<&Policy>) -> Result<Self> {
        let mut scores = kernel.uniform_scores();
        if let Some(start) = start {
            for (score, chance) in scores.iter_mut().zip(start.as_slice()) {
                *score += (chance + START_PADDING).ln();
            }
        }
        kernel.play(&scores)?;
        let first = kernel.certify(&scores)?;
        let first_error = error(&first)
            .max(LEAST_ERROR_SHARE * first.value.abs())
            .max(LEAST_ERROR);
        let rate = 1.0 / first_error;
        let checkpoint = Checkpoint {
            scores: scores.clone(),
            certificate: first,
            rate,
        };
        let swings = SwingDetector::new(scores.len());
        Ok(Self {
            kernel,
            scores,
            velocity: Vec::new(),
            swings,
            rate,
            highest_rate: MOST_GROWTH * rate,
            steps: 0,
            age: 0.0,
            checkpoint,
        })
    }

    pub(super) fn size(&self) -> usize {
        self.scores.len()
    }

    /// The steps since the last resumption, if they had momentum.
    pub(super) fn steps_with_momentum(&self) -> usize {
        if self.velocity.is_empty() { 0 } else { self.steps }
    }

    /// The error of the best scores.
    pub(super) fn least_error(&self) -> f64 {
        error(&self.checkpoint.certificate)
    }

    /// The rate at the best scores.
    pub(super) fn best_rate(&self) -> f64 {
        self.checkpoint.rate
    }

    /// The policy of the best scores. The current ones stay played.
    pub(super) fn best_policy(&mut self) -> Result<Policy> {
        let policy = self.best()?.policy;
        self.kernel.play(&self.scores)?;
        Ok(policy)
    }

    /// Goes back to the best scores. Each round starts more gently, so that none repeats the one before.
    pub(super) fn resume(&mut self, with_momentum: bool, round: usize) -> Result<()> {
        self.scores.clone_from(&self.checkpoint.scores);
        self.velocity = vec![0.0; if with_momentum { self.scores.len() } else { 0 }];
        self.rate = self.checkpoint.rate / (1 + round * round) as f64;
        self.steps = 0;
        self.age = 0.0;
        self.kernel.play(&self.scores)
    }

    pub(super) fn certify(&mut self) -> Result<Certificate> {
        let certificate = self.kernel.certify(&self.scores)?;
        if error(&certificate) < error(&self.checkpoint.certificate) {
            self.checkpoint.scores.clone_from(&self.scores);
            self.checkpoint.certificate = certificate.clone();
            self.checkpoint.rate = self.rate;
        }
        Ok(certificate)
    }

    pub(super) fn step(&mut self) -> Result<()> {
        let rate = self.rate;
        let momentum = self.age / (self.age + 3.0);
        let Self { velocity, swings, .. } = self;
        self.kernel.ascend(&mut self.scores, &mut |start, scores, values| {
            vectorised(
                #[inline(always)]
                || {
                    if velocity.is_empty() {
                        scores
                            .iter_mut()
                            .zip(values)
                            .for_each(|(score, value)| *score += rate * value);
                    } else {
                        for ((score, velocity), value) in scores.iter_mut().zip(&mut velocity[start..]).zip(values) {
                            *velocity = momentum * *velocity + rate * value;
                            *score += momentum * *velocity + rate * value;
                        }
                    }
                    swings.see(start, values);
                },
            );
        })?;
        self.steps += 1;
        self.age += 1.0;
        if self.swings.end_step() && self.steps >= SwingDetector::STEPS_TO_TELL {
            self.rate *= SHRINKAGE;
            self.age *= AGE_KEPT;
        } else {
            self.rate = self.highest_rate.min(self.rate * GROWTH);
        }
        self.kernel.play(&self.scores)
    }

    /// The current scores, which have this `certificate`, as full tables.
    pub(super) fn answer(&mut self, certificate: Certificate) -> Answer {
        self.kernel.answer(&self.scores, certificate)
    }

    /// The bounds on the stake at the current scores.
    pub(super) fn bounds(&mut self) -> Result<Bounds> {
        self.kernel.bounds(&self.scores)
    }

    /// The answer of the best scores.
    pub(super) fn best(&mut self) -> Result<Answer> {
        self.kernel.play(&self.checkpoint.scores)?;
        Ok(self
            .kernel
            .answer(&self.checkpoint.scores, self.checkpoint.certificate.clone()))
    }

    /// Frees all but the best scores, to make room for the answer's tables. No step may follow.
    pub(super) fn retire(&mut self) {
        self.scores = Vec::new();
        self.velocity = Vec::new();
        self.swings = SwingDetector::default();
    }

    pub(super) fn kernel_mut(&mut self) -> &mut Scores<'a> {
        &mut self.kernel
    }

    pub(super) fn into_kernel(self) -> Scores<'a> {
        self.kernel
    }
}
