//! The map as one flat array, padded with walls so that a neighbour is always a fixed offset away.

use std::ops::Range;

/// Stands for the state of a cell that has none.
const WALL: u32 = u32::MAX;

#[derive(Debug, Clone)]
pub(super) struct Grid {
    /// The map's numbers of rows and columns.
    pub(super) map_size: [usize; 2],
    /// The map position of the first cell inside the padding. Outer rows and columns of pure wall are left out.
    corner: [usize; 2],
    /// The offset of the cell below. Each row ends in one wall, which is also left of the next row.
    pub(super) stride: usize,
    /// 1 for a free cell and 0 for a wall.
    pub(super) free: Vec<f64>,
    /// How many of a cell's four moves a wall blocks.
    pub(super) blocked: Vec<f64>,
    /// Each state's cell, in rising order.
    pub(super) cells: Vec<usize>,
    /// The state that each action leads to from each state.
    pub(super) moves: Vec<[u32; 5]>,
    /// Each cell's state, or else [`WALL`].
    states: Vec<u32>,
}

impl Grid {
    /// The grid with these free map positions, given in row-major order.
    pub(super) fn new(map_size: [usize; 2], positions: &[[usize; 2]]) -> Self {
        let along = |axis: usize| positions.iter().map(move |position| position[axis]);
        let corner = [0, 1].map(|axis| along(axis).min().unwrap_or(0));
        let [rows, columns] = [0, 1].map(|axis| along(axis).max().unwrap_or(0) + 1 - corner[axis]);
        let stride = columns + 1;
        let cells: Vec<usize> = positions
            .iter()
            .map(|[row, column]| (row - corner[0] + 1) * stride + column - corner[1])
            .collect();
        let size = (rows + 2) * stride;
        let mut free = vec![0.0; size];
        let mut states = vec![WALL; size];
        for (state, &cell) in cells.iter().enumerate() {
            free[cell] = 1.0;
            states[cell] = state as u32;
        }
        let mut blocked = vec![0.0; size];
        let mut moves = Vec::with_capacity(cells.len());
        for &cell in &cells {
            let aims = [cell, cell - stride, cell + stride, cell - 1, cell + 1];
            blocked[cell] = aims.iter().map(|&aim| 1.0 - free[aim]).sum();
            moves.push(aims.map(|aim| states[if free[aim] > 0.0 { aim } else { cell }]));
        }
        Self {
            map_size,
            corner,
            stride,
            free,
            blocked,
            cells,
            moves,
            states,
        }
    }

    pub(super) fn size(&self) -> usize {
        self.free.len()
    }

    /// All cells but the padding rows.
    pub(super) fn interior(&self) -> Range<usize> {
        self.stride..self.size() - self.stride
    }

    /// `band` with `rows` more rows on each side, as far as the interior goes.
    pub(super) fn widen(&self, band: &Range<usize>, rows: usize) -> Range<usize> {
        let interior = self.interior();
        let reach = rows * self.stride;
        band.start.saturating_sub(reach).max(interior.start)..(band.end + reach).min(interior.end)
    }

    /// The row and column on the map of a cell of the interior.
    pub(super) fn map_position(&self, cell: usize) -> [usize; 2] {
        [
            cell / self.stride - 1 + self.corner[0],
            cell % self.stride + self.corner[1],
        ]
    }

    /// The state at a map position, which may be off the map.
    pub(super) fn state_at(&self, [row, column]: [isize; 2]) -> Option<usize> {
        let row = usize::try_from(row - self.corner[0] as isize).ok()?;
        let column = usize::try_from(column - self.corner[1] as isize)
            .ok()
            .filter(|&column| column < self.stride)?;
        self.states
            .get((row + 1) * self.stride + column)
            .filter(|&&state| state != WALL)
            .map(|&state| state as usize)
    }

    /// Copies one number per state into its cell.
    pub(super) fn scatter(&self, by_state: &[f64], by_cell: &mut [f64]) {
        for (&cell, &value) in self.cells.iter().zip(by_state) {
            by_cell[cell] = value;
        }
    }

    /// Copies each state's number out of its cell.
    pub(super) fn gather(&self, by_cell: &[f64], by_state: &mut [f64]) {
        for (&cell, value) in self.cells.iter().zip(by_state) {
            *value = by_cell[cell];
        }
    }
}
