//! A crowd on a map. A frame is three planes of one byte for each cell: the shade, the chances of
//! moving up and down, and those of moving left and right. Each chance takes four bits.

use serde_json::json;

use super::player::{Player, root_byte};
use crate::short;

/// A map of more rows or columns is finer than the screen, and is shown in blocks. Each shows its fullest cell.
const MOST_ACROSS: usize = 400;

/// Up to this shade hardly anyone is there. Arrows would mean nothing, and compress badly.
const FAINT: u8 = 2;

const UP: usize = 1;
const DOWN: usize = 2;
const LEFT: usize = 3;
const RIGHT: usize = 4;

const KEY: &str = "Darker cells hold more of the crowd, on a square-root scale that is set anew at each step. An arrow's length is the probability of that move; what is left is staying.";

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
        let block = size[0].max(size[1]).div_ceil(MOST_ACROSS);
        let [rows, columns] = size.map(|length| length.div_ceil(block));
        let area = rows * columns;
        let peak = |step: usize| masses(step).iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let peaks: Vec<f64> = (0..steps).map(peak).collect();
        let frame = |step: usize, bytes: &mut Vec<u8>| {
            let masses = masses(step);
            let policy = policy(step);
            let start = bytes.len();
            bytes.resize(start + 3 * area, 0);
            let (shades, arrows) = bytes[start..].split_at_mut(area);
            let (vertical, horizontal) = arrows.split_at_mut(area);
            for (state, [row, column]) in cells.iter().enumerate() {
                let at = row / block * columns + column / block;
                // A shade of 0 is a wall.
                let shade = root_byte(masses[state] / peaks[step]).max(1);
                if shade <= shades[at] {
                    continue;
                }
                shades[at] = shade;
                if shade > FAINT {
                    let chance = |action: usize| (policy[action * cells.len() + state] * 15.0).round() as u8;
                    vertical[at] = chance(UP) << 4 | chance(DOWN);
                    horizontal[at] = chance(LEFT) << 4 | chance(RIGHT);
                }
            }
        };
        let about = json!({ "view": "map", "rows": rows, "columns": columns });
        let caption = |step: usize| format!("step {step}, darkest {}", short(peaks[step], 2));
        Self::pack(about, steps, 3 * area, frame, caption, KEY)
    }
}
