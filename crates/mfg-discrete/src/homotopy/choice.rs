//! One number z for both an action's chance p and its regret ρ: z = p − ρ, where ρ = −t ln(p / prior).
//!
//! As the temperature t falls, z is the chance of an action in use, and minus the regret of any other.
//! So it stays of the order of 1, and neither loses digits, as a chance taken from a softmax would.

use mfg_core::simd::{self, vectorised};

/// Below these, ω(x) is exp(x) to rounding, and is too small to matter.
const EXPONENTIAL: f64 = -36.0;
const NEGLIGIBLE: f64 = -230.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Choice {
    pub(super) chance: f64,
    pub(super) regret: f64,
    /// The derivatives in z of the chance, and of minus the regret. They sum to 1.
    pub(super) chance_slope: f64,
    pub(super) regret_slope: f64,
    /// The derivative of either in ln t.
    pub(super) drift: f64,
}

impl Choice {
    /// The choices with these `z` and logarithms of their priors, at the temperature exp(`level`).
    pub(super) fn all(z: &[f64], log_priors: &[f64], level: f64) -> Vec<Self> {
        let temperature = level.exp();
        let mut chances = vec![0.0; z.len()];
        let mut regrets = vec![0.0; z.len()];
        vectorised(
            #[inline(always)]
            || {
                for ((chance, z), log_prior) in chances.iter_mut().zip(z).zip(log_priors) {
                    *chance = temperature * omega(z / temperature + log_prior - level);
                }
                for (((regret, &chance), &z), log_prior) in regrets.iter_mut().zip(&chances).zip(z).zip(log_priors) {
                    let from_chance = temperature * (log_prior - simd::ln(chance));
                    *regret = if z > 0.0 { from_chance } else { chance - z };
                }
            },
        );
        let choice = |(chance, regret)| Self::new(chance, regret, temperature);
        chances.into_iter().zip(regrets).map(choice).collect()
    }

    fn new(chance: f64, regret: f64, temperature: f64) -> Self {
        let chance_slope = chance / (chance + temperature);
        Self {
            chance,
            regret,
            chance_slope,
            regret_slope: temperature / (chance + temperature),
            drift: regret * chance_slope,
        }
    }
}

/// Wright's omega function: the ω with ω + ln ω = x. It has no branches, so a loop over it vectorises.
#[inline(always)]
fn omega(x: f64) -> f64 {
    let inner = simd::max(x, EXPONENTIAL);
    let halley = |omega: f64| {
        let miss = inner - omega - simd::ln(omega);
        let slope = 1.0 + omega;
        omega + omega * miss * slope / (slope * slope - 0.5 * miss)
    };
    let power = simd::exp(if x > 1.0 { 1.0 } else { x });
    let for_large = x - simd::ln(simd::max(x, 1.0));
    let guess = if x > 1.0 { for_large } else { power / (1.0 + power) };
    // Three of Halley's steps leave only rounding.
    let refined = halley(halley(halley(guess)));
    let tiny = if x < NEGLIGIBLE { 0.0 } else { power };
    if x < EXPONENTIAL { tiny } else { refined }
}

#[cfg(test)]
mod tests {
    #[test]
    fn omega_solves_its_equation() {
        for x in (-400..400).map(|tenth| f64::from(tenth) / 10.0).chain([1e3, 1e9, 1e15]) {
            let omega = super::omega(x);
            assert!((omega + omega.ln() - x).abs() <= 1e-14 * x.abs().max(1.0), "{x}");
        }
    }
}
