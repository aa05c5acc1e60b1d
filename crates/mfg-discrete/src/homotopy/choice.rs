//! One number z for both an action's chance p and its regret ρ: z = p − ρ, where ρ = −t ln(p / prior).
//!
//! As the temperature t falls, z is the chance of an action in use, and minus the regret of any other.
//! So it stays of the order of 1, and neither loses digits, as a chance taken from a softmax would.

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
    pub(super) fn new(z: f64, temperature: f64, prior: f64) -> Self {
        let chance = temperature * omega(z / temperature + (prior / temperature).ln());
        let regret = if z > 0.0 {
            -temperature * (chance / prior).ln()
        } else {
            chance - z
        };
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

/// Wright's omega function: the ω with ω + ln ω = x, by Halley's method.
fn omega(x: f64) -> f64 {
    /// A step from a miss this small leaves only rounding.
    const NEARLY: f64 = 1e-6;
    const MOST_STEPS: usize = 4;
    if x < EXPONENTIAL {
        return if x < NEGLIGIBLE { 0.0 } else { x.exp() };
    }
    let mut omega = if x > 1.0 { x - x.ln() } else { x.exp().ln_1p() };
    for _ in 0..MOST_STEPS {
        let miss = x - omega - omega.ln();
        omega += omega * miss / (1.0 + omega - miss / (2.0 * (1.0 + omega)));
        if miss.abs() < NEARLY {
            break;
        }
    }
    omega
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
