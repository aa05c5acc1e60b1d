//! Braess's paradox holds only for some amounts of traffic.

use mfg::{Model, ModelFile, Options};

/// The mean trip of so many `vehicles`, if the middle link takes this long.
fn trip(vehicles: &str, middle_link: &str) -> mfg::Result<f64> {
    let mut file = ModelFile::open("braess-static")?;
    file.set("demand.0.vehicles", vehicles)?;
    file.set("links.2.free_flow_time", middle_link)?;
    let solution = mfg::solve(&Model::new(file)?, &Options::default())?;
    Ok(solution.figure("travel_time").unwrap_or(f64::NAN))
}

fn main() -> mfg::Result<()> {
    println!("vehicles  with the middle link  without");
    for vehicles in ["0.25", "0.5", "0.75", "1", "1.5", "2"] {
        // No one takes a link of 100 minutes.
        println!(
            "{vehicles:8}  {:20.3}  {:7.3}",
            trip(vehicles, "0.25")?,
            trip(vehicles, "100")?
        );
    }
    Ok(())
}
