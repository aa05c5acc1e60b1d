//! A principal's search by hand: one equilibrium for each toll on the middle link.

use mfg::{Model, ModelFile, Options};

fn main() -> mfg::Result<()> {
    println!("toll  mean trip");
    for toll in ["0", "0.1", "0.2", "0.3", "0.6", "1"] {
        let mut file = ModelFile::open("braess")?;
        file.set("links.2.toll", toll)?;
        let solution = mfg::solve(&Model::new(file)?, &Options::default())?;
        println!("{toll:4}  {:9.3}", solution.figure("travel_time").unwrap_or(f64::NAN));
    }
    Ok(())
}
