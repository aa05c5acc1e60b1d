//! `cargo xtask`: benchmarks, figures, the book and the check of the public API.

mod bench;
mod book;
mod games;
mod reference;
mod reproduce;
mod semver;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The project's automation.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Time mfg beside JAX, PyTorch, MFGLib and OpenSpiel
    Bench(bench::Options),
    /// Make the tutorial's figures from real runs
    Reproduce(reproduce::Options),
    /// Build the book into target/book
    Book(book::Options),
    /// Check that every public item of the last release still works
    Semver,
    /// The book's preprocessor for mathematics, which mdBook runs
    #[command(hide = true)]
    BookMath { arguments: Vec<String> },
}

/// The workspace's folder.
fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .unwrap_or(Path::new("."))
        .into()
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        // On a pool thread, as in the `mfg` command.
        Task::Bench(options) => rayon::scope(|_| bench::run(&options)),
        Task::Reproduce(options) => reproduce::run(&options),
        Task::Book(options) => book::run(&options),
        Task::Semver => semver::run(),
        Task::BookMath { arguments } => book::math::preprocess(&arguments),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
