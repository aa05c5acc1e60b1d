//! `mfg._native`, the half of the Python package that is in Rust. It converts, and leaves all else to the crate `mfg`.
//!
//! Summaries cross as JSON text. `python/mfg/_native.pyi` documents each item.

mod call;
mod errors;
mod game;
mod job;
mod pools;
mod session;
mod solution;
mod sweep;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the `mfg` command, and returns its exit code.
#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| mfg_cli::run(arguments))
}

/// Panics inside a call, so that a test can see what becomes of that.
#[pyfunction]
fn panic_on_purpose(py: Python<'_>) -> PyResult<()> {
    call::Call::default().run(py, |_| panic!("on purpose"))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("SCHEMA", mfg::SCHEMA)?;
    module.add_class::<game::Game>()?;
    module.add_class::<game::Moves>()?;
    module.add_class::<job::Task>()?;
    module.add_class::<solution::Solution>()?;
    module.add_class::<sweep::Plan>()?;
    module.add_class::<sweep::Sweep>()?;
    module.add_function(wrap_pyfunction!(run_command, module)?)?;
    module.add_function(wrap_pyfunction!(panic_on_purpose, module)?)?;
    module.add_function(wrap_pyfunction!(job::bundled, module)?)?;
    module.add_function(wrap_pyfunction!(job::read_file, module)?)?;
    module.add_function(wrap_pyfunction!(solution::compare, module)?)?;
    module.add_function(wrap_pyfunction!(sweep::merge, module)?)?;
    module.add_function(wrap_pyfunction!(sweep::record_of, module)?)
}
