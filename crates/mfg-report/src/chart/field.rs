//! A shaded field behind a chart's lines, and its colour bar.

use std::ops::Range;

use plotters::prelude::*;

use super::canvas::{Area, Drawn, LABEL_FONT, Plot, WIDTH};
use crate::{shade, short};

/// A field has this many shades, whose edges are its contours.
const LEVELS: f64 = 12.0;

/// The colour of NaN.
const GREY: [u8; 3] = [110; 3];

// The colour bar, in pixels.
const BAR_LEFT: i32 = WIDTH as i32 - 74;
const BAR_WIDTH: i32 = 14;
const BAR_BOTTOM: i32 = 300;
const BAR_LABEL_TOP: i32 = 36;
const LEVEL_HEIGHT: i32 = 20;

#[derive(Debug, Clone)]
pub(super) struct Field {
    pub(super) label: String,
    pub(super) x: Range<f64>,
    pub(super) y: Range<f64>,
    /// From the lowest row up.
    pub(super) rows: Vec<Vec<f64>>,
}

impl Field {
    pub(super) fn draw(&self, plot: &mut Plot, area: &Area) -> Drawn {
        let largest = self.rows.iter().flatten().copied().fold(f64::MIN_POSITIVE, f64::max);
        self.draw_cells(plot, largest)?;
        self.draw_bar(area, largest)
    }

    /// Cells of one shade that follow each other in a row are one rectangle.
    fn draw_cells(&self, plot: &mut Plot, largest: f64) -> Drawn {
        let level = |value: f64| (!value.is_nan()).then(|| (value / largest * LEVELS).clamp(0.0, LEVELS - 1.0) as u8);
        for (index, row) in self.rows.iter().enumerate() {
            let bottom = edge(&self.y, index, self.rows.len());
            let top = edge(&self.y, index + 1, self.rows.len());
            let mut start = 0;
            for run in row.chunk_by(|&a, &b| level(a) == level(b)) {
                let left = edge(&self.x, start, row.len());
                let right = edge(&self.x, start + run.len(), row.len());
                plot.draw_series([Rectangle::new([(left, bottom), (right, top)], fill(level(run[0])))])?;
                start += run.len();
            }
        }
        Ok(())
    }

    fn draw_bar(&self, area: &Area, largest: f64) -> Drawn {
        let foot = |level: u8| BAR_BOTTOM - LEVEL_HEIGHT * i32::from(level);
        for level in 0..LEVELS as u8 {
            let corners = [(BAR_LEFT, foot(level + 1)), (BAR_LEFT + BAR_WIDTH, foot(level))];
            area.draw(&Rectangle::new(corners, fill(Some(level))))?;
        }
        for level in [0, 4, 8, 12] {
            let value = short(largest * f64::from(level) / LEVELS, 2);
            area.draw(&Text::new(
                value,
                (BAR_LEFT + BAR_WIDTH + 4, foot(level) - 5),
                LABEL_FONT,
            ))?;
        }
        Ok(area.draw(&Text::new(self.label.as_str(), (BAR_LEFT, BAR_LABEL_TOP), LABEL_FONT))?)
    }
}

/// Where the cell numbered `index` starts, of `count` that fill `range`.
fn edge(range: &Range<f64>, index: usize, count: usize) -> f64 {
    range.start + (range.end - range.start) * index as f64 / count as f64
}

fn fill(level: Option<u8>) -> ShapeStyle {
    let [red, green, blue] = level.map_or(GREY, |level| shade(f64::from(level) / (LEVELS - 1.0)));
    RGBColor(red, green, blue).filled()
}
