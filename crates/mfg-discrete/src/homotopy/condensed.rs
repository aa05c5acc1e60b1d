//! The Jacobian as a matrix, with most choices eliminated before it is factored.
//!
//! Unless the game reads its chance, a choice's z is in one regret row only: its own. That row then gives z from the
//! other unknowns. So the [`Staircase`] is left with little more than the masses and the values, whatever the actions.

use mfg_core::simd::vectorised;

use super::staircase::{Panel, Staircase, dot, subtract_multiple};

/// Where a row or a column of a step went.
#[derive(Clone, Copy)]
enum Place {
    Panel(usize),
    Eliminated(usize),
}

/// A choice that its own regret row gives.
struct Eliminated {
    /// Its column in the step.
    choice: usize,
    /// Its entry in that row, which must be positive.
    pivot: f64,
}

/// An entry in the column of an eliminated choice, outside its own row.
struct Entry {
    eliminated: usize,
    /// In the panel.
    row: usize,
    /// After factoring, it is divided by the choice's pivot.
    number: f64,
}

/// The sizes of a step's equations. The regret rows follow one row for each state, and the choices' columns come first.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) states: usize,
    pub(super) choices: usize,
    pub(super) has_next: bool,
}

impl Shape {
    fn unknowns(self) -> usize {
        self.choices + 2 * self.states
    }

    /// The rows that a step adds to those of the next: one for each mass.
    fn onward(self) -> usize {
        usize::from(self.has_next) * self.states
    }
}

/// What one step keeps beside its panel.
struct Step {
    shape: Shape,
    rows: Vec<Place>,
    columns: Vec<Place>,
    eliminated: Vec<Eliminated>,
    /// Their regret rows, against the panel's columns.
    regret_rows: Vec<f64>,
    entries: Vec<Entry>,
}

/// One step's equations, while they are filled in.
pub(super) struct Block<'a> {
    step: &'a mut Step,
    panel: &'a mut Panel,
}

impl Block<'_> {
    #[inline]
    pub(super) fn add(&mut self, row: usize, column: usize, number: f64) {
        if number == 0.0 {
            return;
        }
        let step = &mut *self.step;
        match (step.rows[row], step.columns[column]) {
            (Place::Panel(row), Place::Panel(column)) => self.panel.add(row, column, number),
            (Place::Panel(row), Place::Eliminated(eliminated)) => step.entries.push(Entry {
                eliminated,
                row,
                number,
            }),
            (Place::Eliminated(own), Place::Panel(column)) => {
                step.regret_rows[own * self.panel.width() + column] += number;
            }
            (Place::Eliminated(own), Place::Eliminated(other)) => {
                debug_assert_eq!(own, other);
                step.eliminated[own].pivot += number;
            }
        }
    }

    /// The entries of `row` from `column` on, which must be past those of the choices.
    pub(super) fn row_from(&mut self, row: usize, column: usize) -> &mut [f64] {
        let width = self.panel.width();
        let entries = match self.step.rows[row] {
            Place::Panel(row) => self.panel.row_mut(row),
            Place::Eliminated(own) => &mut self.step.regret_rows[own * width..][..width],
        };
        &mut entries[column - self.step.eliminated.len()..]
    }
}

pub(super) struct Condensed {
    steps: Vec<Step>,
    staircase: Staircase,
}

impl Condensed {
    pub(super) fn new(shapes: impl Iterator<Item = Shape>) -> Self {
        let empty = |shape| Step {
            shape,
            rows: Vec::new(),
            columns: Vec::new(),
            eliminated: Vec::new(),
            regret_rows: Vec::new(),
            entries: Vec::new(),
        };
        let steps: Vec<Step> = shapes.map(empty).collect();
        let panels = steps.iter().map(|_| Panel::default()).collect();
        Self {
            steps,
            staircase: Staircase { panels },
        }
    }

