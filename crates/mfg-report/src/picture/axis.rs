//! A scale of places or of colours, linear or logarithmic, and its ticks.

use serde::Serialize;

use crate::short;

/// Values beyond these are left out of an axis, whose arithmetic they could overflow.
const LARGEST: f64 = 1e150;
const LEAST_POSITIVE: f64 = 1e-150;

/// Values within this share of their size, or this little apart, are drawn as one constant.
const CONSTANT_SHARE: f64 = 1e-7;
const CONSTANT_SPREAD: f64 = 1e-100;

/// Ends that are within this share of their size cannot be told apart by their ticks.
const ROUNDING: f64 = 1e-11;

/// An interpolated density may dip below 0 by this share of its peak.
const UNDERSHOOT: f64 = 0.1;

/// Under this many decades, powers of ten alone would be too few ticks.
const DECADES_FOR_POWERS: f64 = 2.5;

/// A logarithmic axis of fewer decades would have too few ticks, so it gets even ones.
const DECADES_FOR_MULTIPLES: f64 = 0.7;

/// Colours are logarithmic if the peak of one time is this many times that of another. The thin times would be blank.
const UNEVEN_PEAKS: f64 = 4.0;
/// They then reach this many times below the lowest peak, but span no more than this ratio.
const BELOW_LOWEST_PEAK: f64 = 10.0;
const WIDEST_COLOURS: f64 = 1e6;

#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Axis {
    low: f64,
    high: f64,
    logarithmic: bool,
    /// Whether it counts things, so that only whole numbers are ticks.
    #[serde(skip)]
    is_whole: bool,
}

pub(super) struct Tick {
    /// How far along the axis it is, from 0 to 1.
    pub(super) share: f64,
    pub(super) label: String,
}

