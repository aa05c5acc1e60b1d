//! A game whose rules give a whole step at once, as arrays. It suits rules that are dear to call, such as Python's.
//!
//! Here a pair's number is `state * actions + action`, as in an array of shape (states, actions).

mod game;
mod kernel;
mod moves;
mod step;

pub use game::ArrayGame;
pub use moves::Moves;
pub use step::{ArrayRules, check_moves, joint_of};
