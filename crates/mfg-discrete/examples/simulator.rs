//! Learning an equilibrium from a simulator alone.

use mfg_core::discrete::{FiniteSpace, Layout, MeanField, Simulator};
use mfg_core::{StopRule, Stream};
use mfg_discrete::learning::{QLearning, Source};

/// Shoppers queue at a fast or a slow till, and now and then fail to change over.
struct Tills;

impl Simulator for Tills {
    fn layout(&self) -> Layout {
        Layout::new(
            FiniteSpace::named(["fast", "slow"]),
            FiniteSpace::named(["stay", "change"]),
            5,
            &[0.1, 0.9],
        )
    }

    fn sample(
        &self,
        _step: usize,
        till: usize,
        action: usize,
        others: &MeanField,
        stream: &mut Stream,
    ) -> (f64, usize) {
        let changes = action == 1 && stream.choose([0.8, 0.2]) == 0;
        (
            -others.mass(till) * [1.0, 2.0][till],
            if changes { 1 - till } else { till },
        )
    }
}

fn main() -> mfg_core::Result<()> {
    let solution = QLearning::default().solve(Source::simulator(&Tills, 20_000), StopRule::default(), &mut ())?;
    println!("estimated exploitability: {:.3}", solution.certificate.exploitability);
    // Both queues take as long when two thirds stand at the fast till.
    assert!((solution.flow.at(5)[0] - 2.0 / 3.0).abs() < 0.05);
    Ok(())
}
