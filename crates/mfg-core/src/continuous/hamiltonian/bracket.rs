//! Newton's method for a minimum in one number, x ← x − H′ / H″, kept safe by a bracket that it falls back on halving.

use crate::continuous::Control;

/// A search that gets this far from 0 has no minimum to find.
const RUNAWAY: f64 = 1e12;

/// Newton's step must be under this share of the last move, or halving is quicker.
const CONTRACTION: f64 = 0.7;

/// A move under this share of the point's size is rounding, and ends the search.
const ROUNDING: f64 = 1e-13;

/// With less curvature than this, a Newton step divides by noise.
const FLAT: f64 = 1e-12;

/// At a smooth minimum, Newton's step is within this share of the point's size. On a kink it is not.
const STATIONARY: f64 = 1e-7;

#[derive(Clone, Copy)]
struct End {
    at: f64,
    /// Whether it has been stood on. An end that has not may itself be the minimum.
    is_tried: bool,
}

/// One point's search along one line.
#[derive(Clone, Copy)]
pub(super) struct Bracket {
    low: End,
    high: End,
    last_move: f64,
}

impl Bracket {
    pub(super) fn new(low: f64, high: f64) -> Self {
        let untried = |at: f64| End { at, is_tried: false };
        Self {
            low: untried(low),
            high: untried(high),
            last_move: f64::INFINITY,
        }
    }

    /// Notes that `tried` was no better than `best`, so that the minimum lies on this side of it.
    pub(super) fn exclude(&mut self, tried: f64, best: f64) {
        let end = if tried > best { &mut self.high } else { &mut self.low };
        *end = End {
            at: tried,
            is_tried: true,
        };
    }

    /// The next point, from the derivatives at this one. It is this one at a minimum, and NaN if there is none.
    pub(super) fn next(&mut self, at: f64, slope: f64, curvature: f64) -> f64 {
        if slope == 0.0 {
            return at;
        }
        if slope.is_nan() || at.abs() > RUNAWAY {
            return f64::NAN;
        }
        let here = End { at, is_tried: true };
        let downhill = if slope > 0.0 {
            self.high = here;
            self.low
        } else {
            self.low = here;
            self.high
        };
        let is_open = !downhill.at.is_finite();
        let newton = at - slope / curvature;
        let is_inside = curvature > 0.0 && (self.low.at..=self.high.at).contains(&newton) && newton != downhill.at;
        let next = if is_inside && (is_open || (newton - at).abs() < CONTRACTION * self.last_move) {
            newton
        } else if is_open {
            at - slope.signum() * (1.0 + 2.0 * at.abs())
        } else if downhill.is_tried {
            (at + downhill.at) / 2.0
        } else {
            downhill.at
        };
        self.last_move = (next - at).abs();
        if self.last_move < ROUNDING * (1.0 + at.abs()) {
            at
        } else {
            next
        }
    }
}

/// Whether a minimum `at` which H has these derivatives lies on neither a bound nor a kink.
pub(super) fn is_smooth_minimum(control: &Control, at: f64, slope: f64, curvature: f64) -> bool {
    control.min < at
        && at < control.max
        && curvature > FLAT
        && curvature.is_finite()
        && slope.abs() <= STATIONARY * curvature * (1.0 + at.abs())
}
