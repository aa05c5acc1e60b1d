//! Pictures that change with time.

mod map;
mod network;
mod picture;

pub use picture::Player;
