//! The tables that follow from a model and a policy. A solve writes them, and an audit compares the same ones.

use std::sync::Arc;

use mfg_core::discrete::Flow;
use mfg_report::{Cell, StoredResult};

use crate::error::Result;
use crate::sheet::{Entries, Sheet};
use crate::shelf::Shelf;

/// Differences this small are rounding, whatever the size of the numbers.
const NEGLIGIBLE: f64 = 1e-14;

/// Whether `stored` is within `precision` of `fresh`, as a share of its size or of `scale`, whichever is larger.
pub(crate) fn is_near(stored: f64, fresh: f64, scale: f64, precision: f64) -> bool {
    if !fresh.is_finite() {
        return stored == fresh || (stored.is_nan() && fresh.is_nan());
    }
    (stored - fresh).abs() <= precision * fresh.abs().max(scale) + NEGLIGIBLE
}

/// The largest size among the finite `numbers`.
pub(crate) fn largest(numbers: impl IntoIterator<Item = f64>) -> f64 {
    numbers
        .into_iter()
        .map(f64::abs)
        .filter(|size| size.is_finite())
        .fold(0.0, f64::max)
}

/// The cells of a column, by row.
enum Cells {
    Numbers(Vec<f64>),
    Counts(Box<dyn Fn(usize) -> usize + Send + Sync>),
    /// They start again when they run out.
    Names(Vec<String>),
}

/// A column of a CSV file. Counts and names say what each row is about, and must be the same to the letter.
pub(crate) struct Column {
    name: String,
    cells: Cells,
    /// The size that the error of a number near 0 is measured against.
    scale: f64,
}

impl Column {
    pub(crate) fn counts(name: &str, count: impl Fn(usize) -> usize + Send + Sync + 'static) -> Self {
        Self {
            name: name.into(),
            cells: Cells::Counts(Box::new(count)),
            scale: 0.0,
        }
    }

    /// A column that goes through `names` again and again.
    pub(crate) fn names(name: &str, names: impl IntoIterator<Item = String>) -> Self {
        Self {
            name: name.into(),
            cells: Cells::Names(names.into_iter().collect()),
            scale: 0.0,
        }
    }

    /// A column whose errors are measured against its largest number.
    pub(crate) fn numbers(name: impl Into<String>, numbers: impl IntoIterator<Item = f64>) -> Self {
        let numbers: Vec<f64> = numbers.into_iter().collect();
        let scale = largest(numbers.iter().copied());
        Self {
            name: name.into(),
            cells: Cells::Numbers(numbers),
            scale,
        }
    }

    /// The same, with each error measured against its own number or `scale`, whichever is larger.
    pub(crate) fn with_scale(self, scale: f64) -> Self {
        Self { scale, ..self }
    }

    fn cell(&self, row: usize) -> Cell<'_> {
        match &self.cells {
            Cells::Numbers(numbers) => Cell::Number(numbers[row]),
            Cells::Counts(count) => Cell::Count(count(row)),
            Cells::Names(names) => Cell::Text(&names[row % names.len()]),
        }
    }

    fn entries(&self, rows: usize) -> Entries {
        match &self.cells {
            Cells::Numbers(numbers) => Entries::Numbers(numbers.clone()),
            Cells::Counts(count) => Entries::Whole((0..rows).map(|row| count(row) as i64).collect()),
            Cells::Names(names) => Entries::of_texts(names.iter().cycle().take(rows).cloned().collect()),
        }
    }

    fn holds(&self, row: usize, stored: &str, precision: f64) -> bool {
        match self.cell(row) {
            Cell::Number(fresh) => stored
                .parse()
                .is_ok_and(|stored| is_near(stored, fresh, self.scale, precision)),
            label => label.text().lines().eq(stored.lines()),
        }
    }
}

enum Content {
    Csv {
        rows: usize,
        columns: Vec<Column>,
    },
    /// It is stored as a NumPy array.
    Flow(Arc<Flow>),
}

