//! The arrows on a map. In a frame, each cell that has them has its chance of each of the [`MOVES`], row by row.

use serde::Serialize;

use super::shading::Shading;
use crate::palette::INK;
use crate::picture::canvas::{Area, Canvas, Point, point, trace};

/// Stay, up, down, left and right, as directions on the page.
pub(crate) const DIRECTIONS: [Point; MOVES] = [
    point(0.0, 0.0),
    point(0.0, -1.0),
    point(0.0, 1.0),
    point(-1.0, 0.0),
    point(1.0, 0.0),
];
pub(crate) const MOVES: usize = 5;

/// A map has at most this many arrows across.
const MOST_ACROSS: usize = 36;

/// A certain move's arrow is this share of the gap between arrows. Its head is so many pixels long; a short one has none.
pub(crate) const LONGEST_ARROW: f64 = 0.46;
const HEAD: f64 = 3.5;

/// A rarer move has no arrow, nor has a cell that is lower on the scale of colours: hardly anyone is there.
pub(crate) const LEAST_CHANCE: f64 = 0.05;
const LEAST_SHADE: f64 = 0.01;

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Moves {
    start: usize,
    /// A cell of the picture stands for this many rows and columns of the map.
    pub(super) block: usize,
    /// The cells from one arrow to the next.
    pub(crate) spacing: usize,
    /// The rows and the columns that have arrows.
    pub(crate) rows: Vec<usize>,
    pub(crate) columns: Vec<usize>,
}

impl Moves {
    /// For a map of so many `rows` and `columns`, whose cells come first in a frame.
    pub(crate) fn new(rows: usize, columns: usize, block: usize) -> Self {
        let spacing = rows.max(columns).div_ceil(MOST_ACROSS);
        let spaced = |count: usize| ((spacing / 2).min(count - 1)..count).step_by(spacing).collect();
        Self {
            start: rows * columns,
            block,
            spacing,
            rows: spaced(rows),
            columns: spaced(columns),
        }
    }

    pub(crate) fn size(&self) -> usize {
        MOVES * self.rows.len() * self.columns.len()
    }

    /// The row and column of each cell that has arrows.
    pub(crate) fn cells(&self) -> impl Iterator<Item = [usize; 2]> {
        let of_row = |&row: &usize| self.columns.iter().map(move |&column| [row, column]);
        self.rows.iter().flat_map(of_row)
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, frame: &[f64], shading: &Shading, area: Area) {
        let width = area.width / shading.columns as f64;
        let height = area.height / shading.rows as f64;
        let longest = LONGEST_ARROW * width.min(height) * self.spacing as f64;
        let mut d = String::new();
        for ([row, column], chances) in self.cells().zip(frame[self.start..].chunks(MOVES)) {
            let shade = shading.colours.share(frame[row * shading.columns + column]);
            let centre = point(
                area.left + width * (column as f64 + 0.5),
                area.top + height * (row as f64 + 0.5),
            );
            for (&chance, direction) in chances.iter().zip(DIRECTIONS).skip(1) {
                if shade >= LEAST_SHADE && chance >= LEAST_CHANCE {
                    d += &arrow(centre, direction, longest * chance);
                }
            }
        }
        // A pale edge keeps them visible on dark cells.
        let thickness = (longest / 12.0).clamp(0.7, 1.5);
        for (colour, thickness) in [("#ffffff", 1.8 * thickness + 0.3), (INK, thickness)] {
            canvas.add(&format!(
                "<path data-mark=\"arrows\" d=\"{d}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{thickness:.2}\" \
                 stroke-linecap=\"round\" stroke-linejoin=\"round\"/>"
            ));
        }
    }
}

fn arrow(tail: Point, direction: Point, length: f64) -> String {
    let head = if length >= 1.5 * HEAD { HEAD } else { 0.0 };
    let at = |along: f64, aside: f64| {
        Some(point(
            tail.x + along * direction.x - aside * direction.y,
            tail.y + along * direction.y + aside * direction.x,
        ))
    };
    let tip = at(length, 0.0);
    let [left_barb, right_barb] = [0.6, -0.6].map(|side| at(length - head, side * head));
    trace([Some(tail), tip, None, left_barb, tip, right_barb])
}
