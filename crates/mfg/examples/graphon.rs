//! Who falls ill, when some people meet more than others.

const CLASSES: usize = 10;
const STEP: usize = 15;

fn main() -> mfg::Result<()> {
    let solution = mfg::solve(&mfg::Model::open("graphon-sis")?, &mfg::Options::default())?;
    let flow = solution.flow()?;
    println!("label  infected at step {STEP}");
    // The states are S and I of the first class, then those of the second, and so on.
    for (class, masses) in flow.at(STEP).chunks(2).enumerate() {
        let label = (class as f64 + 0.5) / CLASSES as f64;
        println!("{label:5.2}  {:.2}", masses[1] / (masses[0] + masses[1]));
    }
    Ok(())
}
