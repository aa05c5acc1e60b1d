//! A game of your own, through the trait.

use mfg_core::discrete::{DiscreteGame, FiniteSpace, Layout, MeanField, Successors};

/// Visitors walk along a beach. They like to be near the bar, but not in a crowd.
struct Beach {
    spots: usize,
    bar: usize,
}

impl DiscreteGame for Beach {
    fn layout(&self) -> Layout {
        let spread_evenly = vec![1.0 / self.spots as f64; self.spots];
        let actions = FiniteSpace::named(["left", "stay", "right"]);
        Layout::new(FiniteSpace::numbered(self.spots), actions, 10, &spread_evenly)
    }

    fn reward(&self, _step: usize, spot: usize, _action: usize, others: &MeanField) -> f64 {
        -(spot.abs_diff(self.bar) as f64) - 20.0 * others.mass(spot)
    }

    fn transition(&self, _step: usize, spot: usize, action: usize, _: &MeanField, next: &mut Successors) {
        let aim = (spot + action).saturating_sub(1).min(self.spots - 1);
        next.add(aim, 0.9);
        next.add(spot, 0.1);
    }
}

fn main() -> mfg_core::Result<()> {
    let solution = mfg_discrete::solve(&Beach { spots: 9, bar: 4 })?;
    println!("exploitability: {:.1e}", solution.certificate.exploitability);
    println!("the beach at the end: {:.3?}", solution.flow.at(10));
    assert!(solution.certificate.exploitability < 1e-6);
    Ok(())
}
