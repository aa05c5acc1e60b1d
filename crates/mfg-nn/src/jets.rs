//! Element-wise operations on one unit's values and input derivatives, forward and backward.
//!
//! candle's gradient of a gradient is silently wrong by default, so input derivatives travel forward with
//! the values. A unit's row holds channel after channel: the values, each first derivative, each second.

use crate::{Activation, Real};

/// The shape of a unit's row.
#[derive(Debug, Clone)]
pub(crate) struct Jet {
    /// Points in a channel, with padding.
    pub(crate) points: usize,
    pub(crate) firsts: usize,
    /// For each second derivative, the channels of the two firsts that it is made from.
    pub(crate) seconds: Vec<[usize; 2]>,
}

/// Binds the named channels of rows, and runs `$body` for each point `$at`.
macro_rules! each {
    ($jet:expr, $at:ident, [$($name:ident = $row:ident[$channel:expr]),*], $out:ident = $target:ident[$place:expr], $body:expr) => {{
        let count = $jet.points;
        $(let $name = &$row[$channel * count..][..count];)*
        let $out = &mut $target[$place * count..][..count];
        for $at in 0..count {
            $body;
        }
    }};
}

impl Jet {
    pub(crate) fn length(&self) -> usize {
        self.points * (1 + self.firsts + self.seconds.len())
    }

    /// The channels of each second derivative and of its firsts.
    #[inline(always)]
    fn pairs(&self) -> impl Iterator<Item = (usize, [usize; 2])> + '_ {
        (1 + self.firsts..).zip(self.seconds.iter().copied())
    }

    /// Adds `bias` and applies `activation`, in place.
    #[inline(always)]
    pub(crate) fn activate<T: Real>(&self, activation: Option<Activation>, bias: T, row: &mut [T]) {
        let (values, slopes) = row.split_at_mut(self.points);
        let (zero, one, two) = (T::zero(), T::one(), T::from_f64(2.0));
        match activation {
            None => values.iter_mut().for_each(|value| *value += bias),
            Some(Activation::Relu) => {
                for value in values.iter_mut() {
                    *value = if *value + bias < zero { zero } else { *value + bias };
                }
                for channel in 0..self.firsts + self.seconds.len() {
                    each!(
                        self,
                        at,
                        [y = values[0]],
                        slope = slopes[channel],
                        slope[at] = if y[at] > zero { slope[at] } else { zero }
                    );
                }
            }
            Some(Activation::Tanh) => {
                for value in values.iter_mut() {
                    *value = (*value + bias).quick_tanh();
                }
                let (firsts, seconds) = slopes.split_at_mut(self.firsts * self.points);
                for (second, &[one_way, other_way]) in self.seconds.iter().enumerate() {
                    each!(
                        self,
                        at,
                        [y = values[0], d = firsts[one_way - 1], e = firsts[other_way - 1]],
                        dd = seconds[second],
                        dd[at] = (one - y[at] * y[at]) * (dd[at] - two * y[at] * d[at] * e[at])
                    );
                }
                for first in 0..self.firsts {
                    each!(
                        self,
                        at,
                        [y = values[0]],
                        d = firsts[first],
                        d[at] *= one - y[at] * y[at]
                    );
                }
            }
        }
    }

    /// Turns the adjoints of a unit's outputs `row` into those of its inputs, in place. It needs only the outputs.
    #[inline(always)]
    pub(crate) fn activate_back<T: Real>(&self, activation: Activation, row: &[T], adjoints: &mut [T]) {
        let (zero, one, two) = (T::zero(), T::one(), T::from_f64(2.0));
        let channels = 1 + self.firsts + self.seconds.len();
        if activation == Activation::Relu {
            for channel in 0..channels {
                each!(
                    self,
                    at,
                    [y = row[0]],
                    a = adjoints[channel],
                    a[at] = if y[at] > zero { a[at] } else { zero }
                );
            }
            return;
        }
        let (values, slopes) = adjoints.split_at_mut(self.points);
        each!(self, at, [y = row[0]], a = values[0], a[at] *= one - y[at] * y[at]);
        for channel in 1..channels {
            each!(
                self,
                at,
                [y = row[0], d = row[channel], b = slopes[channel - 1]],
                a = values[0],
                a[at] -= two * y[at] * d[at] * b[at]
            );
        }
        let (firsts, seconds) = slopes.split_at_mut(self.firsts * self.points);
        for first in 0..self.firsts {
            each!(self, at, [y = row[0]], a = firsts[first], a[at] *= one - y[at] * y[at]);
        }
        for (second, &[one_way, other_way]) in self.seconds.iter().enumerate() {
            each!(
                self,
                at,
                [d = row[one_way], e = row[other_way], b = seconds[second]],
                a = values[0],
                a[at] -= two * d[at] * e[at] * b[at]
            );
            for [own, other] in [[one_way, other_way], [other_way, one_way]] {
                each!(
                    self,
                    at,
                    [y = row[0], d = row[other], b = seconds[second]],
                    a = firsts[own - 1],
                    a[at] -= two * y[at] * d[at] * b[at]
                );
            }
            each!(
                self,
                at,
                [y = row[0]],
                a = seconds[second],
                a[at] *= one - y[at] * y[at]
            );
        }
    }

    /// `result` += (`shift` + `sign` `left`) ∘ `right`, by Leibniz's rule.
    #[inline(always)]
    pub(crate) fn add_product<T: Real>(&self, [shift, sign]: [T; 2], left: &[T], right: &[T], result: &mut [T]) {
        each!(
            self,
            at,
            [a = left[0], b = right[0]],
            y = result[0],
            y[at] += (shift + sign * a[at]) * b[at]
        );
        for channel in 1..1 + self.firsts + self.seconds.len() {
            each!(
                self,
                at,
                [a = left[0], b = right[0], da = left[channel], db = right[channel]],
                y = result[channel],
                y[at] += (shift + sign * a[at]) * db[at] + sign * da[at] * b[at]
            );
        }
        for (second, [one_way, other_way]) in self.pairs() {
            each!(
                self,
                at,
                [
                    da = left[one_way],
                    db = right[one_way],
                    ea = left[other_way],
                    eb = right[other_way]
                ],
                y = result[second],
                y[at] += sign * (da[at] * eb[at] + ea[at] * db[at])
            );
        }
    }

    /// Adds to one factor's `adjoints` its share of `seeds`, where the other factor is `shift` + `sign` `other`.
    #[inline(always)]
    pub(crate) fn add_product_back<T: Real>(
        &self,
        [shift, sign]: [T; 2],
        other: &[T],
        seeds: &[T],
        adjoints: &mut [T],
    ) {
        for channel in 0..1 + self.firsts + self.seconds.len() {
            each!(
                self,
                at,
                [b = other[0], s = seeds[channel]],
                a = adjoints[channel],
                a[at] += (shift + sign * b[at]) * s[at]
            );
            if channel > 0 {
                each!(
                    self,
                    at,
                    [db = other[channel], s = seeds[channel]],
                    a = adjoints[0],
                    a[at] += sign * db[at] * s[at]
                );
            }
        }
        for (second, [one_way, other_way]) in self.pairs() {
            for [own, across] in [[one_way, other_way], [other_way, one_way]] {
                each!(
                    self,
                    at,
                    [db = other[across], s = seeds[second]],
                    a = adjoints[own],
                    a[at] += sign * db[at] * s[at]
                );
            }
        }
    }
}
