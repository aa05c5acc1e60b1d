//! What a plot is made of.

use serde::Serialize;

use super::lines::Line;
use super::moves::Moves;
use super::shading::Shading;
use super::walls::Walls;
use crate::picture::axis::Axis;

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Plot {
    pub(super) x_label: String,
    pub(super) y_label: String,
    pub(super) x: Axis,
    pub(super) y: Axis,
    /// If there are any, they stand in place of y's numbers.
    pub(super) row_names: Vec<String>,
    /// The same for x.
    pub(super) column_names: Vec<String>,
    /// Whether y grows downward.
    pub(super) is_downward: bool,
    /// Whether x is the game's time.
    pub(super) is_over_time: bool,
    /// Whether it has a frame for each time.
    pub(super) is_moving: bool,
    pub(super) lines: Vec<Line>,
    pub(super) shading: Option<Shading>,
    #[serde(skip)]
    pub(super) is_thinned: bool,
    #[serde(skip)]
    pub(super) walls: Option<Walls>,
    /// Only a map has these.
    pub(super) moves: Option<Moves>,
}

impl Plot {
    pub(crate) fn is_over_time(&self) -> bool {
        self.is_over_time
    }
}
