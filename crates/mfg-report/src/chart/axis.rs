//! A chart's axis, linear or logarithmic.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

use crate::short;

/// Values beyond these are left out of an axis, whose arithmetic they could overflow.
const LARGEST: f64 = 1e150;
const LEAST_POSITIVE: f64 = 1e-150;

/// Values within this share of their size, or this little apart, are drawn as one constant.
const CONSTANT_SHARE: f64 = 1e-6;
const CONSTANT_SPREAD: f64 = 1e-100;

/// A tick within this share of the axis from 0 is 0 but for rounding.
const ZERO_TICK: f64 = 1e-9;

/// A logarithmic axis of fewer decades would have too few ticks, so it gets even ones.
const DECADES_FOR_MULTIPLES: f64 = 0.7;

/// From this many decades, powers of ten are ticks enough, without their doubles and halves.
const DECADES_FOR_POWERS: f64 = 2.5;

#[derive(Debug, Clone, Copy)]
pub(super) struct Axis {
    low: f64,
    high: f64,
    logarithmic: bool,
}

impl Axis {
    /// The axis that holds `values`, with `margin` of its length to spare at each end.
    pub(super) fn around(values: impl Iterator<Item = f64>, logarithmic: bool, margin: f64) -> Self {
        let usable = values.filter(|&value| value.abs() < LARGEST && (!logarithmic || value > LEAST_POSITIVE));
        let positions = usable.map(|value| if logarithmic { value.log10() } else { value });
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        for at in positions {
            low = low.min(at);
            high = high.max(at);
        }
        if low > high {
            low = 0.0;
            high = 1.0;
        }
        let is_constant = high - low <= (CONSTANT_SHARE * high.abs()).max(CONSTANT_SPREAD);
        let spare = if is_constant {
            (0.1 * high.abs()).max(0.1)
        } else {
            margin * (high - low)
        };
        let [low, high] = [low - spare, high + spare].map(|at| if logarithmic { 10_f64.powf(at) } else { at });
        Self { low, high, logarithmic }
    }

    /// The linear axis of `range`, with nothing to spare.
    pub(super) fn exactly(range: &Range<f64>) -> Self {
        Self::around([range.start, range.end].into_iter(), false, 0.0)
    }

    fn position(&self, value: f64) -> f64 {
        if self.logarithmic { value.log10() } else { value }
    }

    fn even_ticks(&self, hint: impl KeyPointHint) -> Vec<f64> {
        let mut ticks = RangedCoordf64::from(self.low..self.high).key_points(hint);
        for tick in &mut ticks {
            if tick.abs() < ZERO_TICK * (self.high - self.low) {
                *tick = 0.0;
            }
        }
        ticks
    }

    /// Ticks at about `most` powers of ten.
    fn decade_ticks(&self, decades: f64, most: usize) -> Vec<f64> {
        let every = (decades / most as f64).ceil() as i32;
        let multiples: &[f64] = if decades < DECADES_FOR_POWERS {
            &[1.0, 2.0, 5.0]
        } else {
            &[1.0]
        };
        let first = self.low.log10().floor() as i32;
        let last = self.high.log10().ceil() as i32;
        let powers = (first..=last).filter(|power| power % every == 0);
        let ticks = powers.flat_map(|power| multiples.iter().map(move |multiple| multiple * 10_f64.powi(power)));
        // A little wider than the axis, so that rounding loses no tick at an end.
        let shown = self.low * 0.999..=self.high * 1.001;
        ticks.filter(|tick| shown.contains(tick)).collect()
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let [low, high, at] = [self.low, self.high, value.clamp(self.low, self.high)].map(|value| self.position(value));
        from + (f64::from(to - from) * (at - low) / (high - low)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let most = hint.max_num_points();
        let decades = (self.high / self.low).log10();
        if !self.logarithmic || decades < DECADES_FOR_MULTIPLES || most == 0 {
            self.even_ticks(hint)
        } else {
            self.decade_ticks(decades, most)
        }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format(value: &f64) -> String {
        short(*value, 8)
    }
}
