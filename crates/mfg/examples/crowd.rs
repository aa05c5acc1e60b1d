//! How fast three exact methods close in on the equilibrium of the four rooms.

use mfg::{Method, Model, Options};

fn main() -> mfg::Result<()> {
    let model = Model::open("four-rooms")?;
    println!("{:12}{:>10}{:>10}{:>10}", "iterations", 10, 100, 1000);
    for method in [Method::FixedPoint, Method::FictitiousPlay, Method::MirrorDescent] {
        print!("{:12}", method.name());
        for iterations in [10, 100, 1000] {
            let mut options = Options::default();
            options.method = method;
            options.iterations = Some(iterations);
            print!("{:10.4}", mfg::solve(&model, &options)?.exploitability());
        }
        println!();
    }
    Ok(())
}
