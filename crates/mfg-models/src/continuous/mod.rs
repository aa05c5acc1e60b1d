//! The games in continuous time.

pub(crate) mod diffusion;
pub(crate) mod electricity;
pub(crate) mod epidemic;
mod indices;
mod ode;
pub(crate) mod project;
mod riccati;
mod shared;
pub(crate) mod trading;
mod volatility;

pub use epidemic::Epidemic;
pub use riccati::Riccati;
