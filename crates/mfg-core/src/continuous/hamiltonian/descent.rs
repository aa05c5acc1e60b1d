//! Minimising a convex Hamiltonian that has no closed form: Newton's method, kept safe by a bracket, on one
//! control at a time and on a whole batch of points in step. Kinks that join two controls would stop it.

use mfg_formula::{Column, Program};

use crate::continuous::Control;

/// The points of the first look along a bounded control in which H may have several minima.
const SCAN: usize = 33;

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

/// One point's search along one control.
#[derive(Clone, Copy)]
pub(super) struct Bracket {
    low: f64,
    high: f64,
    /// Whether each end has been stood on. An end that has not may itself be the minimum.
    tried: [bool; 2],
    last_move: f64,
}

impl Bracket {
    pub(super) fn new(low: f64, high: f64) -> Self {
        Self {
            low,
            high,
            tried: [false; 2],
            last_move: f64::INFINITY,
        }
    }

    /// Notes that `tried` was no better than `best`, so that the minimum lies on this side of it.
    pub(super) fn exclude(&mut self, tried: f64, best: f64) {
        let is_above = tried > best;
        *(if is_above { &mut self.high } else { &mut self.low }) = tried;
        self.tried[usize::from(is_above)] = true;
    }

    /// The next point, from the derivatives at this one.
    pub(super) fn next(&mut self, at: f64, slope: f64, curvature: f64) -> f64 {
        if slope == 0.0 || slope.is_nan() || at.abs() > 1e12 {
            return if slope == 0.0 { at } else { f64::NAN };
        }
        let goes_down = slope > 0.0;
        *(if goes_down { &mut self.high } else { &mut self.low }) = at;
        self.tried[usize::from(goes_down)] = true;
        let (end, newton) = (if goes_down { self.low } else { self.high }, at - slope / curvature);
        let is_inside = curvature > 0.0 && (self.low..=self.high).contains(&newton) && newton != end;
        let next = if is_inside && (!end.is_finite() || (newton - at).abs() < 0.7 * self.last_move) {
            newton
        } else if !end.is_finite() {
            at - slope.signum() * (1.0 + 2.0 * at.abs())
        } else if self.tried[usize::from(!goes_down)] {
            (at + end) / 2.0
        } else {
            end
        };
        self.last_move = (next - at).abs();
        if self.last_move < 1e-13 * (1.0 + at.abs()) {
            at
        } else {
            next
        }
    }
}

impl Descent {
    /// Each control's minimiser at `count` points, and then for each control 1 where it is a smooth inner minimum.
    pub(super) fn hints(&self, inputs: &[Column], count: usize) -> Vec<f64> {
        let size = self.controls.len() * count;
        let mut hints = vec![0.0; 2 * size];
        hints
            .chunks_exact_mut(count.max(1))
            .zip(&self.controls)
            .for_each(|(values, control)| values.fill(0_f64.clamp(control.min, control.max)));
        for sweep in 0..if self.is_coupled { 200 } else { 1 } {
            let before = hints[..size].to_vec();
            (0..self.controls.len()).for_each(|index| self.search(index, inputs, &mut hints, count, sweep == 0));
            if before
                .iter()
                .zip(&hints)
                .all(|(old, new)| new.is_nan() || (new - old).abs() <= 1e-7 * (1.0 + new.abs()))
            {
                break;
            }
        }
        hints
    }

    fn search(&self, index: usize, inputs: &[Column], hints: &mut [f64], count: usize, is_first: bool) {
        let Some(along) = &self.along[index] else { return };
        let (Control { min, max, .. }, own) = (&self.controls[index], index * count..(index + 1) * count);
        let mut found = vec![0.0; 3 * count];
        let evaluate = |hints: &[f64], found: &mut [f64]| {
            let mut columns = inputs.to_vec();
            (0..self.controls.len()).for_each(|control| {
                columns[self.first_control + control] = Column::Each(&hints[control * count..][..count])
            });
            along.evaluate_batch(&columns, count, found);
        };
        let mut brackets = vec![Bracket::new(*min, *max); count];
        if !self.is_convex && (is_first || self.is_coupled) && (max - min).is_finite() {
            let (mut best, gap) = (vec![(f64::INFINITY, *min); count], (max - min) / (SCAN - 1) as f64);
            for value in (0..SCAN).map(|point| (min + gap * point as f64).min(*max)) {
                hints[own.clone()].fill(value);
                evaluate(hints, &mut found);
                best.iter_mut()
                    .zip(&found)
                    .filter(|(best, height)| **height < best.0)
                    .for_each(|(best, &height)| *best = (height, value));
            }
            for ((at, bracket), (_, value)) in hints[own.clone()].iter_mut().zip(&mut brackets).zip(best) {
                (*at, *bracket) = (value, Bracket::new((value - gap).max(*min), (value + gap).min(*max)));
            }
        }
        for _ in 0..150 {
            evaluate(hints, &mut found);
            let mut has_moved = false;
            for (point, (at, bracket)) in hints[own.clone()]
                .iter_mut()
                .zip(&mut brackets)
                .enumerate()
                .filter(|(_, (at, _))| !at.is_nan())
            {
                let next = bracket.next(*at, found[count + point], found[2 * count + point]);
                has_moved |= std::mem::replace(at, next) != next;
            }
            if !has_moved {
                break;
            }
        }
        for point in 0..count {
            let (at, slope, curvature) = (hints[own.start + point], found[count + point], found[2 * count + point]);
            let is_free = is_smooth_minimum(&self.controls[index], at, slope, curvature);
            hints[(self.controls.len() + index) * count + point] = f64::from(is_free);
        }
    }
}

/// Whether a minimum `at` which H has these derivatives lies on neither a bound nor a kink.
pub(super) fn is_smooth_minimum(control: &Control, at: f64, slope: f64, curvature: f64) -> bool {
    control.min < at
        && at < control.max
        && curvature > 1e-12
        && curvature.is_finite()
        && slope.abs() <= 1e-7 * curvature * (1.0 + at.abs())
}
