//! Pictures with a time slider. Each frame is a few bytes per cell, state or link, compressed.
//! Each view writes its frames here, and `player.js` reads and draws them.

mod map;
mod network;
mod player;
mod states;

pub use player::Player;
