//! What the parts of a chart are drawn on. Lengths are in pixels.

use plotters::coord::Shift;
use plotters::prelude::*;

use super::axis::Axis;

pub(super) const WIDTH: u32 = 560;
/// Without the legend.
pub(super) const HEIGHT: u32 = 360;
pub(super) const FONT: &str = "sans-serif";
pub(super) const LABEL_FONT: (&str, i32) = (FONT, 15);

pub(super) type Drawn = Result<(), Box<dyn std::error::Error>>;
/// The whole picture, in pixels from its top left.
pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
/// The part between the axes, in their units.
pub(super) type Plot<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Axis, Axis>>;
