//! What a round of samples says about a place, and how far that departs from the earlier rounds.

use super::mean::Mean;
use super::tally::Move;

/// What a round's samples of one action at one place say.
pub(super) struct Evidence {
    pub(super) action: usize,
    pub(super) count: f64,
    /// The mean of r + γ V(s′).
    pub(super) target: f64,
    /// The sum of the squared distances from that mean.
    pub(super) scatter: f64,
    /// The earlier visits that still count.
    pub(super) remembered: f64,
}

impl Evidence {
    /// From all the `moves` of one action, given the `target` of each.
    pub(super) fn new(moves: &[Move], remembered: f64, target: impl Fn(&Move) -> f64) -> Self {
        let mut mean = Mean::default();
        moves.iter().for_each(|one| mean.add(target(one), one.count));
        let centre = mean.get();
        let scatter = |one: &Move| one.scatter + one.count * (target(one) - centre).powi(2);
        Self {
            action: moves[0].action as usize,
            count: mean.weight,
            target: centre,
            scatter: moves.iter().map(scatter).sum(),
            remembered,
        }
    }

    /// The samples that a comparison of this round with the earlier ones is worth.
    pub(super) fn overlap(&self) -> f64 {
        self.count * self.remembered / (self.count + self.remembered)
    }
}

/// How far a round's advantages lie from the earlier ones, beyond what noise explains (DerSimonian and Laird, 1986).
#[derive(Default)]
pub(super) struct Surprise {
    excess: f64,
    /// The variance that `excess` has by chance.
    chance: f64,
    /// The `excess` that a drift of variance 1 would bring.
    sensitivity: f64,
}

impl Surprise {
    /// Adds one place. `noise` is the variance of a sample there, and `miss` an action's distance from what was known.
    pub(super) fn add(&mut self, evidence: &[Evidence], noise: f64, miss: impl Fn(&Evidence) -> f64) {
        let known = || evidence.iter().filter(|one| one.remembered > 0.0);
        if known().count() < 2 {
            return;
        }
        let freedom = (known().count() - 1) as f64;
        let mut overlap = Mean::default();
        for one in known() {
            self.excess += one.overlap() * miss(one).powi(2);
            overlap.add(one.overlap(), one.overlap());
        }
        self.excess -= freedom * noise;
        self.chance += 2.0 * freedom * noise * noise;
        self.sensitivity += overlap.weight - overlap.get();
    }

    /// What to add to the variance of the drift. It errs low by a standard error, so that chance erases no memory.
    pub(super) fn extra_drift(&self) -> f64 {
        if self.sensitivity > 0.0 {
            (self.excess - self.chance.sqrt()) / self.sensitivity
        } else {
            0.0
        }
    }
}