/// A file of a result that can be worked out again.
pub(crate) struct Table {
    pub(crate) name: &'static str,
    content: Content,
}

impl Table {
    pub(crate) fn csv(name: &'static str, rows: usize, columns: Vec<Column>) -> Self {
        Self {
            name,
            content: Content::Csv { rows, columns },
        }
    }

    pub(crate) fn flow(name: &'static str, flow: Arc<Flow>) -> Self {
        Self {
            name,
            content: Content::Flow(flow),
        }
    }

    /// Its columns, if it is a CSV file.
    pub(crate) fn sheet(&self) -> Option<Sheet> {
        let Content::Csv { rows, columns } = &self.content else {
            return None;
        };
        let columns = columns
            .iter()
            .map(|column| (column.name.clone(), column.entries(*rows)));
        Some(Sheet::new(self.name, columns.collect()))
    }

    pub(crate) fn store(&self, shelf: &mut Shelf) -> Result<()> {
        match (&self.content, shelf) {
            (Content::Csv { rows, columns }, Shelf::Folder(draft)) => {
                let header: Vec<&str> = columns.iter().map(|column| column.name.as_str()).collect();
                Ok(draft.write_table(self.name, &header, |table| {
                    (0..*rows).try_for_each(|row| table.row(columns.iter().map(|column| column.cell(row))))
                })?)
            }
            (Content::Csv { .. }, Shelf::Memory(_)) => Ok(()),
            (Content::Flow(flow), shelf) => shelf.array(self.name, &flow.shape(), flow.as_slice().iter().copied()),
        }
    }

    /// The first place where the file in `stored` differs from this table by more than `precision`.
    pub(crate) fn difference(&self, stored: &StoredResult, precision: f64) -> Option<String> {
        let found = match &self.content {
            Content::Csv { rows, columns } => csv_difference(stored, self.name, *rows, columns, precision),
            Content::Flow(flow) => flow_difference(stored, self.name, flow, precision),
        };
        let stem = self.name.split('.').next().unwrap_or(self.name);
        match found {
            Ok(fault) => fault.map(|fault| format!("{} is not the {stem} of the stored policy: {fault}", self.name)),
            Err(error) => Some(error.to_string()),
        }
    }
}

fn flow_difference(stored: &StoredResult, name: &str, flow: &Flow, precision: f64) -> Result<Option<String>> {
    let kept = stored.read_array(name, &flow.shape())?;
    let fresh = flow.as_slice();
    let place = (0..kept.len()).find(|&place| !is_near(kept[place], fresh[place], 1.0, precision));
    Ok(place.map(|place| {
        format!(
            "number {place} is stored as {:?} but comes out as {:?}",
            kept[place], fresh[place]
        )
    }))
}

fn csv_difference(
    stored: &StoredResult,
    name: &str,
    rows: usize,
    columns: &[Column],
    precision: f64,
) -> Result<Option<String>> {
    let mut lines = stored
        .read_table(name)?
        .map(|line| line.map_err(|error| stored.damaged(name, error)));
    let header: Vec<String> = columns.iter().map(|column| Cell::Text(&column.name).text()).collect();
    if lines.next().transpose()?.as_ref() != Some(&header) {
        return Ok(Some(format!("its header is not {}", header.join(","))));
    }
    for row in 0..rows {
        let Some(cells) = lines.next().transpose()? else {
            return Ok(Some(format!("it has {row} of {rows} rows")));
        };
        if let Some((column, cell)) = columns
            .iter()
            .zip(&cells)
            .find(|(column, cell)| !column.holds(row, cell, precision))
        {
            let fresh = column.cell(row).text();
            return Ok(Some(format!(
                "`{}` in row {} is stored as {cell} but comes out as {fresh}",
                column.name,
                row + 1
            )));
        }
    }
    Ok(lines.next().map(|_| format!("it has more than {rows} rows")))
}
