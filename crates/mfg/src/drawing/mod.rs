//! The report of a solution, and each kind's pictures in it.

pub(crate) mod curves;
pub(crate) mod pictures;
pub(crate) mod report;
