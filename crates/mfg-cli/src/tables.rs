//! The tables that follow from a model and a policy. A solve writes them, and `mfg verify` compares the same ones.

use mfg_report::{Cell, Draft, StoredResult};

use crate::failure::Result;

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
    numbers.into_iter().map(f64::abs).filter(|size| size.is_finite()).fold(0.0, f64::max)
}

/// A column of a CSV file.
pub(crate) struct Column<'a> {
    name: String,
    /// By row.
    cell: Box<dyn Fn(usize) -> Cell<'a> + 'a>,
    /// The size that the error of a number near 0 is measured against.
    scale: f64,
}

impl<'a> Column<'a> {
    /// A column that says what each row is about, and must be the same to the letter.
    pub(crate) fn labels(name: &str, cell: impl Fn(usize) -> Cell<'a> + 'a) -> Self {
        Self { name: name.into(), cell: Box::new(cell), scale: 0.0 }
    }

    /// A column whose errors are measured against its largest number.
    pub(crate) fn numbers(name: impl Into<String>, numbers: impl IntoIterator<Item = f64>) -> Self {
        let numbers: Vec<f64> = numbers.into_iter().collect();
        let scale = largest(numbers.iter().copied());
        Self { name: name.into(), cell: Box::new(move |row| Cell::Number(numbers[row])), scale }
    }

    /// The same, with each error measured against its own number or `scale`, whichever is larger.
    pub(crate) fn with_scale(self, scale: f64) -> Self {
        Self { scale, ..self }
    }

    fn holds(&self, row: usize, stored: &str, precision: f64) -> bool {
        match (self.cell)(row) {
            Cell::Number(fresh) => stored.parse().is_ok_and(|stored| is_near(stored, fresh, self.scale, precision)),
            label => label.text().lines().eq(stored.lines()),
        }
    }
}

enum Content<'a> {
    Csv {
        rows: usize,
        columns: Vec<Column<'a>>,
    },
    /// A NumPy array of shares of the population, by place in row-major order.
    Shares {
        shape: Vec<usize>,
        share: Box<dyn Fn(usize) -> f64 + 'a>,
    },
}

/// A file of a result that can be worked out again.
pub(crate) struct Table<'a> {
    pub(crate) name: &'static str,
    content: Content<'a>,
}

impl<'a> Table<'a> {
    pub(crate) fn csv(name: &'static str, rows: usize, columns: Vec<Column<'a>>) -> Self {
        Self { name, content: Content::Csv { rows, columns } }
    }

    pub(crate) fn shares(name: &'static str, shape: &[usize], share: impl Fn(usize) -> f64 + 'a) -> Self {
        Self { name, content: Content::Shares { shape: shape.into(), share: Box::new(share) } }
    }

    pub(crate) fn write(&self, draft: &mut Draft) -> Result<()> {
        match &self.content {
            Content::Csv { rows, columns } => {
                let header: Vec<&str> = columns.iter().map(|column| column.name.as_str()).collect();
                draft.write_table(self.name, &header, |table| {
                    (0..*rows).try_for_each(|row| table.row(columns.iter().map(|column| (column.cell)(row))))
                })?;
            }
            Content::Shares { shape, share } => {
                draft.write_array(self.name, shape, (0..shape.iter().product()).map(share))?;
            }
        }
        Ok(())
    }

    /// The first place where the file in `stored` differs from this table by more than `precision`.
    pub(crate) fn difference(&self, stored: &StoredResult, precision: f64) -> Option<String> {
        let found = match &self.content {
            Content::Csv { rows, columns } => csv_difference(stored, self.name, *rows, columns, precision),
            Content::Shares { shape, share } => stored.read_array(self.name, shape).map_err(Into::into).map(|kept| {
                let place = (0..kept.len()).find(|&place| !is_near(kept[place], share(place), 1.0, precision))?;
                Some(format!("number {place} is stored as {:?} but comes out as {:?}", kept[place], share(place)))
            }),
        };
        let stem = self.name.split('.').next().unwrap_or(self.name);
        match found {
            Ok(fault) => fault.map(|fault| format!("{} is not the {stem} of the stored policy: {fault}", self.name)),
            Err(failure) => Some(failure.message),
        }
    }
}

fn csv_difference(
    stored: &StoredResult,
    name: &str,
    rows: usize,
    columns: &[Column],
    precision: f64,
) -> Result<Option<String>> {
    let mut lines = stored.read_table(name)?.map(|line| line.map_err(|error| stored.damaged(name, error)));
    let header: Vec<String> = columns.iter().map(|column| Cell::Text(&column.name).text()).collect();
    if lines.next().transpose()?.as_ref() != Some(&header) {
        return Ok(Some(format!("its header is not {}", header.join(","))));
    }
    for row in 0..rows {
        let Some(cells) = lines.next().transpose()? else { return Ok(Some(format!("it has {row} of {rows} rows"))) };
        if let Some((column, cell)) =
            columns.iter().zip(&cells).find(|(column, cell)| !column.holds(row, cell, precision))
        {
            let fresh = (column.cell)(row).text();
            return Ok(Some(format!(
                "`{}` in row {} is stored as {cell} but comes out as {fresh}",
                column.name,
                row + 1
            )));
        }
    }
    Ok(lines.next().map(|_| format!("it has more than {rows} rows")))
}
