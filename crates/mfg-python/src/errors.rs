//! The library's errors as the package's exceptions.

use std::any::Any;

use mfg::ErrorKind;
use pyo3::prelude::*;

/// An instance of the class `name` in `mfg._errors`.
fn exception(py: Python<'_>, name: &str, message: &str, field: Option<&str>) -> PyErr {
    let made = py
        .import("mfg._errors")
        .and_then(|module| module.getattr(name)?.call1((message, field)));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

pub(crate) fn of_error(py: Python<'_>, error: impl Into<mfg::Error>) -> PyErr {
    let error = error.into();
    let name = match error.kind() {
        ErrorKind::Model | ErrorKind::Input => "ModelError",
        ErrorKind::Storage => "StorageError",
        ErrorKind::Mismatch => "VerificationError",
        _ => "RunError",
    };
    exception(py, name, &error.to_string(), error.field())
}

pub(crate) fn bad_argument(py: Python<'_>, field: &str, message: &str) -> PyErr {
    exception(py, "ModelError", message, Some(field))
}

pub(crate) fn failed_run(py: Python<'_>, message: &str) -> PyErr {
    exception(py, "RunError", message, None)
}

pub(crate) fn of_panic(py: Python<'_>, payload: &(dyn Any + Send)) -> PyErr {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    let text = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no message");
    failed_run(py, &format!("mfg has a bug ({text}); please report it, with the model"))
}
