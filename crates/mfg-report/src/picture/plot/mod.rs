//! The view with two axes: lines, a shaded field, and a map's arrows.

mod building;
mod layout;
mod legend;
mod lines;
mod moves;
mod projection;
mod shading;
mod tags;
mod view;
mod walls;

pub(crate) use moves::{DIRECTIONS, LEAST_CHANCE, LONGEST_ARROW, MOVES, Moves};
pub(crate) use view::Plot;
pub(crate) use walls::Walls;
