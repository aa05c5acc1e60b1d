//! `cargo xtask python` and `cargo xtask test`: the tests of the Python package, and all tests.

mod environment;
pub(crate) mod package;

use std::ffi::OsString;

use crate::common::{Result, cargo, run as run_command};
pub(crate) use environment::{Environment, Packages};

/// All Python that has type annotations.
const TYPED_SOURCES: [&str; 3] = ["crates/mfg-python/python", "xtask/peers", "book/listings"];

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Also install MFGLib and OpenSpiel, and test the adaptors. With PyTorch, that is several GB
    #[arg(long)]
    peers: bool,
    /// Only set up target/python, a virtual environment with the package and what its tests need
    #[arg(long)]
    set_up: bool,
    /// Arguments for pytest, such as `-m slow`. With any, the lints are left out
    #[arg(last = true)]
    pytest: Vec<OsString>,
}

/// The tests in Rust, and then those in Python.
pub(crate) fn test_all(options: &Options) -> Result<()> {
    run_command(cargo().args(["test", "--release", "--workspace"]))?;
    run(options)
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let packages = if options.peers {
        Packages::Peers
    } else {
        Packages::Tests
    };
    let environment = Environment::prepare(packages)?;
    if options.set_up {
        println!("The interpreter is {}", environment.interpreter().display());
        return Ok(());
    }
    if options.pytest.is_empty() {
        run_command(environment.module("ruff").arg("check"))?;
        run_command(environment.module("ruff").args(["format", "--check"]))?;
        run_command(environment.module("mypy").args(TYPED_SOURCES))?;
        run_command(
            environment
                .module("mypy.stubtest")
                .args(["--mypy-config-file", "pyproject.toml", "mfg"]),
        )?;
    }
    let mut pytest = environment.module("pytest");
    if options.peers {
        // A peer that fails to import must not pass as a test that is skipped.
        pytest.env("MFG_REQUIRE_PEERS", "1");
    }
    run_command(pytest.args(&options.pytest))
}
