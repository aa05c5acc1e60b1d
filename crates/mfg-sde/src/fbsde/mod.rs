//! Deep solvers of the forward-backward SDE that describes an equilibrium. With H = cost + Y · drift,
//!
//! dX = drift dt + σ dW, dY = −∂ₓH dt + Z dW, Y_T = ∂ₓ(terminal cost),
//!
//! where the control minimises H. Both solvers shoot: networks give Y₀ and Z, Y runs forward, and the
//! loss is how far it misses its terminal condition (Carmona and Laurière, 2022).

mod candle;
mod coupling;
mod engines;
mod fields;
mod fused;
mod iterative;
mod paths;
mod record;
mod scaled_game;
mod scales;
mod shooter;
mod shooting;
mod simultaneous;

pub use fields::load;
pub use iterative::Iterative;
pub use shooting::Shooting;
pub use simultaneous::Simultaneous;
