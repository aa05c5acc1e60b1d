//! Crowd motion on a map with walls (Dayanıklı and Laurière; Geist et al., 2022).
//!
//! A player makes the chosen move and then a random one, each of which a wall can block.

mod band;
mod cells;
mod game;
mod grid;
mod kernel;
mod keys;
mod play;
mod read;
mod rewards;
mod scores;
mod softmax;
mod stencil;

pub use game::Crowd;
pub(crate) use keys::KEYS;
pub(crate) use read::read;

use grid::Grid;
