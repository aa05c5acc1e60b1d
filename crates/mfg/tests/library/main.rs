//! The library, as a program uses it.

mod code;
mod equilibria;
mod observers;
mod solutions;
mod targets;

use mfg::{Method, Model, Options, Solution};

fn options(method: Method, iterations: usize) -> Options {
    let mut options = Options::default();
    options.method = method;
    options.iterations = Some(iterations);
    options
}

fn solve_bundled(name: &str) -> Solution {
    mfg::solve(&Model::open(name).unwrap(), &Options::default()).unwrap()
}
