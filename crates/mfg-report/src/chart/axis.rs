//! A chart's axis, linear or logarithmic.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

use crate::short;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Axis {
    pub(crate) low: f64,
    pub(crate) high: f64,
    logarithmic: bool,
}

impl Axis {
    /// The axis that holds `values`, with `margin` of its length to spare at each end.
    pub(crate) fn around(values: impl Iterator<Item = f64>, logarithmic: bool, margin: f64) -> Self {
        let usable = values.filter(|&value| value.abs() < 1e150 && (!logarithmic || value > 1e-150));
        let positions = usable.map(|value| if logarithmic { value.log10() } else { value });
        let (low, high) = positions.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), at| {
            (low.min(at), high.max(at))
        });
        let (low, high) = if low > high { (0.0, 1.0) } else { (low, high) };
        let spare = if high - low <= (1e-6 * high.abs()).max(1e-100) {
            (0.1 * high.abs()).max(0.1)
        } else {
            margin * (high - low)
        };
        let [low, high] = [low - spare, high + spare].map(|at| if logarithmic { 10_f64.powf(at) } else { at });
        Self { low, high, logarithmic }
    }

    fn position(&self, value: f64) -> f64 {
        if self.logarithmic { value.log10() } else { value }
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
        let (most, decades) = (hint.max_num_points(), (self.high / self.low).log10());
        if !self.logarithmic || decades < 0.7 || most == 0 {
            let ticks = RangedCoordf64::from(self.low..self.high).key_points(hint);
            return ticks
                .into_iter()
                .map(|tick| {
                    if tick.abs() < 1e-9 * (self.high - self.low) {
                        0.0
                    } else {
                        tick
                    }
                })
                .collect();
        }
        let every = (decades / most as f64).ceil() as i32;
        let multiples: &[f64] = if decades < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let powers =
            (self.low.log10().floor() as i32..=self.high.log10().ceil() as i32).filter(|power| power % every == 0);
        let ticks = powers.flat_map(|power| multiples.iter().map(move |multiple| multiple * 10_f64.powi(power)));
        ticks
            .filter(|tick| (self.low * 0.999..=self.high * 1.001).contains(tick))
            .collect()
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
