//! How the fear of illness flattens an epidemic.

use mfg::{Model, ModelFile, Options};

fn main() -> mfg::Result<()> {
    println!("cost of illness  contact on day 15  peak of the infected");
    for cost in ["0", "1", "10", "30"] {
        let mut file = ModelFile::open("epidemic")?;
        file.set("c_i", cost)?;
        let solution = mfg::solve(&Model::new(file)?, &Options::default())?;
        let contact = solution.evaluate(&[("t", 15.0)])?.get("control_S").unwrap_or(f64::NAN);
        let peak = solution.column("mu_I")?.into_iter().fold(0.0, f64::max);
        println!("{cost:15}  {contact:17.3}  {peak:20.3}");
    }
    Ok(())
}
