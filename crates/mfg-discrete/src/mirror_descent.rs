//! Online mirror descent (Pérolat et al., 2022): y ← y + rate · Q^π, then π = softmax(y).

use mfg_core::discrete::{Certificate, ScoreKernel, Stepwise};
use mfg_core::simd::vectorised;
use mfg_core::{Error, Iteration, Observer, Result, StopRule, drive};
use serde::{Deserialize, Serialize};

use crate::Solution;
use crate::scores::score_kernel;
use crate::solution::{Yardstick, pacing};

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
        let kernel = score_kernel(game)?;
        let scores = kernel.uniform_scores();
        let (pacing, yardstick) = (pacing(scores.len(), stop), Yardstick::new(scores.len()));
        let mut descent =
            Descent { kernel, scores, rate: self.rate, played: false, certificate: None, kept: Vec::new(), yardstick };
        let run = drive(&mut descent, pacing, stop, observer)?;
        descent.kept = Vec::new();
        let certificate = descent.certificate()?.clone();
        let (policy, flow) = descent.kernel.tabulate(&descent.scores);
        Ok(Solution { policy, flow, certificate, run })
    }
}

struct Descent<'a> {
    kernel: Box<dyn ScoreKernel + 'a>,
    scores: Vec<f64>,
    rate: f64,
    /// Whether the kernel has played the current scores.
    played: bool,
    certificate: Option<Certificate>,
    kept: Vec<f64>,
    yardstick: Yardstick,
}

impl Descent<'_> {
    fn play(&mut self) -> Result<()> {
        if !self.played {
            self.kernel.play(&self.scores)?;
            self.played = true;
        }
        Ok(())
    }

    fn certificate(&mut self) -> Result<&Certificate> {
        self.play()?;
        let certificate = self.certificate.take().map_or_else(|| self.kernel.certify(&self.scores), Ok)?;
        Ok(self.certificate.insert(certificate))
    }
}

impl Iteration for Descent<'_> {
    fn step(&mut self) -> Result<()> {
        self.play()?;
        (self.played, self.certificate) = (false, None);
        let rate = self.rate;
        self.kernel.ascend(&mut self.scores, &mut |_, scores, action_values| {
            vectorised(
                #[inline(always)]
                || scores.iter_mut().zip(action_values).for_each(|(score, value)| *score += rate * value),
            );
        })
    }

    fn measure(&mut self) -> Result<f64> {
        let certificate = self.certificate()?.clone();
        Ok(self.yardstick.note(&certificate))
    }

    fn keep(&mut self) {
        self.kept.clone_from(&self.scores);
    }

    fn restore(&mut self) {
        std::mem::swap(&mut self.scores, &mut self.kept);
        (self.played, self.certificate) = (false, None);
    }

    fn target(&self) -> f64 {
        self.yardstick.target
    }
}
