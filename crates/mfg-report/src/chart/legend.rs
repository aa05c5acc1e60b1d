//! A chart's legend, in rows under the plot, where it hides no data. Lengths are in pixels.

use plotters::prelude::*;

use super::canvas::{Area, Drawn, HEIGHT, LABEL_FONT, WIDTH};
use super::series::Series;

const ROW_HEIGHT: u32 = 18;
/// Rows start under the plot's left edge.
const INDENT: i32 = 70;

// An entry's width is estimated, since only the viewer knows the font.
const WIDTH_WITHOUT_LABEL: i32 = 44;
const LETTER_WIDTH: i32 = 7;
const MOST_LETTERS: usize = 60;

pub(super) struct Legend<'a> {
    entries: Vec<Entry<'a>>,
    rows: u32,
}

struct Entry<'a> {
    series: &'a Series,
    colour: RGBColor,
    left: i32,
    top: i32,
}

impl<'a> Legend<'a> {
    /// Lays out those of a chart's lines that have a label.
    pub(super) fn new(lines: &'a [Series]) -> Self {
        let mut entries = Vec::new();
        let mut rows = 0;
        let mut left = INDENT;
        for (place, series) in lines.iter().enumerate() {
            let letters = series.label().chars().count().min(MOST_LETTERS);
            if letters == 0 {
                continue;
            }
            let width = WIDTH_WITHOUT_LABEL + LETTER_WIDTH * letters as i32;
            if rows == 0 || left + width > WIDTH as i32 {
                rows += 1;
                left = INDENT;
            }
            entries.push(Entry {
                series,
                colour: series.colour(place),
                left,
                top: (HEIGHT + ROW_HEIGHT * (rows - 1)) as i32,
            });
            left += width;
        }
        Self { entries, rows }
    }

    pub(super) fn height(&self) -> u32 {
        ROW_HEIGHT * self.rows
    }

    /// Draws a sample of each line, and then its label.
    pub(super) fn draw(&self, area: &Area) -> Drawn {
        for &Entry {
            series,
            colour,
            left,
            top,
        } in &self.entries
        {
            let strokes: &[(i32, i32)] = if series.dashed { &[(0, 8), (14, 22)] } else { &[(0, 22)] };
            for (from, to) in strokes {
                let ends = [(left + from, top + 5), (left + to, top + 5)];
                area.draw(&PathElement::new(ends, colour.stroke_width(2)))?;
            }
            area.draw(&Text::new(series.label(), (left + 28, top), LABEL_FONT))?;
        }
        Ok(())
    }
}
