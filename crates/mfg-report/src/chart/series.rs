//! A chart's lines.

use plotters::prelude::*;

use super::canvas::{Drawn, Plot};
use crate::line_colour;

/// More points than pixels add only bytes.
const MOST_POINTS: usize = 1200;

const BAND_OPACITY: f64 = 0.18;

/// One line of a [`Chart`](crate::Chart).
#[derive(Debug, Clone)]
pub struct Series {
    label: String,
    points: Vec<(f64, f64)>,
    band: Vec<(f64, f64)>,
    colour: Option<usize>,
    pub(super) dashed: bool,
    marked: bool,
}

impl Series {
    /// The line through `points`. One with an empty label is thin, and is left out of the legend.
    pub fn new(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            label: label.into(),
            points: points.into_iter().collect(),
            band: Vec::new(),
            colour: None,
            dashed: false,
            marked: false,
        }
    }

    /// Shades from a low to a high value at each point.
    #[must_use]
    pub fn with_band(self, band: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            band: band.into_iter().collect(),
            ..self
        }
    }

    /// Takes the colour of this number, not that of its place in the chart. Number 6 is black.
    #[must_use]
    pub fn with_colour(self, colour: usize) -> Self {
        Self {
            colour: Some(colour),
            ..self
        }
    }

    /// Draws it dashed.
    #[must_use]
    pub fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }

    /// Marks its points.
    #[must_use]
    pub fn marked(self) -> Self {
        Self { marked: true, ..self }
    }

    /// Its label.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// Its points.
    pub fn points(&self) -> &[(f64, f64)] {
        &self.points
    }

    /// Its band, if it has one.
    pub fn band(&self) -> &[(f64, f64)] {
        &self.band
    }

    /// Its colour as the line numbered `place` of a chart.
    pub(super) fn colour(&self, place: usize) -> RGBColor {
        let [red, green, blue] = line_colour(self.colour.unwrap_or(place));
        RGBColor(red, green, blue)
    }

    /// The numbers of evenly spaced points and the last, without those that are not finite.
    fn shown(&self) -> Vec<usize> {
        let count = self.points.len();
        let every = count.div_ceil(MOST_POINTS).max(1);
        (0..count)
            .filter(|index| index.is_multiple_of(every) || index + 1 == count)
            .filter(|&index| self.points[index].1.is_finite())
            .collect()
    }

    pub(super) fn draw(&self, plot: &mut Plot, colour: RGBColor) -> Drawn {
        let indices = self.shown();
        let points = || indices.iter().map(|&index| self.points[index]);
        if self.band.len() == self.points.len() && !indices.is_empty() {
            let band = indices.iter().map(|&index| self.band[index]);
            let edges = points().zip(band);
            let lower = edges.clone().map(|((x, _), (low, _))| (x, low));
            let upper = edges.map(|((x, _), (_, high))| (x, high));
            let outline: Vec<_> = lower.chain(upper.rev()).collect();
            plot.draw_series([Polygon::new(outline, colour.mix(BAND_OPACITY))])?;
        }
        let style = colour.stroke_width(if self.label.is_empty() && !self.dashed { 1 } else { 2 });
        if self.dashed {
            plot.draw_series(DashedLineSeries::new(points(), 7, 5, style))?;
        } else {
            plot.draw_series(LineSeries::new(points(), style))?;
        }
        if self.marked || indices.len() == 1 {
            plot.draw_series(points().map(|point| Circle::new(point, 3, colour.filled())))?;
        }
        Ok(())
    }
}
