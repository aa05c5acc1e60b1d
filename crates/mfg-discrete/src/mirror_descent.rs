//! Online mirror descent (Pérolat et al., 2022): y ← y + rate · Q^π, then π = softmax(y).

use mfg_core::discrete::{Certificate, Stepwise};
use mfg_core::simd::vectorised;
use mfg_core::{Error, Iteration, Observer, Result, StopRule};
use serde::{Deserialize, Serialize};

use crate::oversight::Oversight;
use crate::scores::Scores;
use crate::solution::Solution;
use crate::yardstick::{Yardstick, is_slow_to_certify, pacing};

/// Online mirror descent from the uniform policy. It converges on monotone games if the rate is small enough.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct MirrorDescent {
    /// The weight of each iteration's action values.
    pub rate: f64,
}

impl Default for MirrorDescent {
    fn default() -> Self {
        Self { rate: 1.0 }
    }
}

impl MirrorDescent {
    /// Mirror descent with this rate.
    pub fn with_rate(rate: f64) -> Self {
        Self { rate }
    }

    /// Runs the method on `game`.
    pub fn solve(&self, game: &dyn Stepwise, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        Error::require_positive(self.rate, "rate")?;
        let oversight = Oversight::new(observer);
        let kernel = Scores::new(game, oversight.line())?;
        let scores = kernel.uniform_scores();
        let pacing = pacing(scores.len(), stop);
        let yardstick = Yardstick::new(scores.len(), stop, oversight.line());
        let mut descent = Descent {
            kernel,
            scores,
            rate: self.rate,
            played: false,
            certificate: None,
            kept: Vec::new(),
            yardstick,
        };
        let run = oversight.drive(&mut descent, pacing, stop)?;
        // Each table is freed once it is done with, to make room for the answer's.
        descent.kept = Vec::new();
        let answer = descent
            .certificate()
            .cloned()
            .map(|found| descent.kernel.answer(&descent.scores, found));
        drop(descent.scores);
        descent.kernel.conclude(descent.yardstick, answer, run)
    }
}

struct Descent<'a> {
    kernel: Scores<'a>,
    scores: Vec<f64>,
    rate: f64,
    /// Whether the kernel has played the current scores.
    played: bool,
    certificate: Option<Certificate>,
    /// The best scores so far.
    kept: Vec<f64>,
    yardstick: Yardstick<'a>,
}

impl Descent<'_> {
    fn play(&mut self) -> Result<()> {
        if !self.played {
            self.kernel.play(&self.scores)?;
            self.played = true;
        }
        Ok(())
    }

    /// For when the scores change.
    fn forget_play(&mut self) {
        self.played = false;
        self.certificate = None;
    }

    fn certificate(&mut self) -> Result<&Certificate> {
        self.play()?;
        let certificate = match self.certificate.take() {
            Some(certificate) => certificate,
            None => self.kernel.certify(&self.scores)?,
        };
        Ok(self.certificate.insert(certificate))
    }
}

impl Iteration for Descent<'_> {
    fn step(&mut self) -> Result<()> {
        self.play()?;
        self.forget_play();
        let rate = self.rate;
        self.kernel.ascend(&mut self.scores, &mut |_, scores, action_values| {
            vectorised(
                #[inline(always)]
                || {
                    scores
                        .iter_mut()
                        .zip(action_values)
                        .for_each(|(score, value)| *score += rate * value)
                },
            );
        })
    }

    fn measure(&mut self) -> Result<f64> {
        let certificate = self.certificate()?.clone();
        let error = self.yardstick.note(&certificate);
        if self.yardstick.wants_bounds() {
            self.yardstick.note_bounds(self.kernel.bounds(&self.scores)?);
        }
        Ok(error)
    }

    fn keep(&mut self) {
        self.kept.clone_from(&self.scores);
        if let Some(certificate) = self.certificate.clone().filter(is_slow_to_certify) {
            self.yardstick.fallback = Some(self.kernel.answer(&self.scores, certificate));
        }
    }

    fn restore(&mut self) {
        std::mem::swap(&mut self.scores, &mut self.kept);
        self.forget_play();
    }

    fn target(&self) -> f64 {
        self.yardstick.target()
    }
}
