//! A game of your own in continuous time, through the trait.

use mfg_core::StopRule;
use mfg_core::continuous::{ContinuousGame, Control, Equations, Feedback, Problem, Setup, State, Symbols};

/// Each player pays to move, and to end far from the others' mean.
struct Flocking;

impl ContinuousGame for Flocking {
    fn setup(&self) -> Setup {
        Setup::new(1.0, vec![State::new("x", 0.0, 1.0)], vec![Control::new("a")])
    }

    fn equations<'g>(&self, at: &Symbols<'g>) -> Equations<'g> {
        let (x, a) = (at.state(0), at.control(0));
        let (drift, volatility) = (vec![a], vec![at.constant(0.3)]);
        Equations::new(drift, volatility, a.squared() / 2.0, (x - at.mean(x)).squared())
    }
}

fn main() -> mfg_core::Result<()> {
    let problem = Problem::new(&Flocking)?;
    let solution = mfg_pde::FiniteDifference::default().solve(&problem, StopRule::default(), &mut ())?;
    println!(
        "exploitability: {:.1e}",
        mfg_sde::certify(&problem, &solution, 0)?.exploitability
    );
    // By hand, the control is -2x / (3 - 2t).
    assert!((solution.controls(0.5, &[1.0])[0] + 1.0).abs() < 1e-3);
    Ok(())
}
