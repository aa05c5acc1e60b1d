//! What a player's presence does to everyone else, in a game that gives no derivatives.

use super::MeanField;
use crate::Result;

/// The mass added for a difference: small against the masses, and large against their rounding.
const NUDGE: f64 = 1e-6;

/// The mass of each pair.
pub(super) fn joint(crowd: &MeanField) -> Vec<f64> {
    let pairs = crowd.policy().iter().zip(crowd.masses().iter().cycle());
    pairs.map(|(chance, mass)| mass * chance).collect()
}

/// Adds to `effects` the derivative in each pair's mass of `gain`, which is 0 at the crowd `others`.
/// The differences are of second order, and one-sided so that no mass is negative.
pub(super) fn add_by_differences(
    others: &MeanField,
    effects: &mut [f64],
    mut gain: impl FnMut(&MeanField) -> Result<f64>,
) -> Result<()> {
    let states = others.masses().len();
    let joint = joint(others);
    for (pair, effect) in effects.iter_mut().enumerate() {
        let state = pair % states;
        let mut gain_from = |extra: f64| {
            let mut masses = others.masses().to_vec();
            let mut policy = others.policy().to_vec();
            masses[state] += extra;
            for other in (state..joint.len()).step_by(states) {
                policy[other] = (joint[other] + if other == pair { extra } else { 0.0 }) / masses[state];
            }
            gain(&MeanField::new(&masses, &policy))
        };
        *effect += (4.0 * gain_from(NUDGE)? - gain_from(2.0 * NUDGE)?) / (2.0 * NUDGE);
    }
    Ok(())
}
