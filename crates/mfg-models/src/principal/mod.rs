//! Stackelberg games: a principal sets some of a model's numbers, knowing that the players will then find an equilibrium.

mod leader;
mod read;
mod search;

pub use leader::{Choice, Lever, Principal};
pub(crate) use read::KEY;
