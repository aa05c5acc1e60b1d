//! A step's derivatives in the crowd by differences, for a game that gives none.

use mfg_core::Result;
use mfg_core::discrete::{Kernel, MeanField, Slopes};

/// A mass is nudged by this share of itself, and at least by `LEAST_NUDGE`. Under a logarithm, a fixed nudge would swamp a small mass.
const NUDGE: f64 = 1e-7;
const LEAST_NUDGE: f64 = 1e-11;

/// The step's outputs when the game reads `crowd`, and `movers` move.
fn outputs(
    kernel: &mut dyn Kernel,
    step: usize,
    crowd: &MeanField,
    movers: &MeanField,
    later: &[f64],
) -> Result<Vec<f64>> {
    let pairs = movers.policy().len();
    let mut outputs = vec![0.0; pairs + movers.masses().len()];
    kernel.observe(step, crowd)?;
    kernel.pull(step, later, &mut outputs[..pairs]);
    if !later.is_empty() {
        kernel.push(step, movers, &mut outputs[pairs..]);
    }
    Ok(outputs)
}

/// Adds them to `slopes`, and leaves `kernel` having observed `crowd`.
pub(super) fn add_slopes(
    kernel: &mut dyn Kernel,
    step: usize,
    crowd: &MeanField,
    later: &[f64],
    slopes: &mut Slopes,
) -> Result<()> {
    let unchanged = outputs(kernel, step, crowd, crowd, later)?;
    let mut changed =
        |masses: &[f64], policy: &[f64]| outputs(kernel, step, &MeanField::new(masses, policy), crowd, later);
    let write = |row: &mut [f64], found: Vec<f64>, nudge: f64| {
        for (slope, (new, old)) in row.iter_mut().zip(found.iter().zip(&unchanged)) {
            *slope = (new - old) / nudge;
        }
    };
    // Downward where there is room, since a chance such as mu(S) must not pass 1.
    let nudged = |numbers: &[f64], place: usize| {
        let size = (NUDGE * numbers[place]).max(LEAST_NUDGE);
        let nudge = if numbers[place] > size { -size } else { size };
        let mut moved = numbers.to_vec();
        moved[place] += nudge;
        (moved, nudge)
    };
    for state in 0..crowd.masses().len() {
        let (masses, nudge) = nudged(crowd.masses(), state);
        write(slopes.in_mass_mut(state), changed(&masses, crowd.policy())?, nudge);
    }
    // Most games read no actions, which one uneven change to all the chances shows.
    let unevenly = |(pair, chance): (usize, &f64)| chance * (1.0 - 1e-3 / (pair + 2) as f64);
    let other_policy: Vec<f64> = crowd.policy().iter().enumerate().map(unevenly).collect();
    if changed(crowd.masses(), &other_policy)? != unchanged {
        for pair in 0..crowd.policy().len() {
            let (policy, nudge) = nudged(crowd.policy(), pair);
            write(slopes.in_chance_mut(pair), changed(crowd.masses(), &policy)?, nudge);
        }
    }
    kernel.observe(step, crowd)
}
