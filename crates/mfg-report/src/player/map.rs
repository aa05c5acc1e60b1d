//! A crowd on a map.

use super::picture::Player;
use crate::picture::{MOVES, Moves, Picture, Plot, Reel, View, Walls};

/// A map of more rows or columns is finer than the screen, and is shown in blocks.
const MOST_ACROSS: usize = 300;

const KEY: &str = "Grey cells are walls. An arrow's length is the chance of that move; what is left is staying.";

impl Player {
    /// A crowd on a map of `size` rows and columns. `cells` holds each state's row and column;
    /// `masses(step)` gives each state's mass, and `policy(step)` the rows stay, up, down, left, right.
    pub fn map<'a>(
        size: [usize; 2],
        cells: &[[usize; 2]],
        steps: usize,
        masses: impl Fn(usize) -> &'a [f64],
        policy: impl Fn(usize) -> &'a [f64],
    ) -> Self {
        let size = size.map(|length| length.max(1));
        let block = size[0].max(size[1]).div_ceil(MOST_ACROSS);
        let [rows, columns] = size.map(|length| length.div_ceil(block));
        let moves = Moves::new(rows, columns, block);
        let frame = |step: usize| {
            let masses = masses(step);
            let policy = policy(step);
            let mut fullest: Vec<Option<usize>> = vec![None; rows * columns];
            for (state, [row, column]) in cells.iter().enumerate() {
                let holder = &mut fullest[row / block * columns + column / block];
                if holder.is_none_or(|other| masses[state] > masses[other]) {
                    *holder = Some(state);
                }
            }
            let mass = |state: &Option<usize>| state.map_or(f64::NAN, |state| masses[state]);
            let mut numbers: Vec<f64> = fullest.iter().map(mass).collect();
            for [row, column] in moves.cells() {
                let state = fullest[row * columns + column];
                let chance = |action: usize| state.map_or(f64::NAN, |state| policy[action * cells.len() + state]);
                numbers.extend((0..MOVES).map(chance));
            }
            numbers
        };
        let reel = Reel::record("step", steps, rows * columns + moves.size(), |step| step as f64, frame);
        let mut notes = vec![KEY.to_string()];
        let mut walls = None;
        if block > 1 {
            walls = Walls::new(size, cells, [rows * block, columns * block]);
            notes.push(format!(
                "Each block of {block} by {block} cells shows its fullest one, under the numbers of its first."
            ));
        }
        if block > 1 && walls.is_none() {
            notes.push("Walls that fill no whole block are too many to show.".into());
        }
        if moves.spacing > 1 {
            notes.push(format!(
                "One row and column in {} has its moves.",
                moves.spacing * block
            ));
        }
        let plot = Plot::of_map([rows, columns], moves, walls, &reel);
        notes.extend(plot.notes(&reel));
        Self(Picture::new(
            "The crowd and its moves",
            notes,
            View::Plot(plot.into()),
            reel,
        ))
    }
}
