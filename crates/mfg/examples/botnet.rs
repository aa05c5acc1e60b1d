//! How the price of defence changes the share of computers that are defended, and infected.

use mfg::{Model, ModelFile, Options};

const HALFWAY: usize = 100;

fn main() -> mfg::Result<()> {
    println!("price  defended  infected");
    for price in ["0.2", "0.5", "0.7", "0.9", "1.2"] {
        let mut file = ModelFile::open("cybersecurity")?;
        file.set("k_d", price)?;
        let flow = mfg::solve(&Model::new(file)?, &Options::default())?.flow()?;
        let [di, ds, ui] = [0, 1, 2].map(|state| flow.at(HALFWAY)[state]);
        println!("{price:5}  {:8.2}  {:8.2}", di + ds, di + ui);
    }
    Ok(())
}
