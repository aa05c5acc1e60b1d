//! Deep solvers of the forward-backward SDE that describes an equilibrium. With H = cost + Y · drift,
//!
//! dX = drift dt + σ dW, dY = −∂ₓH dt + Z dW, Y_T = ∂ₓ(terminal cost),
//!
//! where the control minimises H. Both solvers shoot: networks give Y₀ and Z, Y runs forward, and the
//! loss is how far it misses its terminal condition (Carmona and Laurière, 2022).

mod coupling;
mod fields;
mod iterative;
mod passes;
mod paths;
mod scaled_game;
mod scales;
mod shooting;
mod simultaneous;
mod swarm;

pub use fields::load;
pub use iterative::Iterative;
pub use shooting::Shooting;
pub use simultaneous::Simultaneous;
