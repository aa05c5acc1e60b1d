//! From a model to a saved result, and back.

fn main() -> mfg::Result<()> {
    let folder = std::env::args().nth(1).unwrap_or("result".into());
    let model = mfg::Model::open("four-rooms")?; // a bundled name, or a path
    let solution = mfg::solve(&model, &mfg::Options::default())?;
    println!("exploitability: {:.1e}", solution.exploitability());
    solution.save(&folder)?;
    mfg::Solution::open(&folder)?.verify()?;
    Ok(())
}
