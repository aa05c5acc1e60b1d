//! The brokers' mean inventory on a grid, against its closed form.

use mfg::{Method, Model, Options};

/// The solution of E'' + E'/2 - E = 0 with E(0) = 3 and E'(1) = -E(1).
fn exact_mean(t: f64) -> f64 {
    let [rising, falling] = [1.0, -1.0].map(|sign: f64| (sign * 17_f64.sqrt() - 1.0) / 4.0);
    let at_the_end = |rate: f64| (rate + 1.0) * rate.exp();
    let weight = -at_the_end(falling) / at_the_end(rising);
    3.0 * (weight * (rising * t).exp() + (falling * t).exp()) / (weight + 1.0)
}

fn main() -> mfg::Result<()> {
    let mut options = Options::default();
    options.method = Method::FiniteDifference;
    let solution = mfg::solve(&Model::open("trading-sell")?, &options)?;
    println!("   t  on the grid  exactly");
    let rows = solution.column("t")?.into_iter().zip(solution.column("mean_q")?);
    for (t, mean) in rows.step_by(25) {
        println!("{t:4.2}  {mean:11.4}  {:7.4}", exact_mean(t));
    }
    Ok(())
}