impl Axis {
    /// The axis that holds `values`, with `margin` of its length to spare at each end.
    pub(crate) fn around(values: impl IntoIterator<Item = f64>, logarithmic: bool, margin: f64) -> Self {
        let is_usable = |value: &f64| value.abs() < LARGEST && (!logarithmic || *value > LEAST_POSITIVE);
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        let mut is_whole = true;
        for value in values.into_iter().filter(is_usable) {
            let at = if logarithmic { value.log10() } else { value };
            low = low.min(at);
            high = high.max(at);
            is_whole &= value.fract() == 0.0;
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
        Self {
            low,
            high,
            logarithmic,
            is_whole: is_whole && high - low >= 2.0,
        }
    }

    /// The linear axis between two ends. Cells fill it, so it is widened only if it has no length to speak of.
    pub(crate) fn between((start, end): (f64, f64)) -> Self {
        let mut axis = Self::around([start, end], false, 0.0);
        let size = start.abs().max(end.abs());
        if size < LARGEST && (end - start).abs() > (ROUNDING * size).max(CONSTANT_SPREAD) {
            axis.low = start.min(end);
            axis.high = start.max(end);
        }
        axis.is_whole = false;
        axis
    }

    /// A linear axis grows about its middle until it is `span` long.
    pub(crate) fn at_least(mut self, span: f64) -> Self {
        let lack = span - (self.high - self.low);
        if !self.logarithmic && (0.0..LARGEST).contains(&lack) {
            self.low -= lack / 2.0;
            self.high += lack / 2.0;
            self.is_whole = false;
        }
        self
    }

    /// A scale of colours becomes linear, and reaches `lowest`, if that is well below 0.
    pub(crate) fn down_to(self, lowest: f64) -> Self {
        if lowest < -UNDERSHOOT * self.high {
            Self::between((lowest, self.high))
        } else {
            self
        }
    }

    /// The axis of `count` cells, which are numbered from 0.
    pub(crate) fn of_cells(count: usize) -> Self {
        Self {
            is_whole: true,
            ..Self::between((-0.5, count as f64 - 0.5))
        }
    }

    /// One scale of colours for all times, which have these `peaks`.
    pub(crate) fn of_colours(peaks: impl IntoIterator<Item = f64>) -> Self {
        let is_usable = |peak: &f64| (LEAST_POSITIVE..LARGEST).contains(peak);
        let peaks: Vec<f64> = peaks.into_iter().filter(is_usable).collect();
        let highest = peaks.iter().copied().reduce(f64::max).unwrap_or(1.0);
        let lowest = peaks.iter().copied().fold(highest, f64::min);
        let logarithmic = highest > UNEVEN_PEAKS * lowest;
        let floor = (lowest / BELOW_LOWEST_PEAK).max(highest / WIDEST_COLOURS);
        Self {
            low: if logarithmic { floor } else { 0.0 },
            high: highest,
            logarithmic,
            is_whole: false,
        }
    }

    pub(crate) fn is_logarithmic(&self) -> bool {
        self.logarithmic
    }

    /// How far along the axis `value` lies, from 0 to 1. NaN stays NaN.
    pub(crate) fn share(&self, value: f64) -> f64 {
        let position = |value: f64| if self.logarithmic { value.log10() } else { value };
        let [low, high, at] = [self.low, self.high, value.clamp(self.low, self.high)].map(position);
        (at - low) / (high - low)
    }

    /// Round values along it, about `most` at most.
    pub(super) fn ticks(&self, most: usize) -> Vec<Tick> {
        let most = most.max(3) as f64;
        let values = if self.logarithmic && (self.high / self.low).log10() >= DECADES_FOR_MULTIPLES {
            self.decade_ticks(most)
        } else {
            self.even_ticks(most)
        };
        let tick = |value: f64| Tick {
            share: self.share(value),
            label: short(value, 13),
        };
        values.into_iter().map(tick).collect()
    }

    fn even_ticks(&self, most: f64) -> Vec<f64> {
        /// Rounding must lose no tick at an end.
        const SLACK: f64 = 1e-6;
        let least_gap = ((self.high - self.low) / most).max(if self.is_whole { 1.0 } else { 0.0 });
        let decade = 10_f64.powf(least_gap.log10().floor());
        let mut gaps = [1.0, 2.0, 5.0].into_iter().map(|multiple| multiple * decade);
        let gap = gaps.find(|&gap| gap >= least_gap).unwrap_or(10.0 * decade);
        let first = (self.low / gap - SLACK).ceil() as i64;
        let last = (self.high / gap + SLACK).floor() as i64;
        (first..=last).map(|count| count as f64 * gap).collect()
    }

    /// Powers of ten, with their doubles and halves if there is room.
    fn decade_ticks(&self, most: f64) -> Vec<f64> {
        let decades = self.high.log10() - self.low.log10();
        let every = (decades / most).ceil() as i32;
        let has_room = decades < DECADES_FOR_POWERS || 4.0 * decades <= most;
        let multiples: &[f64] = if has_room { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let first = self.low.log10().floor() as i32;
        let last = self.high.log10().ceil() as i32;
        let powers = (first..=last).filter(|power| power % every == 0);
        let ticks = powers.flat_map(|power| multiples.iter().map(move |multiple| multiple * 10_f64.powi(power)));
        // A little wider than the axis, so that rounding loses no tick at an end.
        let shown = self.low * 0.999..=self.high * 1.001;
        ticks.filter(|tick| shown.contains(tick)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, most: usize) -> Vec<String> {
        axis.ticks(most).into_iter().map(|tick| tick.label).collect()
    }

    #[test]
    fn ticks_are_round_and_steps_are_whole() {
        assert_eq!(
            labels(Axis::between((-0.3, 0.61)), 5),
            ["-0.2", "0", "0.2", "0.4", "0.6"]
        );
        assert_eq!(labels(Axis::around([0.0, 2.0], false, 0.0), 8), ["0", "1", "2"]);
        assert_eq!(
            labels(Axis::around([1e-9, 3.0], true, 0.0), 4),
            ["1e-9", "1e-6", "0.001", "1"]
        );
    }

    #[test]
    fn a_scale_can_be_read_and_is_not_stretched() {
        assert_eq!(
            labels(Axis::of_colours([0.7, 0.15]), 6),
            ["0.02", "0.05", "0.1", "0.2", "0.5"]
        );
        assert_eq!(Axis::between((1e9, 1e9 + 4.0)).share(1e9 + 1.0), 0.25);
        assert_eq!(Axis::of_colours([1.0]).down_to(-3.0).share(-1.0), 0.5);
        let flat = Axis::around([-2e-16, 2e-16], false, 0.0).at_least(1.0);
        assert!((flat.share(2e-16) - 0.5).abs() < 1e-9);
    }

    #[test]
    fn a_crowd_that_thins_out_still_shows() {
        let colours = Axis::of_colours([1.0, 0.1, 1e-4]);
        assert!(colours.share(1e-4) >= 0.19 && colours.share(0.0) == 0.0 && colours.share(1.0) == 1.0);
        assert_eq!(Axis::of_colours([1.0, 0.5]).share(0.25), 0.25);
    }
}
