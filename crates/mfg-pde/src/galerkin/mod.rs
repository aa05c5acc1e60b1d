//! Deep Galerkin methods: networks for the value and the density, trained until the PDEs' residuals
//! vanish at sampled points (Sirignano and Spiliopoulos, 2018).
//!
//! The population means are unknowns too, as short series in time, with one more residual that ties
//! each to its integral over the density. So means of controls, and means inside means, need no inner loop.

mod ansatz;
mod dgm;
mod fit;
mod frame;
mod learnt;
mod modules;
mod newton;
mod reader;
mod residuals;
mod series;
mod slice;
mod survey;
mod symbols;
mod terms;
mod unknown;
mod worker;

pub use dgm::Dgm;
pub(crate) use learnt::Learnt;
pub use newton::DgmNewton;
