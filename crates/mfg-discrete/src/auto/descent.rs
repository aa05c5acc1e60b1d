//! Mirror descent at a rate that tunes itself, with Nesterov's momentum on the scores:
//!
//! v ← m v + rate · Q^π, y ← y + m v + rate · Q^π, π = softmax(y) (Pérolat et al., 2022; Nesterov, 1983).
//!
//! The first rate is one over the exploitability, so the rewards' scale does not matter. After that,
//! too high a rate makes the action values swing back and forth. The rate grows while two changes
//! in a row point the same way and falls when they do not, which holds it at the edge of stability.

use mfg_core::Result;
use mfg_core::discrete::{Certificate, Policy};
use mfg_core::simd::{self, vectorised};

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

/// These keep the unit of a change finite, and a change in that unit within single precision.
const LEAST_CHANGE_SIZE: f64 = 1e-250;
const LARGEST_CHANGE: f64 = 1e30;
/// Changes are compared in pieces of this many, on the stack.
const PIECE: usize = 256;

/// The best scores so far, their certificate, and the rate then.
struct Checkpoint {
    scores: Vec<f64>,
    certificate: Certificate,
    rate: f64,
}

pub(super) struct Descent<'a> {
    kernel: Scores<'a>,
    scores: Vec<f64>,
    /// Empty while there is no momentum.
    velocity: Vec<f64>,
    /// The last action values.
    last: Vec<f64>,
    /// Their last change, in units of the size of the one before, so that single precision holds it.
    change: Vec<f32>,
    /// The Euclidean norm of that change.
    change_size: f64,
    rate: f64,
    highest_rate: f64,
    /// Steps since the last resumption.
    steps: usize,
    /// The same, but cut at each swing. The momentum is Nesterov's age / (age + 3).
    age: f64,
    checkpoint: Checkpoint,
}

impl<'a> Descent<'a> {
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
        let last = vec![0.0; scores.len()];
        let change = vec![0.0; scores.len()];
        Ok(Self {
            kernel,
            scores,
            velocity: Vec::new(),
            last,
            change,
            change_size: 0.0,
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
        let unit = 1.0 / self.change_size.max(LEAST_CHANGE_SIZE);
        let mut turn = Turn::default();
        let Self {
            velocity, last, change, ..
        } = self;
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
                    turn.add(values, &mut last[start..], &mut change[start..], unit);
                },
            );
        })?;
        self.steps += 1;
        self.age += 1.0;
        self.change_size = turn.squares.sqrt();
        // It takes three steps to see two changes.
        if self.steps > 2 && turn.agreement < 0.0 {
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
        for table in [&mut self.scores, &mut self.velocity, &mut self.last] {
            *table = Vec::new();
        }
        self.change = Vec::new();
    }

    pub(super) fn into_kernel(self) -> Scores<'a> {
        self.kernel
    }
}

/// How the action values' new change compares with the one before.
#[derive(Default)]
struct Turn {
    /// The inner product of the two.
    agreement: f64,
    /// The squared norm of the new one.
    squares: f64,
}

impl Turn {
    /// Counts the change from `last` to `values`. They replace `last`, and that change times `unit` replaces `change`.
    #[inline(always)]
    fn add(&mut self, values: &[f64], last: &mut [f64], change: &mut [f32], unit: f64) {
        let pieces = values
            .chunks(PIECE)
            .zip(last.chunks_mut(PIECE))
            .zip(change.chunks_mut(PIECE));
        for ((values, last), change) in pieces {
            let mut old = [0.0; PIECE];
            let mut new = [0.0; PIECE];
            for ((((value, last), change), old), new) in values.iter().zip(last).zip(change).zip(&mut old).zip(&mut new)
            {
                *old = f64::from(*change);
                *new = value - *last;
                *last = *value;
                *change = (*new * unit).clamp(-LARGEST_CHANGE, LARGEST_CHANGE) as f32;
            }
            let old = &old[..values.len()];
            let new = &new[..values.len()];
            self.agreement += simd::dot(old, new);
            self.squares += simd::dot(new, new);
        }
    }
}
