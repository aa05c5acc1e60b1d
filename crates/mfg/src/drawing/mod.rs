//! The report of a solution, and each kind's pictures in it. A kind gives its pictures as data, to `mfg_report`.

pub(crate) mod colours;
pub(crate) mod diffusions;
pub(crate) mod discrete;
pub(crate) mod epidemic;
mod listing;
pub(crate) mod plain;
pub(crate) mod report;
pub(crate) mod roads;
mod shares;
pub(crate) mod variables;
