//! Deep Galerkin methods: networks for the value and the density, trained until the PDEs' residuals
//! vanish at sampled points (Sirignano and Spiliopoulos, 2018).
//!
//! The population means are unknowns too, as short series in time, with one more residual that ties
//! each to its integral over the density. So means of controls, and means inside means, need no inner loop.

mod ansatz;
mod dgm;
mod frame;
mod learnt;
mod newton;
mod residuals;
mod slice;
mod worker;

pub use dgm::Dgm;
pub(crate) use learnt::Learnt;
pub use newton::DgmNewton;

use mfg_core::continuous::Problem;
use mfg_core::{Error, Result};

fn require_initial_density(problem: &Problem) -> Result<()> {
    let degenerate = problem.setup().states.iter().find(|state| state.variance == 0.0);
    degenerate.map_or(Ok(()), |state| {
        Err(Error::Unsupported(format!(
            "`{}` starts with a variance of 0, so it has no density for a network to learn",
            state.name
        )))
    })
}
