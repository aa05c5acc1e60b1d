//! The report of a solution, and each kind's pictures in it.

pub(crate) mod colours;
pub(crate) mod diffusions;
pub(crate) mod epidemic;
pub(crate) mod pictures;
pub(crate) mod report;
