//! The crowd's density on a line across its way, through the fountain of the plaza.

fn main() -> mfg::Result<()> {
    let solution = mfg::solve(&mfg::Model::open("plaza")?, &mfg::Options::default())?;
    for step in -4..=4 {
        let aside = f64::from(step) / 4.0;
        let found = solution.evaluate(&[("t", 0.6), ("x", -aside / 2.0), ("y", aside)])?;
        let density = found.get("density").unwrap_or(f64::NAN);
        println!(
            "y = {aside:5.2}  {density:.2}  {}",
            "#".repeat((40.0 * density) as usize)
        );
    }
    Ok(())
}
