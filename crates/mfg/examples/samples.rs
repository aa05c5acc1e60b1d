//! What more samples buy a learner, beside fictitious play that knows the model.

use mfg::{Method, Model, Options};

fn main() -> mfg::Result<()> {
    let model = Model::open("four-rooms")?;
    let mut options = Options::default();
    options.iterations = Some(100);

    options.method = Method::FictitiousPlay;
    println!("exact responses: {:.3}", mfg::solve(&model, &options)?.exploitability());

    options.method = Method::QLearning;
    for episodes in [10, 100, 1000, 10_000] {
        options.set("episodes", episodes);
        println!(
            "{episodes:6} episodes: {:.3}",
            mfg::solve(&model, &options)?.exploitability()
        );
    }
    Ok(())
}
