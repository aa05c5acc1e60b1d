//! The walls of a map that is shown in blocks. A thin wall fills no block, so they are drawn over the blocks.

use crate::palette::{WALL, hex};
use crate::picture::canvas::{Area, Canvas};

/// A maze of more pieces of wall would make the page too large.
const MOST_PIECES: usize = 20_000;

#[derive(Debug, Clone)]
pub(crate) struct Walls {
    /// A path in units of cells.
    path: String,
    /// The rows and columns that the plot spans.
    span: [usize; 2],
}

impl Walls {
    /// All of a map of `size` but its `open` cells; `None` if that is too intricate.
    pub(crate) fn new([rows, columns]: [usize; 2], open: &[[usize; 2]], span: [usize; 2]) -> Option<Self> {
        let mut is_wall = vec![vec![true; columns]; rows];
        for &[row, column] in open {
            is_wall[row][column] = false;
        }
        let mut pieces = Vec::new();
        for (row, cells) in is_wall.iter().enumerate() {
            let mut column = 0;
            for run in cells.chunk_by(|left, right| left == right) {
                if run[0] {
                    pieces.push(format!("M{column} {row}.5h{}", run.len()));
                }
                column += run.len();
            }
            if pieces.len() > MOST_PIECES {
                return None;
            }
        }
        let path = pieces.concat();
        Some(Self { path, span })
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, area: Area) {
        let [rows, columns] = self.span.map(|cells| cells as f64);
        canvas.add(&format!(
            "<path data-mark=\"walls\" d=\"{}\" stroke=\"{}\" transform=\"translate({:.2} {:.2}) scale({} {})\"/>",
            self.path,
            hex(WALL),
            area.left,
            area.top,
            area.width / columns,
            area.height / rows
        ));
    }
}
