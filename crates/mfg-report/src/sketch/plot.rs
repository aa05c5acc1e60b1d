//! The marks of a plot: its shading, the arrows of a map, and its lines.

use serde::Deserialize;

use super::marks::{Mark, Scale, Sketch};
use crate::palette::{SHADES, WALL, hex, line_colour};
use crate::picture::{DIRECTIONS, LEAST_CHANCE, LONGEST_ARROW, MOVES};

/// A cell with a smaller share of the highest value on the scale has no arrows: hardly anyone is there.
const LEAST_SHARE: f64 = 1e-3;

#[derive(Deserialize)]
pub(super) struct Plot {
    x_label: String,
    y_label: String,
    x: Scale,
    y: Scale,
    row_names: Vec<String>,
    column_names: Vec<String>,
    is_downward: bool,
    lines: Vec<Line>,
    shading: Option<Shading>,
    moves: Option<Moves>,
}

#[derive(Deserialize)]
struct Line {
    label: String,
    start: usize,
    count: usize,
    has_band: bool,
    is_thin: bool,
    is_dashed: bool,
    is_scattered: bool,
    colour: usize,
}

#[derive(Deserialize)]
struct Shading {
    label: String,
    start: usize,
    rows: usize,
    columns: usize,
    look: String,
    colours: Scale,
}

#[derive(Deserialize)]
struct Moves {
    start: usize,
    block: usize,
    spacing: usize,
    rows: Vec<usize>,
    columns: Vec<usize>,
}

/// Row `index` of the table that has rows of `length` from `start` on.
fn row(frame: &[f64], start: usize, length: usize, index: usize) -> Option<&[f64]> {
    frame.get(start..)?.get(index.checked_mul(length)?..)?.get(..length)
}

impl Plot {
    pub(super) fn sketch(&self, frame: &[f64]) -> Option<Sketch> {
        let mut marks = Vec::new();
        if let Some(shading) = &self.shading {
            marks.push(shading.mark(frame)?);
            if let Some(moves) = &self.moves {
                marks.push(moves.mark(shading, frame)?);
            }
        }
        for line in &self.lines {
            line.add_marks(frame, &mut marks)?;
        }
        Some(Sketch {
            x: Some(self.x.named(&self.x_label, &self.column_names)),
            y: Some(self.y.named(&self.y_label, &self.row_names)),
            is_downward: self.is_downward,
            is_to_scale: self.moves.is_some(),
            marks,
            ..Sketch::default()
        })
    }
}

impl Line {
    fn add_marks(&self, frame: &[f64], marks: &mut Vec<Mark>) -> Option<()> {
        let numbers = |index: usize| row(frame, self.start, self.count, index).map(Vec::from);
        let colour = hex(line_colour(self.colour));
        if self.has_band {
            marks.push(Mark::Band {
                colour: colour.clone(),
                x: numbers(0)?,
                low: numbers(2)?,
                high: numbers(3)?,
            });
        }
        marks.push(Mark::Line {
            label: self.label.clone(),
            colour,
            x: numbers(0)?,
            y: numbers(1)?,
            is_thin: self.is_thin,
            is_dashed: self.is_dashed,
            is_scattered: self.is_scattered,
        });
        Some(())
    }
}

impl Shading {
    fn row<'a>(&self, frame: &'a [f64], index: usize) -> Option<&'a [f64]> {
        row(frame, self.start, self.columns, index).filter(|row| !row.is_empty())
    }

    fn mark(&self, frame: &[f64]) -> Option<Mark> {
        let rows = (0..self.rows).map(|index| self.row(frame, index).map(Vec::from));
        Some(Mark::Field {
            rows: rows.collect::<Option<_>>()?,
            scale: self.colours.coloured(&self.label, &SHADES),
            missing: hex(WALL),
            is_smooth: self.look != "cells",
        })
    }
}

impl Moves {
    fn mark(&self, shading: &Shading, frame: &[f64]) -> Option<Mark> {
        let block = self.block as f64;
        let longest = LONGEST_ARROW * block * self.spacing as f64;
        let middle = |cell: usize| (cell as f64 + 0.5) * block - 0.5;
        let cells = self
            .rows
            .iter()
            .flat_map(|&row| self.columns.iter().map(move |&column| (row, column)));
        let mut tails = Vec::new();
        let mut vectors = Vec::new();
        for ((row, column), chances) in cells.zip(frame.get(self.start..)?.chunks(MOVES)) {
            let is_occupied = *shading.row(frame, row)?.get(column)? >= LEAST_SHARE * shading.colours.high;
            for (&chance, direction) in chances.iter().zip(DIRECTIONS).skip(1) {
                if is_occupied && chance >= LEAST_CHANCE {
                    tails.push([middle(column), middle(row)]);
                    vectors.push([direction.x, direction.y].map(|part| part * longest * chance));
                }
            }
        }
        Some(Mark::Arrows { tails, vectors })
    }
}
