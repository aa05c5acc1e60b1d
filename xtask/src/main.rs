//! `cargo xtask`: tests, benchmarks, figures, the book and the check of the public API.

mod bench;
mod book;
mod common;
mod games;
mod learners;
mod python;
mod reference;
mod reproduce;
mod semver;

use std::process::ExitCode;

use clap::Parser;

/// The project's automation.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run the tests in Rust, and then those in Python
    Test(python::Options),
    /// Build the Python package, lint it and test it, in a virtual environment under target
    Python(python::Options),
    /// Time mfg beside JAX, PyTorch, MFGLib and OpenSpiel
    Bench(bench::Options),
    /// Run every learner on every bundled game that it can play
    Learners(learners::Options),
    /// Make the paper's figures from real runs
    Reproduce(reproduce::Options),
    /// Run the book's listings, and build it into target/book
    Book(book::Options),
    /// Check that every public item of the last release still works
    Semver,
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Test(options) => python::test_all(&options),
        Task::Python(options) => python::run(&options),
        // On a pool thread, as in the `mfg` command.
        Task::Bench(options) => rayon::scope(|_| bench::run(&options)),
        Task::Learners(options) => rayon::scope(|_| learners::run(&options)),
        Task::Reproduce(options) => reproduce::run(&options),
        Task::Book(options) => book::run(options),
        Task::Semver => semver::run(),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
