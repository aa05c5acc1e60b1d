//! Y and Z of the project game, read off its exact solution.

use mfg::{Model, Options};

const VOLATILITY: f64 = 0.5;

fn main() -> mfg::Result<()> {
    let solution = mfg::solve(&Model::open("project")?, &Options::default())?;
    // The best effort is -Y.
    let y = |t: f64, x: f64| -> mfg::Result<f64> {
        let found = solution.evaluate(&[("t", t), ("x", x)])?;
        Ok(-found.get("a").unwrap_or(f64::NAN))
    };
    println!("   t  Y at x = 1  Y at x = 2       Z");
    for t in [0.0, 0.5, 1.0] {
        // Y is linear in x here, so a difference gives its slope exactly.
        let slope = y(t, 2.0)? - y(t, 1.0)?;
        println!(
            "{t:4.1}  {:10.3}  {:10.3}  {:6.3}",
            y(t, 1.0)?,
            y(t, 2.0)?,
            VOLATILITY * slope
        );
    }
    Ok(())
}
