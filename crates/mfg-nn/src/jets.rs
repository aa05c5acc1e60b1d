//! Element-wise operations on one unit's values and input derivatives, forward and backward.
//!
//! candle's gradient of a gradient is silently wrong by default, so input derivatives travel forward with
//! the values. A unit's row holds channel after channel: the values, each first derivative, each second.
//!
//! Each loop over the points slices its channels just before it, so that the compiler drops its bounds checks.

use crate::layer::Activation;
use crate::real::Real;

/// The shape of a unit's row.
#[derive(Debug, Clone)]
pub(crate) struct Jet {
    /// Points in a channel, with padding.
    pub(crate) points: usize,
    pub(crate) firsts: usize,
    /// For each second derivative, the channels of the two firsts that it is made from.
    pub(crate) seconds: Vec<[usize; 2]>,
}

/// The map x ↦ `shift` + `sign` x.
#[derive(Clone, Copy)]
pub(crate) struct Affine<T> {
    pub(crate) shift: T,
    pub(crate) sign: T,
}

impl Jet {
    #[inline(always)]
    pub(crate) fn channels(&self) -> usize {
        1 + self.firsts + self.seconds.len()
    }

    /// The length of a row.
    #[inline(always)]
    pub(crate) fn length(&self) -> usize {
        self.points * self.channels()
    }

