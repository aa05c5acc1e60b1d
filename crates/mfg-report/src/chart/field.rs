//! A shaded field behind a chart's lines.

#[derive(Debug, Clone)]
pub(crate) struct Field {
    pub(crate) label: String,
    pub(crate) x: (f64, f64),
    pub(crate) y: (f64, f64),
    /// From the start of `y` to its end.
    pub(crate) rows: Vec<Vec<f64>>,
    /// A name for each row, if they are separate things.
    pub(crate) names: Vec<String>,
    /// Whether its cells are no samples of a smooth function.
    pub(crate) is_discrete: bool,
}

impl Field {
    pub(crate) fn columns(&self) -> usize {
        self.rows.iter().map(Vec::len).max().unwrap_or(0)
    }

    /// Its values at the middles of so many equal cells, by rising `y` and then rising `x`.
    pub(crate) fn sampled(&self, rows: usize, columns: usize) -> Vec<f64> {
        let mut values = Vec::with_capacity(rows * columns);
        for row in 0..rows {
            let own = pick(&self.rows, row, rows, self.y).map_or(&[][..], Vec::as_slice);
            values.extend((0..columns).map(|column| pick(own, column, columns, self.x).copied().unwrap_or(f64::NAN)));
        }
        values
    }
}

/// Of `items` that fill `range`, the one at the middle of cell `index` of `count`, counted from the lower end.
fn pick<T>(items: &[T], index: usize, count: usize, (start, end): (f64, f64)) -> Option<&T> {
    let from_start = if start <= end { index } else { count - 1 - index };
    items.get((2 * from_start + 1) * items.len() / (2 * count))
}
