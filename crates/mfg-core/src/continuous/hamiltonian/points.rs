//! The points at which a group of controls is searched.

use mfg_formula::{Column, Program};

use crate::continuous::columns::gather;

/// H's inputs at some points of a batch, with the group's controls left open.
pub(super) struct Points<'a> {
    /// A column of one number is the same at all points.
    columns: Vec<Vec<f64>>,
    /// The numbers of the group's controls among the inputs.
    open: &'a [usize],
    pub(super) count: usize,
}

impl<'a> Points<'a> {
    /// The points numbered `chosen` of a `batch` of `count`.
    pub(super) fn of(batch: &[Column], count: usize, chosen: &[usize], open: &'a [usize]) -> Self {
        let pick = |column: &Column| match *column {
            Column::Same(value) => vec![value],
            Column::Each(values) => gather(values, count, chosen),
            _ => vec![f64::NAN],
        };
        Self {
            columns: batch.iter().map(pick).collect(),
            open,
            count: chosen.len(),
        }
    }

    /// Its points numbered `chosen`, which may repeat.
    pub(super) fn pick(&self, chosen: &[usize]) -> Self {
        Self::of(&self.columns(), self.count, chosen, self.open)
    }

    /// The outputs of `program`, where each point has its own `controls`.
    pub(super) fn evaluate(&self, program: &Program, controls: &[f64]) -> Vec<f64> {
        self.run(program, controls.chunks_exact(self.count).map(Column::Each))
    }

    /// The outputs of `program`, where all points have the same `controls`.
    pub(super) fn evaluate_shared(&self, program: &Program, controls: impl Iterator<Item = f64>) -> Vec<f64> {
        self.run(program, controls.map(Column::Same))
    }

    fn run<'c>(&'c self, program: &Program, controls: impl Iterator<Item = Column<'c>>) -> Vec<f64> {
        let mut columns = self.columns();
        for (&input, column) in self.open.iter().zip(controls) {
            columns[input] = column;
        }
        let mut found = vec![0.0; program.outputs() * self.count];
        program.evaluate_batch(&columns, self.count, &mut found);
        found
    }

    fn columns(&self) -> Vec<Column<'_>> {
        self.columns
            .iter()
            .map(|values| match values[..] {
                [value] => Column::Same(value),
                _ => Column::Each(values),
            })
            .collect()
    }
}
