//! What a solver returns.

use mfg_core::discrete::{Certificate, Flow, Policy};
use mfg_core::{Run, Verdict};

/// The share of a value's size that rounding alone can move it by.
const ROUNDING: f64 = 1e-13;

/// A policy, its flow, and how good it is.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Solution {
    /// What each player does.
    pub policy: Policy,
    /// Where the population is when everyone plays the policy.
    pub flow: Flow,
    /// The policy's value and exploitability.
    pub certificate: Certificate,
    /// How the run went.
    pub run: Run,
    pub(crate) verdict: Verdict,
    pub(crate) networks: Option<Vec<u8>>,
}

impl Solution {
    /// The exploitability in the game that was solved, against what is at stake there.
    /// For a [`Social`](crate::Social) game, that exploitability is the optimality gap.
    ///
    /// The stake is the exploitability of the uniform policy, held between bounds that are measured at the answer: from
    /// what a slip to the second-best action costs, what a few more players on one policy do, and how the rewards spread.
    /// No constant added to the rewards changes it. It is 0 if a cancelled run had no time to measure it.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// Whether the [`verdict`](Self::verdict) is that the answer is poor.
    pub fn is_poor(&self) -> bool {
        self.verdict().is_poor()
    }

    /// A deep learner's networks as they were when it found the policy: the bytes of a safetensors file, with names
    /// such as `q.output.weight`. There are none for other methods, or if the answer is the uniform policy it began with.
    pub fn networks(&self) -> Option<&[u8]> {
        self.networks.as_deref()
    }
}

/// A policy that has been played and certified, and not yet judged.
#[derive(Clone)]
pub(crate) struct Answer {
    pub(crate) policy: Policy,
    pub(crate) flow: Flow,
    pub(crate) certificate: Certificate,
}

/// How far rounding alone can move `value`.
pub(crate) fn rounding(value: f64) -> f64 {
    ROUNDING * value.abs()
}
