//! A finite game written with variables.
//!
//! Each formula is parsed into symbols (`scope`), which become tensors (`lowering`). What never changes is then
//! tabulated: a reward for each pair, and the moves as sparse matrices. A step works out only the rest.

mod audit;
mod band;
mod block;
mod compiler;
mod fixed_moves;
mod formulas;
mod game;
mod grid;
mod hop;
mod idle;
mod kernel;
mod keys;
mod legality;
mod lowering;
mod moves;
mod overshoot;
mod payment;
mod play;
mod read;
mod rounding;
mod scope;
mod scores;
mod slopes;
mod softmax;
mod stencil;
mod tensors;
mod variable;
mod warnings;

pub use game::VariableGame;
pub(crate) use keys::{FINAL_REWARD, LEGAL, NEXT, NOISE, REWARD, VARIABLE};
pub(crate) use read::read;
pub use variable::Variable;
