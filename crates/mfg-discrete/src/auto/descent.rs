//! Mirror descent at a rate that tunes itself, with Nesterov's momentum on the scores.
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

const GROWTH: f64 = 1.05;
const SHRINKAGE: f64 = 0.7;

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
    /// The last action values, and their last change.
    last: Vec<f64>,
    change: Vec<f32>,
    change_size: f64,
    rate: f64,
    highest_rate: f64,
    /// Steps since the last resumption; and the same, less a tenth at each swing.
    steps: usize,
    age: f64,
    checkpoint: Checkpoint,
}

impl<'a> Descent<'a> {
    /// From the uniform policy, or near `start` if the kernel has a score for each pair.
    pub(super) fn new(mut kernel: Scores<'a>, start: Option<&Policy>) -> Result<Self> {
        let mut scores = kernel.uniform_scores();
        scores
            .iter_mut()
            .zip(start.map_or(&[][..], Policy::as_slice))
            .for_each(|(score, chance)| *score += (chance + 0.01).ln());
        kernel.play(&scores)?;
        let first = kernel.certify(&scores)?;
        let rate = 1.0 / error(&first).max(1e-9 * first.value.abs()).max(1e-200);
        let checkpoint = Checkpoint {
            scores: scores.clone(),
            certificate: first,
            rate,
        };
        let (last, change) = (vec![0.0; scores.len()], vec![0.0; scores.len()]);
        Ok(Self {
            kernel,
            scores,
            velocity: Vec::new(),
            last,
            change,
            change_size: 0.0,
            rate,
            highest_rate: 1e12 * rate,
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
        (self.rate, self.steps, self.age) = (self.checkpoint.rate / (1 + round * round) as f64, 0, 0.0);
        self.kernel.play(&self.scores)
    }

    pub(super) fn certify(&mut self) -> Result<Certificate> {
        let certificate = self.kernel.certify(&self.scores)?;
        if error(&certificate) < error(&self.checkpoint.certificate) {
            self.checkpoint.scores.clone_from(&self.scores);
            (self.checkpoint.certificate, self.checkpoint.rate) = (certificate.clone(), self.rate);
        }
        Ok(certificate)
    }

    pub(super) fn step(&mut self) -> Result<()> {
        let (rate, momentum) = (self.rate, self.age / (self.age + 3.0));
        // The change is kept in units of the last one's size, so that single precision holds it.
        let unit = 1.0 / self.change_size.max(1e-250);
        let (mut agreement, mut squares) = (0.0, 0.0);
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
                    let pieces = values
                        .chunks(256)
                        .zip(last[start..].chunks_mut(256))
                        .zip(change[start..].chunks_mut(256));
                    for ((values, last), change) in pieces {
                        let (mut old, mut new) = ([0.0; 256], [0.0; 256]);
                        for ((((value, last), change), old), new) in
                            values.iter().zip(last).zip(change).zip(&mut old).zip(&mut new)
                        {
                            (*old, *new) = (f64::from(*change), value - *last);
                            (*last, *change) = (*value, (*new * unit).clamp(-1e30, 1e30) as f32);
                        }
                        let (old, new) = (&old[..values.len()], &new[..values.len()]);
                        (agreement, squares) = (agreement + simd::dot(old, new), squares + simd::dot(new, new));
                    }
                },
            );
        })?;
        (self.steps, self.age, self.change_size) = (self.steps + 1, self.age + 1.0, squares.sqrt());
        if self.steps > 2 && agreement < 0.0 {
            (self.rate, self.age) = (self.rate * SHRINKAGE, 0.9 * self.age);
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
