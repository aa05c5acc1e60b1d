//! What a tax does to the pollution and the production of the electricity game.

use mfg::{Model, ModelFile, Options};

fn main() -> mfg::Result<()> {
    println!("tax  pollution at T  production at T / 2");
    for tax in ["0", "0.4", "2", "4"] {
        let mut file = ModelFile::open("electricity")?;
        file.set("tau", tax)?;
        let solution = mfg::solve(&Model::new(file)?, &Options::default())?;
        // A column has a row for each hundredth of the duration.
        let pollution = solution.column("mean_P")?[100];
        let production = solution.column("mean_Q")?[50];
        println!("{tax:3}  {pollution:14.3}  {production:19.3}");
    }
    Ok(())
}
