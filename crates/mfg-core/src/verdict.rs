//! The one rule by which an answer of any kind is judged.

/// An answer is poor if a player may gain more than this share of what is at stake.
const POOR_SHARE: f64 = 0.01;

/// The share of a value's size that rounding alone can move it by.
const ROUNDING: f64 = 1e-13;

/// What an exploitability claims.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Claim {
    /// It was computed by dynamic programming or shortest paths, to rounding.
    Exact,
    /// It is the saving of the best of all responses, within its error.
    Global,
    /// It is the saving of the best response found. The truth may be larger.
    LowerBound,
}

impl Claim {
    /// The claim's name in result files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Global => "global",
            Self::LowerBound => "lower-bound",
        }
    }
}

/// A certificate, reduced to what decides whether its answer is good.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// What the exploitability claims.
    pub claim: Claim,
    /// What a lone player gains by a best response.
    pub exploitability: f64,
    /// The uncertainty of that.
    pub error: f64,
    /// How much a player's choices matter in this game. It is a difference of values,
    /// so a constant added to the costs leaves it as it is.
    pub stake: f64,
    rounding: f64,
}

impl Verdict {
    /// The verdict on an answer whose value or cost is `value`. That only sets the size of rounding errors.
    pub fn new(claim: Claim, value: f64, exploitability: f64, stake: f64) -> Self {
        Self {
            claim,
            exploitability,
            error: 0.0,
            stake,
            rounding: ROUNDING * value.abs(),
        }
    }

    /// The same, with an exploitability that is uncertain by `error`.
    #[must_use]
    pub fn with_error(self, error: f64) -> Self {
        Self { error, ..self }
    }

    /// Whether the exploitability plus its error is at most `tolerance`. A NaN meets none.
    pub fn meets(&self, tolerance: f64) -> bool {
        self.exploitability + self.error <= tolerance
    }

    /// Whether the exploitability plus its error is over 1% of the stake, and more than rounding.
    pub fn is_poor(&self) -> bool {
        !self.meets((POOR_SHARE * self.stake).max(self.rounding))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_constant_in_the_cost_changes_no_verdict() {
        for value in [0.0, 1.0, -100.0, 1e6] {
            assert!(Verdict::new(Claim::Exact, value, 0.02, 1.0).is_poor());
            assert!(!Verdict::new(Claim::Exact, value, 0.005, 1.0).is_poor());
        }
    }

    #[test]
    fn the_error_counts_against_an_answer() {
        let uncertain = Verdict::new(Claim::Global, 1.0, 0.0, 1.0).with_error(0.51);
        assert!(uncertain.is_poor() && !uncertain.meets(1e-9) && uncertain.meets(0.51));
        assert!(Verdict::new(Claim::Exact, 1.0, f64::NAN, 1.0).is_poor());
    }
}