    #[inline(always)]
    fn channel<'a, T>(&self, row: &'a [T], channel: usize) -> &'a [T] {
        &row[channel * self.points..][..self.points]
    }

    #[inline(always)]
    pub(crate) fn channel_mut<'a, T>(&self, row: &'a mut [T], channel: usize) -> &'a mut [T] {
        &mut row[channel * self.points..][..self.points]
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
        match activation {
            None => {
                for value in values {
                    *value += bias;
                }
            }
            Some(Activation::Relu) => self.relu(bias, values, slopes),
            Some(Activation::Tanh) => self.tanh(bias, values, slopes),
        }
    }

    /// Turns the adjoints of a unit's outputs `row` into those of its inputs, in place. It needs only the outputs.
    #[inline(always)]
    pub(crate) fn activate_back<T: Real>(&self, activation: Activation, row: &[T], adjoints: &mut [T]) {
        match activation {
            Activation::Relu => {
                for channel in 0..self.channels() {
                    self.times_relu_slope(row, adjoints, channel);
                }
            }
            Activation::Tanh => self.tanh_back(row, adjoints),
        }
    }

    #[inline(always)]
    fn relu<T: Real>(&self, bias: T, values: &mut [T], slopes: &mut [T]) {
        for value in values.iter_mut() {
            let sum = *value + bias;
            *value = if sum < T::zero() { T::zero() } else { sum };
        }
        for channel in 0..self.firsts + self.seconds.len() {
            self.times_relu_slope(values, slopes, channel);
        }
    }

    /// If y = tanh x, then yᵢ = (1 − y²) xᵢ and yᵢⱼ = (1 − y²)(xᵢⱼ − 2 y xᵢ xⱼ).
    #[inline(always)]
    fn tanh<T: Real>(&self, bias: T, values: &mut [T], slopes: &mut [T]) {
        let two = T::from_f64(2.0);
        for value in values.iter_mut() {
            *value = (*value + bias).quick_tanh();
        }
        let (firsts, seconds) = slopes.split_at_mut(self.firsts * self.points);
        for (second, &[i, j]) in self.seconds.iter().enumerate() {
            let y = self.channel(values, 0);
            let x_i = self.channel(firsts, i - 1);
            let x_j = self.channel(firsts, j - 1);
            let x_ij = self.channel_mut(seconds, second);
            for at in 0..self.points {
                x_ij[at] = (T::one() - y[at] * y[at]) * (x_ij[at] - two * y[at] * x_i[at] * x_j[at]);
            }
        }
        for first in 0..self.firsts {
            self.times_tanh_slope(values, firsts, first);
        }
    }

    /// With bars for adjoints, and k over all derivatives:
    ///
    /// x̄ = (1 − y²) ȳ − 2 Σ y yₖ ȳₖ − 2 Σ yᵢ yⱼ ȳᵢⱼ, x̄ᵢ = (1 − y²) ȳᵢ − 2 Σ y yⱼ ȳᵢⱼ, and x̄ᵢⱼ = (1 − y²) ȳᵢⱼ.
    #[inline(always)]
    fn tanh_back<T: Real>(&self, row: &[T], adjoints: &mut [T]) {
        let (values, slopes) = adjoints.split_at_mut(self.points);
        self.times_tanh_slope(row, values, 0);
        for k in 1..self.channels() {
            subtract_twice_product(
                self.channel_mut(values, 0),
                self.channel(row, 0),
                self.channel(row, k),
                self.channel(slopes, k - 1),
            );
        }
        let (firsts, seconds) = slopes.split_at_mut(self.firsts * self.points);
        for first in 0..self.firsts {
            self.times_tanh_slope(row, firsts, first);
        }
        for (second, &[i, j]) in self.seconds.iter().enumerate() {
            subtract_twice_product(
                self.channel_mut(values, 0),
                self.channel(row, i),
                self.channel(row, j),
                self.channel(seconds, second),
            );
            for [own, across] in [[i, j], [j, i]] {
                subtract_twice_product(
                    self.channel_mut(firsts, own - 1),
                    self.channel(row, 0),
                    self.channel(row, across),
                    self.channel(seconds, second),
                );
            }
            self.times_tanh_slope(row, seconds, second);
        }
    }

    /// Multiplies one `channel` of `target` by the slope of the positive part, whose values begin `outputs`.
    #[inline(always)]
    fn times_relu_slope<T: Real>(&self, outputs: &[T], target: &mut [T], channel: usize) {
        let y = self.channel(outputs, 0);
        let target = self.channel_mut(target, channel);
        for at in 0..self.points {
            target[at] = if y[at] > T::zero() { target[at] } else { T::zero() };
        }
    }

    /// The same for tanh.
    #[inline(always)]
    fn times_tanh_slope<T: Real>(&self, outputs: &[T], target: &mut [T], channel: usize) {
        let y = self.channel(outputs, 0);
        let target = self.channel_mut(target, channel);
        for at in 0..self.points {
            target[at] *= T::one() - y[at] * y[at];
        }
    }

    /// `result` += `form`(`left`) ∘ `right`, by Leibniz's rule:
    /// (ab)ᵢ = a bᵢ + aᵢ b, and (ab)ᵢⱼ = a bᵢⱼ + aᵢⱼ b + aᵢ bⱼ + aⱼ bᵢ.
    #[inline(always)]
    pub(crate) fn add_product<T: Real>(&self, form: Affine<T>, left: &[T], right: &[T], result: &mut [T]) {
        let Affine { shift, sign } = form;
        let a = self.channel(left, 0);
        let b = self.channel(right, 0);
        let y = self.channel_mut(result, 0);
        for at in 0..self.points {
            y[at] += (shift + sign * a[at]) * b[at];
        }
        for k in 1..self.channels() {
            let a = self.channel(left, 0);
            let b = self.channel(right, 0);
            let a_k = self.channel(left, k);
            let b_k = self.channel(right, k);
            let y_k = self.channel_mut(result, k);
            for at in 0..self.points {
                y_k[at] += (shift + sign * a[at]) * b_k[at] + sign * a_k[at] * b[at];
            }
        }
        for (second, [i, j]) in self.pairs() {
            let a_i = self.channel(left, i);
            let b_i = self.channel(right, i);
            let a_j = self.channel(left, j);
            let b_j = self.channel(right, j);
            let y_ij = self.channel_mut(result, second);
            for at in 0..self.points {
                y_ij[at] += sign * (a_i[at] * b_j[at] + a_j[at] * b_i[at]);
            }
        }
    }

    /// Adds to one factor's `adjoints` its share of `seeds`, where the other factor is `form`(`other`).
    #[inline(always)]
    pub(crate) fn add_product_back<T: Real>(&self, form: Affine<T>, other: &[T], seeds: &[T], adjoints: &mut [T]) {
        let Affine { shift, sign } = form;
        for k in 0..self.channels() {
            let b = self.channel(other, 0);
            let seed = self.channel(seeds, k);
            let adjoint = self.channel_mut(adjoints, k);
            for at in 0..self.points {
                adjoint[at] += (shift + sign * b[at]) * seed[at];
            }
            if k > 0 {
                add_signed_product(
                    self.channel_mut(adjoints, 0),
                    sign,
                    self.channel(other, k),
                    self.channel(seeds, k),
                );
            }
        }
        for (second, [i, j]) in self.pairs() {
            for [own, across] in [[i, j], [j, i]] {
                add_signed_product(
                    self.channel_mut(adjoints, own),
                    sign,
                    self.channel(other, across),
                    self.channel(seeds, second),
                );
            }
        }
    }
}

/// `target` −= 2 `a` ∘ `b` ∘ `c`.
#[inline(always)]
fn subtract_twice_product<T: Real>(target: &mut [T], a: &[T], b: &[T], c: &[T]) {
    let two = T::from_f64(2.0);
    for at in 0..target.len() {
        target[at] -= two * a[at] * b[at] * c[at];
    }
}

/// `target` += `sign` `a` ∘ `b`.
#[inline(always)]
fn add_signed_product<T: Real>(target: &mut [T], sign: T, a: &[T], b: &[T]) {
    for at in 0..target.len() {
        target[at] += sign * a[at] * b[at];
    }
}
