//! From a plot's numbers to pixels.

use crate::picture::axis::Axis;
use crate::picture::canvas::{Area, Point, point};

pub(super) struct Projection {
    /// The part between the axes.
    pub(super) area: Area,
    pub(super) x: Axis,
    pub(super) y: Axis,
    /// Whether y grows downward, as the rows of a map do.
    pub(super) is_downward: bool,
}

impl Projection {
    /// The place at these shares of the two axes.
    pub(super) fn at_shares(&self, across: f64, along_y: f64) -> Point {
        let down = if self.is_downward { along_y } else { 1.0 - along_y };
        point(
            self.area.left + across * self.area.width,
            self.area.top + down * self.area.height,
        )
    }

    pub(super) fn place(&self, x: f64, y: f64) -> Option<Point> {
        (x.is_finite() && y.is_finite()).then(|| self.at_shares(self.x.share(x), self.y.share(y)))
    }
}