    /// Empties the equations of `step`, and says of each choice whether to eliminate it.
    pub(super) fn block(&mut self, step: usize, is_eliminated: impl Fn(usize) -> bool) -> Block<'_> {
        let panel = &mut self.staircase.panels[step];
        let step = &mut self.steps[step];
        let shape = step.shape;
        step.entries.clear();
        step.eliminated.clear();
        step.columns.clear();
        step.rows.clear();
        step.rows.extend((0..shape.states).map(Place::Panel));
        let mut kept = 0;
        for choice in 0..shape.choices {
            if is_eliminated(choice) {
                step.columns.push(Place::Eliminated(step.eliminated.len()));
                step.rows.push(Place::Eliminated(step.eliminated.len()));
                step.eliminated.push(Eliminated { choice, pivot: 0.0 });
            } else {
                step.columns.push(Place::Panel(kept));
                step.rows.push(Place::Panel(shape.states + kept));
                kept += 1;
            }
        }
        let unknowns = kept + 2 * shape.states;
        let rows = unknowns + shape.onward();
        panel.reset(rows, unknowns, 2 * shape.onward());
        step.rows.extend((shape.states + kept..rows).map(Place::Panel));
        step.columns.extend((kept..panel.width()).map(Place::Panel));
        step.regret_rows.clear();
        step.regret_rows.resize(step.eliminated.len() * panel.width(), 0.0);
        Block { step, panel }
    }

    /// Factors the matrix in place. Returns the determinant's sign, or `None` if it is 0.
    pub(super) fn factor(&mut self) -> Option<f64> {
        let mut sign = 1.0;
        for (step, panel) in self.steps.iter_mut().zip(&mut self.staircase.panels) {
            let width = panel.width();
            vectorised(
                #[inline(always)]
                || {
                    for entry in &mut step.entries {
                        let regret_row = &step.regret_rows[entry.eliminated * width..][..width];
                        entry.number /= step.eliminated[entry.eliminated].pivot;
                        subtract_multiple(panel.row_mut(entry.row), entry.number, regret_row);
                    }
                },
            );
            // Each pivot lies as many rows under the diagonal as there are states.
            if !(step.shape.states * step.eliminated.len()).is_multiple_of(2) {
                sign = -sign;
            }
        }
        Some(sign * self.staircase.factor()?)
    }

    /// Turns the right-hand sides in `numbers`, by row, into the unknowns. The matrix must be factored.
    pub(super) fn solve(&self, numbers: &mut [f64]) {
        let mut kept = self.condense(numbers);
        self.staircase.solve(&mut kept);
        vectorised(
            #[inline(always)]
            || self.expand(&kept, numbers),
        );
    }

    /// The staircase's right-hand sides.
    fn condense(&self, mut numbers: &[f64]) -> Vec<f64> {
        let mut kept = vec![0.0; self.staircase.panels.iter().map(Panel::unknowns).sum()];
        let mut start = 0;
        for (step, panel) in self.steps.iter().zip(&self.staircase.panels) {
            let (own, rest) = numbers.split_at(step.shape.unknowns());
            for (place, number) in step.rows.iter().zip(own) {
                if let Place::Panel(row) = place {
                    kept[start + row] += number;
                }
            }
            for entry in &step.entries {
                let choice = step.eliminated[entry.eliminated].choice;
                kept[start + entry.row] -= entry.number * own[step.shape.states + choice];
            }
            start += panel.unknowns();
            numbers = rest;
        }
        kept
    }

    /// Replaces the right-hand sides in `numbers` by all the unknowns, of which the staircase found those `kept`.
    #[inline(always)]
    fn expand(&self, mut kept: &[f64], mut numbers: &mut [f64]) {
        let mut known = Vec::new();
        for (index, (step, panel)) in self.steps.iter().zip(&self.staircase.panels).enumerate() {
            known.clear();
            known.extend_from_slice(&kept[..panel.unknowns()]);
            kept = &kept[panel.unknowns()..];
            if let Some(next) = self.staircase.panels.get(index + 1) {
                known.extend_from_slice(&kept[next.unknowns() - 2 * step.shape.states..next.unknowns()]);
            }
            let (own, rest) = numbers.split_at_mut(step.shape.unknowns());
            // A column is never to the right of its regret row, so no right-hand side is overwritten before its use.
            for (column, place) in step.columns[..own.len()].iter().enumerate() {
                own[column] = match *place {
                    Place::Panel(place) => known[place],
                    Place::Eliminated(place) => {
                        let regret_row = &step.regret_rows[place * known.len()..][..known.len()];
                        (own[step.shape.states + column] - dot(regret_row, &known)) / step.eliminated[place].pivot
                    }
                };
            }
            numbers = rest;
        }
    }
}

#[cfg(test)]
mod tests {
    use mfg_core::Streams;
    use nalgebra::{DMatrix, DVector};

    use super::*;

    #[test]
    fn it_agrees_with_a_dense_factorisation_whichever_choices_go() {
        const STEPS: usize = 3;
        const CHOICES: usize = 5;
        for seed in 0..20 {
            let mut stream = Streams::new(seed).stream(0);
            let states = 2 + seed as usize % 2;
            let own = CHOICES + 2 * states;
            let shape = |step: usize| Shape {
                states,
                choices: CHOICES,
                has_next: step + 1 < STEPS,
            };
            let mut matrix = Condensed::new((0..STEPS).map(shape));
            let mut dense = DMatrix::zeros(STEPS * own, STEPS * own);
            for step in 0..STEPS {
                let goes = [(); CHOICES].map(|()| stream.uniform() < 0.6);
                let mut block = matrix.block(step, |choice| goes[choice]);
                let onward = shape(step).onward();
                for row in if step == 0 { 0 } else { states }..own + onward {
                    for column in 0..own + 2 * onward {
                        let is_regret_row = (states..states + CHOICES).contains(&row);
                        let number = match goes.get(column) {
                            Some(true) if row == states + column => 0.1 + stream.uniform(),
                            Some(true) if is_regret_row => 0.0,
                            _ => stream.uniform() - 0.5,
                        };
                        block.add(row, column, number);
                        let skipped = if column < own { 0 } else { CHOICES };
                        dense[(step * own + row, step * own + column + skipped)] = number;
                    }
                }
            }
            assert_eq!(matrix.factor(), Some(f64::signum(dense.determinant())));
            let wanted = DVector::from_fn(STEPS * own, |_, _| stream.uniform());
            let mut numbers = &dense * &wanted;
            matrix.solve(numbers.as_mut_slice());
            assert!((numbers - wanted).amax() < 1e-8);
        }
    }
}
