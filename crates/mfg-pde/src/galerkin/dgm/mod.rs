//! The deep Galerkin method (Sirignano and Spiliopoulos, 2018) as the paper of Dayanıklı and Laurière gives it:
//! gated networks, and gradient steps, at fresh points each step, on
//!
//! loss = mean of (HJB² + Fokker-Planck²) + mean of initial² + mean of terminal² + mean of |population means' residuals|².

mod candle;
mod fused;
mod loss;
mod sampling;
mod solver;
#[cfg(test)]
mod tests;

pub use solver::Dgm;
