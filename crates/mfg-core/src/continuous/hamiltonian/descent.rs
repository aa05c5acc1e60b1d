//! Minimising a convex Hamiltonian that has no closed form: Newton's method, kept safe by a bracket, on one
//! control at a time and on a whole batch of points in step. Kinks that join two controls would stop it.

use mfg_formula::{Column, Program};

use super::bracket::{Bracket, is_smooth_minimum};
use crate::continuous::Control;

/// The points of the first look along a bounded control in which H may have several minima.
const SCAN: usize = 33;

/// Sweeps over coupled controls end once none moves by this share of its size.
const SETTLED: f64 = 1e-7;
const MOST_SWEEPS: usize = 200;
const MOST_STEPS: usize = 150;

#[derive(Debug, Clone)]
pub(super) struct Descent {
    pub(super) controls: Vec<Control>,
    pub(super) first_control: usize,
    /// For each control: H, and its first and second derivative in that control. `None` if it is found otherwise.
    pub(super) along: Vec<Option<Program>>,
    /// Unless it is set, each bounded control is scanned first. Only results in format 1 rely on that.
    pub(super) is_convex: bool,
    pub(super) is_coupled: bool,
}

impl Descent {
    /// Each control's minimiser at `count` points, and then for each control 1 where it is a smooth inner minimum.
    pub(super) fn hints(&self, inputs: &[Column], count: usize) -> Vec<f64> {
        let size = self.controls.len() * count;
        let mut hints = vec![0.0; 2 * size];
        let (values, flags) = hints.split_at_mut(size);
        for (column, control) in values.chunks_exact_mut(count.max(1)).zip(&self.controls) {
            column.fill(control.rest());
        }
        let sweeps = if self.is_coupled { MOST_SWEEPS } else { 1 };
        for _ in 0..sweeps {
            let before = values.to_vec();
            for (index, along) in self.along.iter().enumerate() {
                if let Some(along) = along {
                    let search = Search {
                        descent: self,
                        index,
                        along,
                        inputs,
                        count,
                    };
                    search.run(values, flags);
                }
            }
            let is_settled =
                |(old, new): (&f64, &f64)| new.is_nan() || (new - old).abs() <= SETTLED * (1.0 + new.abs());
            if before.iter().zip(&*values).all(is_settled) {
                break;
            }
        }
        hints
    }
}

/// The search along the control numbered `index`, at `count` points. The other controls stay as they are.
struct Search<'a> {
    descent: &'a Descent,
    index: usize,
    along: &'a Program,
    inputs: &'a [Column<'a>],
    count: usize,
}

impl Search<'_> {
    /// The control's column among those of all controls.
    fn own<'c>(&self, columns: &'c mut [f64]) -> &'c mut [f64] {
        &mut columns[self.index * self.count..][..self.count]
    }

    /// Writes a column each of H, its slope and its curvature, where the controls are `values`.
    fn evaluate(&self, values: &[f64], found: &mut [f64]) {
        let mut columns = self.inputs.to_vec();
        for control in 0..self.descent.controls.len() {
            columns[self.descent.first_control + control] = Column::Each(&values[control * self.count..][..self.count]);
        }
        self.along.evaluate_batch(&columns, self.count, found);
    }

    /// Moves the control's `values` to their minima, and sets its `flags`.
    fn run(&self, values: &mut [f64], flags: &mut [f64]) {
        let control = &self.descent.controls[self.index];
        let count = self.count;
        let mut found = vec![0.0; 3 * count];
        let mut brackets = if !self.descent.is_convex && control.has_both_bounds() {
            self.scan(values, &mut found)
        } else {
            vec![Bracket::new(control.min, control.max); count]
        };
        for _ in 0..MOST_STEPS {
            self.evaluate(values, &mut found);
            let (slopes, curvatures) = found[count..].split_at(count);
            let mut has_moved = false;
            for (point, (at, bracket)) in self.own(values).iter_mut().zip(&mut brackets).enumerate() {
                if at.is_nan() {
                    continue;
                }
                let next = bracket.next(*at, slopes[point], curvatures[point]);
                has_moved |= next != *at;
                *at = next;
            }
            if !has_moved {
                break;
            }
        }
        let (slopes, curvatures) = found[count..].split_at(count);
        for (point, (flag, at)) in self.own(flags).iter_mut().zip(self.own(values)).enumerate() {
            *flag = f64::from(is_smooth_minimum(control, *at, slopes[point], curvatures[point]));
        }
    }

    /// Moves the control's `values` to the lowest node of an even grid, and brackets each by that node's neighbours.
    fn scan(&self, values: &mut [f64], found: &mut [f64]) -> Vec<Bracket> {
        let Control { min, max, .. } = self.descent.controls[self.index];
        let gap = (max - min) / (SCAN - 1) as f64;
        let mut least = vec![f64::INFINITY; self.count];
        let mut best = vec![min; self.count];
        for node in 0..SCAN {
            let value = (min + gap * node as f64).min(max);
            self.own(values).fill(value);
            self.evaluate(values, found);
            for ((least, best), &height) in least.iter_mut().zip(&mut best).zip(&*found) {
                if height < *least {
                    *least = height;
                    *best = value;
                }
            }
        }
        self.own(values).copy_from_slice(&best);
        best.iter()
            .map(|value| Bracket::new((value - gap).max(min), (value + gap).min(max)))
            .collect()
    }
}
